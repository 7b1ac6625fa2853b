package event

import (
	"fmt"
	"net/url"
	"strings"
)

// EscapedPath returns the path in the form to put in a URL. If RawPath decodes to Path, the result is
// RawPath with any bytes that are illegal in a URL escaped. Otherwise it is Path, encoded.
func (d Delivery) EscapedPath() string {
	decoded, err := url.PathUnescape(d.RawPath)
	if err != nil || replaceInvalidUTF8(decoded) != replaceInvalidUTF8(d.Path) {
		return (&url.URL{Path: d.Path}).EscapedPath()
	}
	var escaped []byte
	for _, b := range []byte(d.RawPath) {
		if b > ' ' && b <= '~' && strings.IndexByte("\"#<>?\\^`{|}", b) < 0 {
			escaped = append(escaped, b)
		} else {
			escaped = fmt.Appendf(escaped, "%%%02X", b)
		}
	}
	return string(escaped)
}

// replaceInvalidUTF8 replaces each invalid byte with U+FFFD, as storing the text in JSON does.
func replaceInvalidUTF8(text string) string { return string([]rune(text)) }
