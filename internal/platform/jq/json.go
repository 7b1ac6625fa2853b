package jq

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/itchyny/gojq"
)

// ErrNotJSON means that the data is not one JSON value.
var ErrNotJSON = errors.New("it is not JSON")

// Decode converts JSON to an expression's input, without rounding any number. It returns
// [ErrNotJSON], [ErrTooLarge] or [ErrTooDeep].
func Decode(data []byte) (any, error) {
	if len(data) > MaxSize {
		return nil, ErrTooLarge
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data),
		jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	value, err := decodeValue(decoder)
	if errors.Is(err, ErrTooDeep) {
		return nil, err
	}
	_, errAfterValue := decoder.ReadToken()
	if err != nil || !errors.Is(errAfterValue, io.EOF) {
		return nil, ErrNotJSON
	}
	return value, nil
}

func decodeValue(decoder *jsontext.Decoder) (any, error) {
	token, err := decoder.ReadToken()
	if err != nil {
		return nil, err
	}
	if decoder.StackDepth() > MaxDepth {
		return nil, ErrTooDeep
	}
	switch token.Kind() {
	case '{':
		return decodeObject(decoder)
	case '[':
		return decodeList(decoder)
	case '"':
		return token.String(), nil
	case '0':
		return decodeNumber(token.String()), nil
	case 't', 'f':
		return token.Bool(), nil
	}
	return nil, nil
}

func decodeObject(decoder *jsontext.Decoder) (any, error) {
	object := map[string]any{}
	for {
		token, err := decoder.ReadToken()
		if err != nil || token.Kind() == '}' {
			return object, err
		}
		name := token.String() // the token is invalid after the next read
		if object[name], err = decodeValue(decoder); err != nil {
			return nil, err
		}
	}
}

func decodeList(decoder *jsontext.Decoder) (any, error) {
	list := []any{}
	for decoder.PeekKind() != ']' {
		value, err := decodeValue(decoder)
		if err != nil {
			return nil, err
		}
		list = append(list, value)
	}
	_, err := decoder.ReadToken()
	return list, err
}

// decodeNumber prefers an int, which takes less memory.
func decodeNumber(digits string) any {
	n, err := strconv.Atoi(digits)
	if err == nil && digits != "-0" {
		return n
	}
	return json.Number(digits)
}

// Encode returns an expression's value as JSON. It returns [ErrTooLarge] or [ErrTooDeep].
func Encode(value any) ([]byte, error) {
	// A value can refer to one part many times, so a small value may have a huge encoding.
	budget := MaxSize
	if err := checkLimits(value, 0, &budget); err != nil {
		return nil, err
	}
	data, err := gojq.Marshal(value)
	if len(data) > MaxSize {
		return nil, ErrTooLarge
	}
	return data, err
}

// checkLimits subtracts the minimum size of value's encoding from budget. It stops as soon as the
// budget is spent or the nesting is too deep.
func checkLimits(value any, depth int, budget *int) error {
	*budget--
	switch value := value.(type) {
	case string:
		*budget -= len(value)
	case json.Number:
		*budget -= len(value) - 1
	case []any:
		if depth >= MaxDepth {
			return ErrTooDeep
		}
		for _, element := range value {
			if err := checkLimits(element, depth+1, budget); err != nil {
				return err
			}
		}
	case map[string]any:
		if depth >= MaxDepth {
			return ErrTooDeep
		}
		for name, member := range value {
			*budget -= len(name)
			if err := checkLimits(member, depth+1, budget); err != nil {
				return err
			}
		}
	}
	if *budget < 0 {
		return ErrTooLarge
	}
	return nil
}
