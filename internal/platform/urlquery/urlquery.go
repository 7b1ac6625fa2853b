// Package urlquery reads queries and forms that [url.ParseQuery] would reject,
// since not every sender escapes them correctly.
package urlquery

import (
	"iter"
	"net/url"
	"strings"
)

// Unescape decodes a name or a value. Text with an invalid escape is returned unchanged.
func Unescape(text string) string {
	decoded, err := url.QueryUnescape(text)
	if err != nil {
		return text
	}
	return decoded
}

// Name returns the decoded name of a field such as "a%20b=c".
func Name(field string) string {
	name, _, _ := strings.Cut(field, "=")
	return Unescape(name)
}

// Fields yields the decoded name and value of each field, in order. It skips empty fields.
func Fields(query string) iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for field := range strings.SplitSeq(query, "&") {
			name, value, _ := strings.Cut(field, "=")
			if field != "" && !yield(Unescape(name), Unescape(value)) {
				return
			}
		}
	}
}
