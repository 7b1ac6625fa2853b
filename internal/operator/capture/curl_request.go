package capture

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"example.com/hookgate/internal/operator/capture/shell"
)

var (
	// encodesFile matches "@file" and "name@file", the forms of --data-urlencode that read a file.
	encodesFile = regexp.MustCompile(`^[^=]*@[^=]*$`)
	urlScheme   = regexp.MustCompile(`^[A-Za-z]+://`)
	globEscapes = strings.NewReplacer(`\[`, "[", `\]`, "]", `\{`, "{", `\}`, "}")
)

// A curlBuilder builds a request from curl's options.
type curlBuilder struct {
	Capture
	stdin          shell.Pipeline // the commands that are piped into curl
	given          url.Values     // the values of the options so far, by long name
	data, query    []string
	defaultHeaders map[string]string // set by other options, and overridden by --header
}

// parseCurl returns the request that curl would send with these arguments.
func parseCurl(args []string, stdin shell.Pipeline) candidate {
	b := curlBuilder{Capture: newCapture(""), stdin: stdin, given: url.Values{}, defaultHeaders: map[string]string{}}
	options, err := parseCurlOptions(args)
	for _, option := range options { // continue after an error, so that the request can still be scored
		err = cmp.Or(err, b.apply(option.Name, option.Value))
	}
	err = cmp.Or(err, b.finish())
	return candidate{b.Capture, err}
}

func (b *curlBuilder) apply(option, value string) error {
	b.given.Add(option, value)
	switch option {
	case "url-query":
		b.query = append(b.query, encodeField(value))
	case "request":
		b.Method = value
	case "head":
		b.Method = cmp.Or(b.Method, http.MethodHead)
	case "header":
		return b.applyHeader(value)
	case "user":
		b.defaultHeaders["Authorization"] = "Basic " + base64.StdEncoding.EncodeToString([]byte(value))
	case "oauth2-bearer":
		b.defaultHeaders["Authorization"] = "Bearer " + value
	case "user-agent", "referer", "cookie":
		b.defaultHeaders[option] = value
	case "data", "data-ascii", "data-binary", "data-raw", "data-urlencode", "json":
		return b.applyData(option, value)
	case "form", "form-string":
		return errors.New("--form makes a new multipart body each time, so it is not what was signed: " +
			"save the raw request instead")
	case "upload-file", "config":
		return readsFileError(option)
	case "next", "variable":
		return fmt.Errorf("--%s is not supported: write the request as one plain command", option)
	}
	return nil
}

func readsFileError(option string) error {
	return fmt.Errorf("--%s reads a file, which the capture does not hold: "+
		"put its content in the command, as with --data-raw", option)
}

func (b *curlBuilder) applyHeader(line string) error {
	header := headerLine.FindStringSubmatch(line)
	switch {
	case strings.HasPrefix(line, "@"):
		return readsFileError("header")
	case header != nil:
		b.addHeader(header[1], header[2])
	case strings.HasSuffix(line, ";") && !strings.Contains(line, ":"): // curl's syntax for an empty value
		b.addHeader(strings.TrimSuffix(line, ";"), "")
	case line != "":
		return errors.New("a --header has no colon: check its quotes")
	}
	return nil
}

func (b *curlBuilder) applyData(option, data string) (err error) {
	switch {
	case option == "data-raw": // "@" has no special meaning
	case option == "data-urlencode" && !encodesFile.MatchString(data):
		data = encodeField(data)
	case option == "data-urlencode", strings.HasPrefix(data, "@") && data != "@-":
		return readsFileError(option)
	case data == "@-":
		if data, err = pipelineOutput(b.stdin); err != nil {
			return err
		}
		if option == "data" || option == "data-ascii" {
			data = strings.NewReplacer("\r", "", "\n", "").Replace(data)
		}
	}

	b.defaultHeaders["Content-Type"] = "application/x-www-form-urlencoded"
	if b.given.Has("json") {
		b.defaultHeaders["Content-Type"] = "application/json"
	}
	if option == "json" && b.data != nil {
		b.data[len(b.data)-1] += data // --json appends without an "&"
	} else {
		b.data = append(b.data, data)
	}
	return nil
}

// encodeField escapes the value in "name=value", "=value" or "value", as --data-urlencode does.
func encodeField(text string) string {
	if name, value, ok := strings.Cut(text, "="); ok {
		return strings.TrimPrefix(name+"="+url.QueryEscape(value), "=")
	}
	return url.QueryEscape(text)
}

// finish sets the parts of the request that depend on several options.
func (b *curlBuilder) finish() error {
	switch {
	case !b.given.Has("url"):
		return errors.New("the curl command has no URL")
	case len(b.given["url"]) > 1:
		return errors.New("the curl command has several words that could be its URL: " +
			"check its quotes, and drop options that do not shape the request")
	}
	for name, value := range b.defaultHeaders {
		if b.Header.Values(name) == nil {
			b.Header.Set(name, value)
		}
	}
	if b.given.Has("get") {
		b.query = append(b.query, b.data...)
		b.data = nil
	} else if b.data != nil {
		b.Method = cmp.Or(b.Method, http.MethodPost)
	}
	b.Method = cmp.Or(b.Method, http.MethodGet)
	b.addVariants(bodyVariant{body: []byte(strings.Join(b.data, "&"))})

	target := b.given.Get("url")
	if !b.given.Has("globoff") {
		target = globEscapes.Replace(target)
	}
	if !urlScheme.MatchString(target) && !strings.HasPrefix(target, "/") {
		target = "https://" + target
		b.assume("The URL, which has no scheme, is an https one.")
	}
	if err := b.setURL(target); err != nil {
		return err
	}
	if b.query != nil {
		b.URL.RawQuery = strings.TrimPrefix(b.URL.RawQuery+"&"+strings.Join(b.query, "&"), "&")
	}
	return nil
}
