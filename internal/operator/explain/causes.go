package explain

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/pkg/verify"
)

// Quotes are the marks that end up around a pasted key.
const Quotes = "\"'`“”‘’"

// contentCause finds out by experiment: it undoes each usual accident to the
// keys and the body, and sees whether the signature then fits.
func contentCause(source *sources.Source, request verify.Request, e Explanation) string {
	if e.failed(verify.ErrBadSignature) && !e.lacksSignature() {
		return "The key is right, and the signed text could be another request's too: nothing shows where one value ends and the next starts. See \"Boundaries\" in docs/reference/recipes.md."
	}
	if unquoted, err := sources.New(source.Name, withoutQuotes(source.Spec), sources.Options{AllowPublicKeys: source.Skipped == nil}); err == nil && fits(unquoted, request) {
		return `The key is stored with quotes around it, and matches without them. Store it again with "hookgate keys set".`
	}
	for _, repair := range repairs(request.Body) {
		repaired := request
		if repaired.Body = repair.body; fits(source, repaired) {
			return repair.cause + " Whatever stands between the sender and the receiver must pass the bytes on unchanged."
		}
	}
	switch packing := packingCause(request); {
	case packing != "":
		return packing
	case e.LikelyCause != "":
		return "The likely cause is that " + e.LikelyCause + ". Otherwise the sender has another key."
	case e.failed(verify.ErrBadSignature) && len(source.Spec.Keys.Labels()) == 0:
		return "No usual change to the body makes the signature fit. The source stores no key, so check its settings, and that the request is really from this sender."
	case e.failed(verify.ErrBadSignature):
		return "No usual change to the keys or the body makes the signature fit. Most likely the sender has another key: it was rolled, or it is another account's or region's."
	case json.Valid(request.Body):
		return "The key is right, and the body is not the one that was signed. Something may have parsed and re-serialised it."
	}
	return "The key is right, and the body is not the one that was signed."
}

func fits(source *sources.Source, request verify.Request) bool {
	e := Explanation{Report: source.Verifier.Explain(request)}
	return !e.lacksSignature() && !e.failed(verify.ErrBadSignature, verify.ErrBodyMismatch)
}

func withoutQuotes(spec sources.Spec) sources.Spec {
	keys := sources.Keys{}
	for label := range spec.Keys {
		keys[label] = strings.Trim(spec.Keys.Get(label), Quotes)
	}
	spec.Keys = keys
	return spec
}

type repair struct {
	body  []byte
	cause string
}

// jsonPunctuation matches a separator, or a whole string so as to step over it.
var jsonPunctuation = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[:,]`)

func repairs(body []byte) []repair {
	const (
		added        = "The body has gained a final newline since it was signed."
		lost         = "The body has lost its final newline since it was signed."
		lineEnds     = "The body's line ends have been converted since it was signed."
		reserialised = "The body has been re-serialised: the sender signed the same JSON with other spacing."
	)
	with := func(b []byte, end string) []byte { return append(bytes.Clone(b), end...) }
	unix := bytes.ReplaceAll(body, []byte("\r\n"), []byte("\n"))
	list := []repair{
		{bytes.TrimRight(body, "\r\n"), added},
		{bytes.TrimSuffix(body, []byte("\n")), added},
		{with(body, "\n"), lost},
		{with(body, "\r\n"), lost},
		{unix, lineEnds},
		{bytes.TrimSuffix(unix, []byte("\n")), lineEnds},
		{bytes.ReplaceAll(unix, []byte("\n"), []byte("\r\n")), lineEnds},
	}
	if decoded, err := base64.StdEncoding.DecodeString(string(body)); err == nil {
		list = append(list, repair{decoded, "The body is still in Base64: something ignored or dropped isBase64Encoded."})
	}
	if unpacked, err := gunzip(body); err == nil {
		list = append(list, repair{unpacked, "The body has been packed with gzip since it was signed."})
	}

	var compact bytes.Buffer
	if json.Compact(&compact, body) != nil {
		return list
	}
	spaced := jsonPunctuation.ReplaceAllFunc(compact.Bytes(), func(match []byte) []byte {
		if len(match) == 1 {
			return with(match, " ")
		}
		return match
	})
	forms := [][]byte{compact.Bytes(), spaced}
	for _, indent := range []string{"  ", "    ", "\t"} {
		var indented bytes.Buffer
		if json.Indent(&indented, compact.Bytes(), "", indent) == nil {
			forms = append(forms, indented.Bytes())
		}
	}
	for _, form := range forms {
		list = append(list, repair{form, reserialised}, repair{with(form, "\n"), reserialised})
	}
	return list
}

func urlCauses(signed, called *url.URL) (causes []string) {
	add := func(format string, args ...any) { causes = append(causes, fmt.Sprintf(format, args...)) }
	const setURL = `If a CDN, a proxy or a base path stands in between, give the source its public URL with "hookgate source set --url".`

	if !strings.EqualFold(signed.Scheme, called.Scheme) {
		add("The URLs differ by scheme: the sender called %s, and the receiver expects %s.", signed.Scheme, called.Scheme)
	}
	if !strings.EqualFold(signed.Host, called.Host) {
		add("The URLs differ by host: the sender called %s, and the receiver saw %s. %s", signed.Host, called.Host, setURL)
	}
	a, b := strings.TrimSuffix(signed.Path, "/"), strings.TrimSuffix(called.Path, "/")
	switch {
	case signed.Path == called.Path && called.RawPath != "" && strings.Count(signed.EscapedPath(), "/") != strings.Count(called.RawPath, "/"):
		add("The URLs differ by an escaped slash. Something in between has decoded or encoded the path.")
	case signed.Path == called.Path:
	case a == b:
		add("The URLs differ by a final slash. Publish to the URL exactly as the receiver sees it.")
	case strings.HasSuffix(a, b):
		add("The URLs differ by a stage or base path: only the sender's has %s. %s", strings.TrimSuffix(a, b), setURL)
	case strings.HasSuffix(b, a):
		add("The URLs differ by a stage or base path: only the receiver's has %s. %s", strings.TrimSuffix(b, a), setURL)
	default:
		add("The URLs differ by path. %s", setURL)
	}
	if causes == nil {
		add("The URLs differ by query. Something in between has added, dropped, reordered or re-encoded a parameter.")
	}
	return causes
}
