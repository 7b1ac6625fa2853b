package verify

import (
	"bytes"
	"errors"
	"io"
	"strconv"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// A jsonPath holds the member names that lead to a value, and the value's index in the results.
type jsonPath struct {
	names []string
	index int
}

// findInJSON stores the value of each path in texts, in one pass over body. If a name is repeated,
// the last member wins, as in most JSON parsers. All values are empty if body is not entirely valid
// JSON, or is nested more than 10,000 deep.
func findInJSON(body []byte, paths []jsonPath, texts []string) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(body), lenientJSON) // a Buffer is read without copying
	s := jsonSearch{decoder: decoder, texts: texts}
	if s.readValue(paths) != nil || !isAtEnd(decoder) {
		for _, path := range paths {
			texts[path.index] = ""
		}
	}
}

type jsonSearch struct {
	decoder *jsontext.Decoder
	texts   []string
}

// readValue consumes the next JSON value. The paths are relative to that value.
func (s jsonSearch) readValue(paths []jsonPath) error {
	if len(paths) > 0 {
		kind := s.decoder.PeekKind()
		if kind == '{' || kind == '[' {
			return s.readMembers(paths)
		}
	}
	value, err := s.decoder.ReadValue()
	if err != nil {
		return err
	}
	for _, path := range paths {
		if len(path.names) == 0 {
			s.texts[path.index] = jsonText(value)
		}
	}
	return nil
}

// readMembers reads an object or a list, and follows the paths into it.
func (s jsonSearch) readMembers(paths []jsonPath) error {
	start, err := s.decoder.ReadToken()
	if err != nil {
		return err
	}
	isList := start.Kind() == '['
	var digits [20]byte
	for position := int64(0); hasMember(s.decoder); position++ {
		var name []byte
		if isList {
			name = strconv.AppendInt(digits[:0], position, 10)
		} else {
			quoted, err := s.decoder.ReadValue()
			if err != nil {
				return err
			}
			name = unquote(quoted)
		}
		if err := s.readValue(s.enter(paths, name)); err != nil {
			return err
		}
	}
	_, err = s.decoder.ReadToken()
	return err
}

// hasMember reports whether the object or the list that is being read has another member.
func hasMember(decoder *jsontext.Decoder) bool {
	kind := decoder.PeekKind()
	return kind != '}' && kind != ']'
}

func isAtEnd(decoder *jsontext.Decoder) bool {
	_, err := decoder.ReadToken()
	return errors.Is(err, io.EOF)
}

// enter returns the remainder of each path that goes through the named member. It clears any value
// that those paths found in an earlier member of the same name.
func (s jsonSearch) enter(paths []jsonPath, name []byte) []jsonPath {
	var inside []jsonPath
	for _, path := range paths {
		if len(path.names) > 0 && path.names[0] == string(name) {
			s.texts[path.index] = ""
			inside = append(inside, jsonPath{names: path.names[1:], index: path.index})
		}
	}
	return inside
}

// jsonText returns a string's text or a number's digits, and "" for any other value.
func jsonText(value jsontext.Value) string {
	switch value.Kind() {
	case '"':
		return string(unquote(value))
	case '0':
		return string(value)
	default:
		return ""
	}
}

// unquote returns the text of a valid JSON string.
func unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 && utf8.Valid(quoted) {
		return quoted[1 : len(quoted)-1]
	}
	text, _ := jsontext.AppendUnquote(nil, quoted) // the only error is for invalid UTF-8, which is replaced anyway
	return text
}
