package verify

import (
	"bytes"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// These limit the JSON that is parsed before any key has matched. The decoder takes linear time, and
// refuses nesting more than 10,000 deep.
const (
	maxUnverifiedJSON = 6 << 20
	maxBatchItems     = 1000
)

// A jsonObject holds the members of an object that a scheme reads. They are slices of the body.
type jsonObject map[string]jsontext.Value

// readObject parses data as one JSON object and returns the named members. It refuses an object that
// has one of those names twice, or in another letter case, because the app's parser might then read a
// value that was not verified.
func readObject(data []byte, names ...string) (jsonObject, error) {
	object := jsonObject{}
	err := readContainer(data, '{', func(decoder *jsontext.Decoder) error {
		quoted, err := decoder.ReadValue()
		if err != nil {
			return refuseInvalidJSON()
		}
		name := string(unquote(quoted))
		value, err := nextValue(decoder, data)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(names, func(wanted string) bool { return isSameNameInAnyCase(wanted, name) })
		if i < 0 {
			return nil
		}
		if object[name] != nil || name != names[i] {
			return refuse(ErrMalformedSignature, "the body has the name %s twice, or in another letter case", names[i])
		}
		object[name] = value
		return nil
	})
	return object, err
}

// isSameNameInAnyCase is [strings.EqualFold], except that it also treats the Turkish İ and ı as i.
// Parsers that convert names to one case do the same.
func isSameNameInAnyCase(wanted, name string) bool {
	return strings.EqualFold(wanted, strings.Map(func(r rune) rune {
		if r == 'İ' || r == 'ı' {
			return 'i'
		}
		return r
	}, name))
}

// readList parses data as one JSON list and returns its items.
func readList(data []byte) ([]jsontext.Value, error) {
	var items []jsontext.Value
	err := readContainer(data, '[', func(decoder *jsontext.Decoder) error {
		if len(items) == maxBatchItems {
			return refuse(ErrMalformedSignature, "the batch has more than %d items", maxBatchItems)
		}
		item, err := nextValue(decoder, data)
		items = append(items, item)
		return err
	})
	return items, err
}

// readContainer calls readMember for each member of an object or a list.
func readContainer(data []byte, kind jsontext.Kind, readMember func(*jsontext.Decoder) error) error {
	if len(data) > maxUnverifiedJSON {
		return refuse(ErrMalformedSignature, "the signature is inside a body of more than %d bytes", maxUnverifiedJSON)
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data), lenientJSON)
	start, err := decoder.ReadToken()
	if err != nil || start.Kind() != kind {
		return refuseInvalidJSON()
	}
	for hasMember(decoder) {
		if err := readMember(decoder); err != nil {
			return err
		}
	}
	_, err = decoder.ReadToken() // the closing bracket
	if err != nil || !isAtEnd(decoder) {
		return refuseInvalidJSON()
	}
	return nil
}

// nextValue returns the decoder's next value as a slice of data, which must be the decoder's input.
func nextValue(decoder *jsontext.Decoder, data []byte) (jsontext.Value, error) {
	value, err := decoder.ReadValue()
	if err != nil {
		return nil, refuseInvalidJSON()
	}
	end := int(decoder.InputOffset())
	return data[end-len(value) : end : end], nil
}

func refuseInvalidJSON() error {
	return refuse(ErrMalformedSignature, "the body is not JSON of the shape that the sender signs")
}

// has reports whether the member is there, and is not null.
func (o jsonObject) has(name string) bool { return o[name] != nil && o[name].Kind() != 'n' }

// text returns a string's text, a number's digits, "true" or "false", and "" for a
// member that is absent or null. It refuses an object or a list.
func (o jsonObject) text(name string) (string, error) {
	value := o[name]
	switch value.Kind() {
	case '{', '[':
		return "", refuse(ErrMalformedSignature, "the body's %s is an object or a list", name)
	case 't', 'f':
		return string(value), nil
	default:
		return jsonText(value), nil
	}
}

// object is [readObject] for the named member. An absent or null member is an empty object.
func (o jsonObject) object(name string, names ...string) (jsonObject, error) {
	if !o.has(name) {
		return jsonObject{}, nil
	}
	return readObject(o[name], names...)
}

// countMembers returns the number of members in a JSON object, or -1 if data is not an object.
func countMembers(data []byte) int {
	count := 0
	err := readContainer(data, '{', func(decoder *jsontext.Decoder) error {
		count++
		if err := decoder.SkipValue(); err != nil { // the name
			return err
		}
		return decoder.SkipValue()
	})
	if err != nil {
		return -1
	}
	return count
}

// readBatch returns the items of a body that has the form {name: [item, ...]}.
func readBatch(body []byte, name string) ([]jsontext.Value, error) {
	batch, err := readObject(body, name)
	if err != nil || !batch.has(name) {
		return nil, err
	}
	return readList(batch[name])
}
