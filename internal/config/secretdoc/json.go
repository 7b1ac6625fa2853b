package secretdoc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A member is a name and its value in a JSON object. Objects are decoded one member at a time,
// because encoding/json ignores the case of names, accepts a repeated name, and quotes its input in
// errors. All three are unsafe for a document that has keys and turns checks on.
type member struct {
	name  string
	value json.RawMessage
}

// splitObject returns a JSON object's members in order, with their values unparsed.
func splitObject(object []byte) ([]member, error) {
	errNotObject := errors.New("must be a JSON object")
	decoder := json.NewDecoder(bytes.NewReader(object))
	open, err := decoder.Token()
	if err != nil || open != json.Delim('{') {
		return nil, errNotObject
	}
	var list []member
	for decoder.More() {
		var m member
		name, err := decoder.Token()
		if err != nil || decoder.Decode(&m.value) != nil {
			return nil, errNotObject
		}
		m.name, _ = name.(string)
		list = append(list, m)
	}
	return list, nil
}

// DecodeObject fills the struct that into points to. It refuses a repeated name, a name that is not
// exactly one of the struct's json tags, and null for the fields named in neverNull.
func DecodeObject(object []byte, into any, neverNull ...string) error {
	var names []string
	var fields []any
	for field, value := range reflect.ValueOf(into).Elem().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		names = append(names, name)
		fields = append(fields, value.Addr().Interface())
	}
	return eachMember(object, func(m member) error {
		i := slices.Index(names, m.name)
		if i < 0 {
			return fmt.Errorf("unknown field %s: the fields are %s", Quote(m.name), strings.Join(names, ", "))
		}
		if string(m.value) == "null" && slices.Contains(neverNull, m.name) {
			return fmt.Errorf("%s is null: fill it in, or leave the field out to do without that check", m.name)
		}
		return decodeValue(m, fields[i])
	})
}

// eachMember visits an object's members, and refuses a repeated name.
func eachMember(object []byte, visit func(member) error) error {
	list, err := splitObject(object)
	if err != nil {
		return err
	}
	seen := map[string]bool{}
	for _, m := range list {
		if seen[m.name] {
			return fmt.Errorf("%s is given twice", Quote(m.name))
		}
		seen[m.name] = true
		if err := visit(m); err != nil {
			return err
		}
	}
	return nil
}

func decodeValue(m member, into any) error {
	err := json.Unmarshal(m.value, into)
	if typeErr, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		want := map[reflect.Kind]string{reflect.String: "text in quotes", reflect.Int: "a whole number", reflect.Bool: "true or false"}
		if reflect.TypeOf(into).Elem().Kind() == reflect.Slice {
			return fmt.Errorf(`%s must be a list of texts, as in ["a", "b"]`, Quote(m.name))
		}
		return fmt.Errorf("%s must be %s", Quote(m.name), want[typeErr.Type.Kind()])
	}
	if err != nil {
		return fmt.Errorf("%s: %w", m.name, err) // safe to quote: only known fields have nested objects
	}
	return nil
}

// CheckSyntax returns the position of a JSON syntax error, without quoting any of the text.
func CheckSyntax(text []byte) error {
	syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage)))
	if !ok {
		return nil
	}
	before := text[:max(syntax.Offset-1, 0)]
	line := bytes.Count(before, []byte("\n")) + 1
	column := len(before) - bytes.LastIndexByte(before, '\n')
	return fmt.Errorf("not JSON at line %d, column %d: look for a comment, a stray comma, or a quote or brace that is missing or curly", line, column)
}

// Quote quotes a name from the document for an error message. A long name is hidden, since it may be
// a key that was pasted in the wrong place.
func Quote(name string) string {
	const maxQuotedLength = 24
	if len(name) > maxQuotedLength {
		return fmt.Sprintf("(a name of %d bytes)", len(name))
	}
	return strconv.Quote(name)
}

// IsValidName reports whether an entry can have this name.
func IsValidName(name string) bool {
	return len(name) >= 1 && len(name) <= 64 && strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-_") == ""
}

// Duration parses the text of the named field. It returns fallback if the text is empty.
func Duration(field, text string, fallback time.Duration) (time.Duration, error) {
	if text == "" {
		return fallback, nil
	}
	d, err := time.ParseDuration(strings.TrimSpace(text))
	if err != nil {
		return 0, fmt.Errorf(`%s must be a duration such as "30s", "5m" or "1h"`, field)
	}
	return d, nil
}

// IsValidHeaderName reports whether HTTP allows a header of this name.
func IsValidHeaderName(name string) bool {
	return name != "" && strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz0123456789!#$%&'*+-.^_`|~") == ""
}
