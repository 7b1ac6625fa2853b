package verify

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
)

// The placeholders of [Recipe.Signed].
const (
	bodyPart      = "{body}"
	timestampPart = "{timestamp}"
	idPart        = "{id}"
	urlPart       = "{url}"
	methodPart    = "{method}"
)

// A template is [Recipe.Signed] split into parts. Each part is a placeholder or literal text.
type template []string

func parseTemplate(text string) (t template) {
	for text != "" {
		end := strings.IndexByte(text, '{')
		if end == 0 {
			end = strings.IndexByte(text, '}') + 1
		}
		if end <= 0 {
			end = len(text)
		}
		t = append(t, text[:end])
		text = text[end:]
	}
	return t
}

func isPlaceholder(part string) bool { return part[0] == '{' }

func (t template) has(placeholder string) bool { return slices.Contains(t, placeholder) }

// templateValues holds the values of the placeholders other than {body}.
type templateValues struct{ timestamp, id, url, method string }

// textFor returns the text for a part of a template other than {body}.
func (v templateValues) textFor(part string) string {
	switch part {
	case timestampPart:
		return v.timestamp
	case idPart:
		return v.id
	case urlPart:
		return v.url
	case methodPart:
		return cmp.Or(v.method, http.MethodPost)
	}
	return part
}

// fill returns the signed text before the body and the signed text after it.
func (t template) fill(v templateValues) (before, after []byte) {
	text := &before
	for _, part := range t {
		if part == bodyPart {
			text = &after
		} else {
			*text = append(*text, v.textFor(part)...)
		}
	}
	return before, after
}

// hasMovableBoundary reports whether bytes could be moved between a value and its neighbour, so that
// a [splitter] must check the request. A timestamp needs no check, because its format fixes its
// length. An id between two literal parts needs only [template.isUnambiguousID].
func (t template) hasMovableBoundary() bool {
	for i, part := range t {
		touchesPlaceholder := i > 0 && isPlaceholder(t[i-1]) || i+1 < len(t) && isPlaceholder(t[i+1])
		if part == urlPart || part == methodPart || part == idPart && touchesPlaceholder {
			return true
		}
	}
	return false
}

func (t template) lastPlaceholder() string {
	for _, part := range slices.Backward(t) {
		if isPlaceholder(part) {
			return part
		}
	}
	return ""
}

// isUnambiguousID reports whether the signed text shows where id starts and ends, so that no bytes of
// the body can have been moved into it.
func (t template) isUnambiguousID(id string) bool {
	for i, part := range t {
		if part != idPart {
			continue
		}
		isEndAmbiguous := i+1 < len(t) && hasAmbiguousBoundary(id, t[i+1])
		isStartAmbiguous := t[:i].has(bodyPart) && hasAmbiguousBoundary(id, t[i-1])
		if isEndAmbiguous || isStartAmbiguous {
			return false
		}
	}
	return true
}

// hasAmbiguousBoundary reports whether id could contain text of the neighbouring part. Next to a
// placeholder, that is any id with a character that marks JSON, a form or an RFC 3339 time.
func hasAmbiguousBoundary(id, neighbour string) bool {
	if isPlaceholder(neighbour) {
		return strings.ContainsAny(id, `:"{[&`)
	}
	return strings.Index(id+neighbour, neighbour) < len(id) || strings.LastIndex(neighbour+id, neighbour) > 0
}
