package verify

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/url"
	"slices"
	"strings"
)

// These limit the forms that are parsed before any key has matched.
const (
	maxUnverifiedForm = 6 << 20
	maxFormFields     = 2000
)

// A formReader collects the fields of a form that a scheme reads.
type formReader struct {
	names  []string
	fields map[string]string
	count  int
}

// readForm returns the named fields of a URL-encoded or multipart form. Like [readObject], it refuses
// a form that has one of those names twice, or in another letter case.
func readForm(r Request, names ...string) (map[string]string, error) {
	if len(r.Body) > maxUnverifiedForm {
		return nil, refuse(ErrMalformedSignature, "the signature is inside a body of more than %d bytes", maxUnverifiedForm)
	}
	form := formReader{names: names, fields: map[string]string{}}
	// Without a valid Content-Type, the form is read as URL-encoded.
	mediaType, parameters, _ := mime.ParseMediaType(headerValue(r.Header, "Content-Type"))
	if mediaType == "multipart/form-data" {
		return form.fields, form.readMultipart(r.Body, parameters["boundary"])
	}
	return form.fields, form.readURLEncoded(r.Body)
}

func (f *formReader) readURLEncoded(body []byte) error {
	for field := range bytes.SplitSeq(body, []byte("&")) {
		name, escapedValue, _ := cutFormField(field) // a name with a bad escape is empty, and is skipped
		readValue := func() (string, error) { return url.QueryUnescape(string(escapedValue)) }
		if err := f.add(name, readValue); err != nil {
			return err
		}
	}
	return nil
}

func (f *formReader) readMultipart(body []byte, boundary string) error {
	parts := multipart.NewReader(bytes.NewReader(body), boundary)
	for {
		part, err := parts.NextRawPart()
		if err != nil {
			// A bare io.EOF ends a complete form. A wrapped io.EOF means that the form is truncated.
			if errors.Is(err, io.EOF) && errors.Unwrap(err) == nil {
				return nil
			}
			return refuse(ErrMalformedSignature, "the body is not a whole multipart form with the boundary that Content-Type names")
		}
		err = f.add(part.FormName(), func() (string, error) {
			value, err := io.ReadAll(part)
			return string(value), err
		})
		if err != nil {
			return err
		}
	}
}

// add counts a field, and reads its value only if it is wanted.
func (f *formReader) add(name string, readValue func() (string, error)) error {
	f.count++
	if f.count > maxFormFields {
		return refuse(ErrMalformedSignature, "the form has more than %d fields", maxFormFields)
	}
	i := slices.IndexFunc(f.names, func(wanted string) bool { return isSameNameInAnyCase(wanted, name) })
	if i < 0 {
		return nil
	}
	_, seen := f.fields[name]
	if seen || name != f.names[i] {
		return refuse(ErrMalformedSignature, "the form has the field %s twice, or in another letter case", f.names[i])
	}
	value, err := readValue()
	if err != nil {
		return refuse(ErrMalformedSignature, "the form's field %s cannot be decoded", name)
	}
	f.fields[name] = value
	return nil
}

// formValue returns the first value of a URL-encoded form's field. It recognizes a form by the body,
// because few senders sign the content type. A JSON or XML body has no fields, even if it quotes a
// form.
func formValue(body []byte, name string) string {
	start := bytes.TrimLeft(body, "\ufeff \t\r\n")
	if len(start) == 0 || strings.IndexByte(`{["<`, start[0]) >= 0 {
		return ""
	}
	for field := range bytes.SplitSeq(body, []byte("&")) {
		found, escapedValue, err := cutFormField(field)
		if err == nil && found == name {
			value, _ := url.QueryUnescape(string(escapedValue)) // a bad escape leaves it empty
			return value
		}
	}
	return ""
}

// cutFormField splits "name=value" and unescapes the name. The value stays escaped, because most
// values are never needed.
func cutFormField(field []byte) (name string, escapedValue []byte, err error) {
	escapedName, escapedValue, _ := bytes.Cut(field, []byte("="))
	name, err = url.QueryUnescape(string(escapedName))
	return name, escapedValue, err
}
