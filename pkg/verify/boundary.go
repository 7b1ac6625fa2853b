package verify

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"time"
)

// A signature covers one text, and that text can often be split into a recipe's values in several
// ways. Under "{url}&{body}", the query "?a=1" with the body "b=2&c=3" gives the same text as
// "?a=1&b=2" with "c=3". Only one of those requests may be accepted.
//
// So the signed text is split again, by rules that prefer what senders really send, and a request
// is refused unless its own values are that split. The first rule that can be met applies:
//
//  1. The body is a document: JSON, XML or gzip.
//  2. The body is empty, if it follows the URL.
//  3. The body is as long as possible, and each other value is as short as possible.
//
// The rules do not use headers such as Content-Type, because those are not signed.

// The longest URL and id that a split can have, in bytes.
const (
	maxSplitURL = 16 << 10
	maxSplitID  = 1 << 10
)

// A bodyKind is the kind of body that a search for a split assumes. There is one for each rule.
type bodyKind int

const (
	documentBody bodyKind = iota
	emptyBody
	anyBody
)

// canStart reports whether a body of this kind can be the start of text. An empty body must be all
// of it.
func (k bodyKind) canStart(text []byte) bool {
	return k == anyBody || k == emptyBody && len(text) == 0 || k == documentBody && hasDocumentStart(text)
}

// A splitter finds the preferred split of a signed text.
type splitter struct {
	template template
	text     []byte
	// These come from the request. The search uses only what is the same in every request with this
	// signed text: the start of the URL and the approximate time.
	values        templateValues
	origin, route string // route includes origin
	signedAt      time.Time
	timeUnit      string

	// These are the state of the current search.
	kind   bodyKind
	failed map[[2]int]bool // the pairs of part index and offset from which no split exists
}

// isPreferredSplit reports whether the request's own values and a body of that length are the
// preferred split.
func (s splitter) isPreferredSplit(bodyLength int) bool {
	bodyIndex := slices.Index(s.template, bodyPart)
	ends := make([]int, len(s.template))
	offset := 0
	for i, part := range s.template {
		if i == bodyIndex {
			offset += bodyLength
		} else {
			offset += len(s.values.textFor(part))
		}
		ends[i] = offset
	}

	if s.template[bodyIndex+1:].hasMovableBoundary() && !slices.Equal(s.splitAfterBody(bodyIndex), ends[bodyIndex:]) {
		return false
	}
	s.text = s.text[:ends[bodyIndex]]
	return !s.template[:bodyIndex].hasMovableBoundary() || slices.Equal(s.splitBeforeBody(bodyIndex), ends[:bodyIndex])
}

// splitBeforeBody returns the end offset of each part before the body, or nil if there is no split.
func (s splitter) splitBeforeBody(bodyIndex int) []int {
	for _, kind := range []bodyKind{documentBody, emptyBody, anyBody} {
		if kind == emptyBody && s.template[:bodyIndex].lastPlaceholder() != urlPart {
			continue
		}
		s.kind = kind
		s.failed = map[[2]int]bool{}
		if ends, ok := s.split(0, 0); ok {
			return ends
		}
	}
	return nil
}

// splitAfterBody returns the end offset of the body and of each later part, or nil if there is no
// split.
func (s splitter) splitAfterBody(bodyIndex int) []int {
	earliest := max(0, len(s.text)-2*maxSplitURL)
	for _, kind := range []bodyKind{documentBody, anyBody} {
		s.kind = kind
		s.failed = map[[2]int]bool{}
		for end := len(s.text); end >= earliest; end-- {
			ends, ok := s.split(bodyIndex+1, end)
			if ok && (kind == anyBody || hasDocumentEnd(s.text[:end])) {
				return append([]int{end}, ends...)
			}
		}
	}
	return nil
}

// split matches the parts from index i on against the text at offset, up to the body or the end of
// the template. It returns the end offset of each part.
func (s splitter) split(i, offset int) (ends []int, ok bool) {
	rest := s.text[offset:]
	switch {
	case i == len(s.template):
		return nil, len(rest) == 0
	case s.template[i] == bodyPart:
		return nil, s.kind.canStart(rest)
	}
	shortest, longest := s.lengthRange(i, rest)
	if shortest > longest || s.failed[[2]int{i, offset}] {
		return nil, false
	}
	for n := shortest; n <= longest; n++ {
		ends, ok := s.split(i+1, offset+n)
		if ok && (s.template[i] != idPart || s.template.isUnambiguousID(string(rest[:n]))) {
			return append([]int{offset + n}, ends...), true
		}
	}
	if shortest < longest {
		s.failed[[2]int{i, offset}] = true
	}
	return nil, false
}

// lengthRange returns the lengths that part i can have at the start of text. If the part cannot be
// there, shortest is greater than longest.
func (s splitter) lengthRange(i int, text []byte) (shortest, longest int) {
	n := 0
	part := s.template[i]
	switch part {
	case urlPart:
		return s.urlLengthRange(i, text)
	case idPart:
		return 1, min(len(text), maxSplitID)
	case timestampPart:
		n = s.timestampLength(i, text)
	case methodPart:
		n = s.methodLength(i, text)
	default:
		if hasPrefix(text, part) {
			n = len(part)
		}
	}
	return max(n, 1), n
}

