package reshape

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"

	"example.com/hookgate/internal/platform/gunzip"
	"example.com/hookgate/internal/platform/jq"
	"example.com/hookgate/internal/platform/urlquery"
)

// unpack undoes gzip, and refuses a body that is too large for an expression.
func unpack(body []byte) (_ []byte, err error) {
	if gunzip.IsPacked(body) {
		body, err = gunzip.Unpack(body, jq.MaxSize)
	}
	if errors.Is(err, gunzip.ErrTooLarge) || len(body) > jq.MaxSize {
		return nil, jq.ErrTooLarge
	}
	return body, err
}

// parseInput returns a body as an expression sees it: JSON as itself, whatever the content
// type, a form as an object of its first values, and anything else as text.
func parseInput(body []byte, contentType string) (any, error) {
	value, err := jq.Decode(bytes.TrimPrefix(body, []byte("\ufeff")))
	if !errors.Is(err, jq.ErrNotJSON) {
		return value, err
	}
	mediaType, parameters, _ := mime.ParseMediaType(contentType) // An invalid type means text.
	switch mediaType {
	case "application/x-www-form-urlencoded":
		return formFields(string(body)), nil
	case "multipart/form-data":
		return multipartFields(body, parameters["boundary"])
	}
	return string(body), nil
}

func formFields(form string) map[string]any {
	fields := map[string]any{}
	for name, value := range urlquery.Fields(form) {
		if fields[name] == nil {
			fields[name] = value
		}
	}
	return fields
}

// multipartFields returns the first value of each field that is not a file.
func multipartFields(body []byte, boundary string) (map[string]any, error) {
	fields := map[string]any{}
	parts := multipart.NewReader(bytes.NewReader(body), boundary)
	for {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a wrapped io.EOF means that the form is cut short
			return fields, nil
		}
		var value []byte
		if err == nil {
			value, err = io.ReadAll(part)
		}
		if err != nil {
			return nil, errors.New("its multipart form is damaged")
		}
		if part.FileName() == "" && fields[part.FormName()] == nil {
			fields[part.FormName()] = string(value)
		}
	}
}
