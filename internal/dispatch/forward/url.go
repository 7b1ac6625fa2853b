package forward

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"example.com/hookgate/internal/platform/urlquery"
	"example.com/hookgate/pkg/event"
)

var errPathTraversal = event.Permanent(
	errors.New("the event's path has a . or .. segment, and could leave the destination's URL"))

// appendPath appends an escaped path to u's path, or returns errPathTraversal.
func appendPath(u *url.URL, escaped string) error {
	if escaped == "" {
		return nil
	}
	suffix := "/" + strings.TrimLeft(escaped, "/")
	decoded, err := url.PathUnescape(suffix)
	if err != nil {
		return err
	}
	if hasDotSegment(decoded) {
		return errPathTraversal
	}
	u.RawPath = strings.TrimRight(u.EscapedPath(), "/") + suffix
	u.Path, err = url.PathUnescape(u.RawPath)
	return err
}

// hasDotSegment takes a decoded path, since some servers decode before they split.
func hasDotSegment(path string) bool {
	for segment := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' || r == '\\' }) {
		name := segmentName(segment)
		if name == "." || name == ".." {
			return true
		}
	}
	return false
}

var withoutTabsAndNewlines = strings.NewReplacer("\t", "", "\r", "", "\n", "")

// segmentName returns the shortest form in which a server might read a decoded segment. Java
// servers cut it at ";" and C servers at NUL. Behind a proxy that decodes, a URL parser cuts it at
// "?" or "#", and drops tabs, newlines and trailing spaces.
func segmentName(segment string) string {
	end := strings.IndexAny(segment, ";\x00?#")
	if end >= 0 {
		segment = segment[:end]
	}
	return strings.TrimRight(withoutTabsAndNewlines.Replace(segment), " ")
}

// mergeQuery adds an event's raw query to a destination's. The destination's
// parameters win, since one of them may be the app's own token.
func mergeQuery(configured, fromEvent string) string {
	taken := map[string]bool{}
	for parameter := range strings.SplitSeq(configured, "&") {
		taken[urlquery.Name(parameter)] = true
	}
	var merged []string
	if configured != "" {
		merged = append(merged, configured)
	}
	for parameter := range strings.SplitSeq(fromEvent, "&") {
		if parameter != "" && !taken[urlquery.Name(parameter)] {
			merged = append(merged, escape(parameter, isQueryByte))
		}
	}
	return strings.Join(merged, "&")
}

// escape percent-encodes the bytes that are not allowed, so that no text makes a request invalid.
func escape(text string, isAllowed func(byte) bool) string {
	var escaped []byte
	start := 0
	for i := range len(text) {
		if !isAllowed(text[i]) {
			escaped = fmt.Appendf(escaped, "%s%%%02X", text[start:i], text[i])
			start = i + 1
		}
	}
	return string(escaped) + text[start:]
}

// isValueByte allows only ASCII in a header's value, since some servers refuse other bytes.
func isValueByte(b byte) bool { return b >= ' ' && b <= '~' || b == '\t' }

func isQueryByte(b byte) bool { return b > ' ' && b <= '~' && strings.IndexByte(`#"<>`, b) < 0 }

func isNameByte(b byte) bool {
	return b > ' ' && b <= '~' && strings.IndexByte(`"(),/:;<=>?@[\]{}`, b) < 0
}