// isFreeText reports whether part i exists and can start and end with any text.
func (s splitter) isFreeText(i int) bool {
	return i >= 0 && i < len(s.template) && (s.template[i] == idPart || s.template[i] == bodyPart && s.kind == anyBody)
}

// urlLengthRange is [splitter.lengthRange] for the URL.
func (s splitter) urlLengthRange(i int, text []byte) (shortest, longest int) {
	if !hasPrefix(text, s.origin) {
		return 1, 0
	}
	text = text[:min(len(text), maxSplitURL)]
	hasRoute := hasPrefix(text, s.route)
	// Past the route, a URL continues only with a subpath or a query.
	continues := hasRoute && len(text) > len(s.route) && (text[len(s.route)] == '/' || text[len(s.route)] == '?')
	// Before free text, nothing shows where a subpath or a query ends.
	touchesFreeText := s.isFreeText(i + 1)
	plainLength := func() int {
		if continues {
			return plainURLLength(text, len(text))
		}
		return plainURLLength(text, len(s.route))
	}
	switch {
	case s.kind == documentBody && !touchesFreeText:
		// Allow a URL shorter than the route, or an attacker could move the route's end into a
		// document.
		return len(s.origin), plainLength()
	case !hasRoute, touchesFreeText && continues:
		return 1, 0
	case !continues:
		return len(s.route), len(s.route)
	case s.kind == emptyBody:
		return len(s.route), plainLength()
	}
	return len(s.route), len(text)
}

// timestampLength returns the length of the timestamp that text starts with, or 0.
func (s splitter) timestampLength(i int, text []byte) int {
	if s.timeUnit == unitRFC3339 {
		return rfc3339Length(text)
	}
	n := len(s.values.timestamp) // one digit more or less would shift the time by decades
	if len(text) < n || !isDigits(string(text[:n])) {
		return 0
	}
	at, err := parseTime(string(text[:n]), s.timeUnit)
	if err != nil {
		return 0
	}
	// Next to free text, a run of digits is more likely part of that text, unless it is close to the
	// signed time.
	const maxDistance = 30 * 24 * time.Hour
	touchesFreeText := s.isFreeText(i+1) || s.kind == anyBody && i > 0 && s.template[i-1] == bodyPart
	if touchesFreeText && at.Sub(s.signedAt).Abs() > maxDistance {
		return 0
	}
	return n
}

// No standard method is a prefix or a suffix of another.
var standardMethods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE", "CONNECT"}

// methodLength returns the length of the method that text starts with, or 0.
func (s splitter) methodLength(i int, text []byte) int {
	for _, method := range standardMethods {
		if hasPrefix(text, method) {
			return len(method)
		}
	}
	if i > 0 && isPlaceholder(s.template[i-1]) {
		return 0
	}
	return len(text) - len(bytes.TrimLeft(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ"))
}

// These functions help a [splitter] to guess where a value starts or ends from its content.

const (
	jsonSpace = " \t\r\n"
	gzipMagic = "\x1f\x8b"
)

// hasDocumentStart reports whether body starts as JSON, XML or gzip does.
func hasDocumentStart(body []byte) bool {
	text := bytes.TrimLeft(bytes.TrimPrefix(body, []byte("\ufeff")), jsonSpace)
	if hasPrefix(text, "[") { // a query may have a bracket too, as in ids[]=1
		first := bytes.TrimLeft(text[1:], jsonSpace)
		return hasPrefix(first, "{") || hasPrefix(first, `"`) || json.Valid(text)
	}
	return hasPrefix(text, "{") || hasPrefix(text, "<") || hasPrefix(body, gzipMagic)
}

// hasDocumentEnd reports whether body ends as JSON or XML does.
func hasDocumentEnd(body []byte) bool {
	text := bytes.TrimRight(body, jsonSpace)
	return len(text) > 0 && strings.IndexByte("}]>", text[len(text)-1]) >= 0
}

// plainURLLength returns the length of the URL at the start of text. The URL ends at the first byte
// that senders always escape. From the offset proseFrom on, the text is more likely prose or a form,
// so a space or "=" also ends the URL.
func plainURLLength(text []byte, proseFrom int) int {
	for n, b := range text {
		isAlwaysEscaped := b < ' ' || strings.IndexByte(`{"<`, b) >= 0
		if isAlwaysEscaped || n >= proseFrom && (b == ' ' || b == '=') {
			return n
		}
	}
	return len(text)
}

// rfc3339Length returns the length of the time that text starts with, or 0.
func rfc3339Length(text []byte) int {
	const dateLength, maxLength = len("2006-01-02"), 64
	if len(text) <= dateLength || text[dateLength] != 'T' {
		return 0
	}
	for n := dateLength; n <= min(len(text), maxLength); n++ {
		if _, err := time.Parse(time.RFC3339, string(text[:n])); err == nil {
			return n
		}
	}
	return 0
}
