package capture

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"regexp"
	"strings"

	"example.com/hookgate/internal/platform/textfile"
)

var (
	githubHeader = regexp.MustCompile(
		`(?i)(?:^|[\r\n])[ \t]*(?:X-GitHub-(?:Delivery|Event)|X-Hub-Signature(?:-256)?)[ \t]*:`)
	// pageField matches a header, the URL or the method, and not the page's other text.
	pageField    = regexp.MustCompile(`(?i)^(Request URL|Request method|[a-z][\w-]*)\s*:\s*(.*)`)
	payloadStart = regexp.MustCompile(`(?:^|[\r\n])[ \t]*(?:Payload[ \t]*)?(\{|payload=)`)
)

// readGitHub reads text copied from a webhook's Recent Deliveries page on GitHub.
func readGitHub(text []byte) ([]candidate, error) {
	match := payloadStart.FindSubmatchIndex(text)
	if match == nil {
		return nil, errors.New("GitHub's headers have no payload below them: copy that too")
	}
	c, err := readGitHubHeaders(textfile.TrimmedLines(text[:match[0]]))
	if err != nil {
		return nil, err
	}
	payload := text[match[2]:] // the rest of the page may follow the payload
	_, size, isJSON := decodeFirstValue(payload)
	switch {
	case payload[0] != '{': // an encoded form, which contains no spaces
		c.Body = bytes.Fields(payload)[0]
	case isJSON:
		c.addVariants(githubVariants(payload[:size], c.Header.Get("Content-Type"))...)
	default:
		return nil, checkJSON(text, match[2])
	}
	return []candidate{{Capture: c}}, nil
}

func readGitHubHeaders(lines []string) (Capture, error) {
	c := newCapture(http.MethodPost)
	target := "/"
	isValue := func(line string) bool { return strings.Contains(line, "://") || !pageField.MatchString(line) }
	for i := 0; i < len(lines); i++ {
		match := pageField.FindStringSubmatch(lines[i])
		if match == nil {
			continue
		}
		name, value := match[1], match[2]
		if value == "" && i+1 < len(lines) && isValue(lines[i+1]) { // some browsers break the line here
			i++
			value = lines[i]
		}
		switch strings.ToLower(name) {
		case "request url":
			target = value
		case "request method":
			c.Method = value
		default:
			c.addHeader(name, value)
		}
	}
	return c, c.setURL(target)
}

// githubVariants returns the bodies that the page's indented JSON may have come from. GitHub sends
// compact JSON, directly or in a form, and the page does not show whether <, > and & were escaped.
func githubVariants(shown []byte, contentType string) []bodyVariant {
	const (
		asJSON = "GitHub sent the payload as compact JSON, which its page shows indented."
		asForm = "GitHub sent the payload as compact JSON in a form's payload field, " +
			"which its page shows decoded and indented."
	)
	var compact, escaped bytes.Buffer
	_ = json.Compact(&compact, shown) // the caller has checked the JSON
	json.HTMLEscape(&escaped, compact.Bytes())
	unescaper := strings.NewReplacer(`\\`, `\\`, `\u003c`, "<", `\u003e`, ">", `\u0026`, "&")

	asShown := bodyVariant{body: shown}
	var direct, forms []bodyVariant
	for _, payload := range []string{compact.String(), escaped.String(), unescaper.Replace(compact.String())} {
		direct = append(direct, asShown.derive([]byte(payload), asJSON))
		forms = append(forms, formVariants([]field{{"payload", payload}}, asForm)...)
	}
	direct = append(direct, asShown)
	if strings.Contains(strings.ToLower(contentType), "urlencoded") {
		return append(forms, direct...)
	}
	return append(direct, forms...)
}
