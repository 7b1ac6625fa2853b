package explain

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/platform/gunzip"
	"example.com/hookgate/pkg/verify"
)

// Quotes are the quotation marks that are often pasted along with a key.
const Quotes = "\"'`“”‘’"

// keyOrBodyCause explains a wrong signature. It undoes each common accidental change to the keys
// and the body, and checks whether the signature then verifies.
func (e Explanation) keyOrBodyCause(source *sources.Source, request verify.Request) string {
	badSignature := e.failedWith(verify.ErrBadSignature)
	change := findBodyChange(source, request)
	compression := compressionCause(request)
	switch {
	case badSignature && e.keyMatched():
		return "The key is right, and the signed text could be another request's too: nothing shows where one " +
			`value ends and the next starts. See "Boundaries" in docs/reference/recipes.md.`
	case verifiesWithoutQuotes(source, request):
		return `The key is stored with quotes around it, and matches without them. Store it again with "hookgate keys set".`
	case change != "":
		return change + " Whatever stands between the sender and the receiver must pass the bytes on unchanged."
	case compression != "":
		return compression + " The signature is over the bytes that were sent, " +
			"so capture them as they are, and let nothing change them before the receiver."
	case e.LikelyCause != "":
		return "The likely cause is that " + e.LikelyCause + ". Otherwise the sender has another key."
	case badSignature && len(source.Spec.Keys.Labels()) == 0:
		return "No usual change to the body makes the signature fit. " +
			"The source stores no key, so check its settings, and that the request is really from this sender."
	case badSignature:
		return "No usual change to the keys or the body makes the signature fit. " +
			"Most likely the sender has another key: it was rolled, or it is another account's or region's."
	case json.Valid(request.Body):
		return "The key is right, and the body is not the one that was signed. " +
			"Something may have parsed and re-serialised it."
	}
	return "The key is right, and the body is not the one that was signed."
}

func verifiesWithoutQuotes(source *sources.Source, request verify.Request) bool {
	spec := source.Spec
	spec.Keys = sources.Keys{}
	for label := range source.Spec.Keys {
		spec.Keys[label] = strings.Trim(source.Spec.Keys.Get(label), Quotes)
	}
	unquoted, err := sources.New(source.Name, spec, sources.Options{AllowPublicKeys: source.Skipped == nil})
	return err == nil && verifiesBody(unquoted, request, request.Body)
}

// findBodyChange describes the change to the body that broke the signature, or returns "".
func findBodyChange(source *sources.Source, request verify.Request) string {
	verifies := func(body string) bool { return verifiesBody(source, request, []byte(body)) }
	verifiesLayout := func(layout string) bool { return verifies(layout) || verifies(layout+"\n") }

	const maxUnpacked = 16 << 20 // more than Lambda accepts
	body := string(request.Body)
	unix := strings.ReplaceAll(body, "\r\n", "\n")
	decoded, base64Err := base64.StdEncoding.DecodeString(body)
	unpacked, gzipErr := gunzip.Unpack(request.Body, maxUnpacked)
	switch {
	case verifies(strings.TrimRight(body, "\r\n")), verifies(strings.TrimSuffix(body, "\n")):
		return "The body has gained a final newline since it was signed."
	case verifies(body + "\n"), verifies(body + "\r\n"):
		return "The body has lost its final newline since it was signed."
	case verifies(unix), verifies(strings.TrimSuffix(unix, "\n")), verifies(strings.ReplaceAll(unix, "\n", "\r\n")):
		return "The body's line ends have been converted since it was signed."
	case base64Err == nil && verifies(string(decoded)):
		return "The body is still in Base64: something ignored or dropped isBase64Encoded."
	case gzipErr == nil && verifies(string(unpacked)):
		return "The body has been packed with gzip since it was signed."
	case slices.ContainsFunc(jsonLayouts(request.Body), verifiesLayout):
		return "The body has been re-serialised: the sender signed the same JSON with other spacing."
	}
	return ""
}

// jsonLayouts returns body in each common JSON spacing, or nil if body is not JSON.
func jsonLayouts(body []byte) []string {
	var compact bytes.Buffer
	if json.Compact(&compact, body) != nil {
		return nil
	}
	indent := func(unit string) string {
		var indented bytes.Buffer
		_ = json.Indent(&indented, compact.Bytes(), "", unit) // Compact has checked the JSON
		return indented.String()
	}
	oneLine := strings.NewReplacer(",\n", ", ", "\n", "").Replace(indent("")) // as Python writes it
	return []string{compact.String(), oneLine, indent("  "), indent("    "), indent("\t")}
}

// compressionCause describes what has happened to a compressed body, or returns "". The cause
// cannot be confirmed, because compressing the body again rarely gives the same bytes.
func compressionCause(request verify.Request) string {
	switch {
	case bytes.HasPrefix(request.Body, []byte("\x1f\ufffd")): // gzip's magic number, decoded as UTF-8
		return "The body is gzip that something has garbled by treating it as text."
	case len(request.Body) == 0, gunzip.IsPacked(request.Body):
		return ""
	}
	for coding := range strings.SplitSeq(strings.Join(request.Header.Values("Content-Encoding"), ","), ",") {
		coding = strings.ToLower(strings.TrimSpace(coding))
		switch coding {
		case "gzip", "x-gzip":
			return "Content-Encoding says gzip, and the body is not gzip: something has unpacked it."
		case "deflate", "br", "zstd": // not all have a magic number, but none looks like text
			if utf8.Valid(request.Body) {
				return "Content-Encoding says " + coding + ", and the body is plain text: something has unpacked it."
			}
		}
	}
	return ""
}
