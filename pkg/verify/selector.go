package verify

import (
	"errors"
	"net/http"
	"slices"
	"strings"
)

// A Place is a selector: it says where a value is in a request. Its forms are "header:NAME",
// "form:NAME" for a field of a URL-encoded body, and "json:PATH". A path joins member names and
// zero-based list positions with dots, as in "json:items.0.id".
type Place string

// InHeader reports whether p is a header, which few senders sign.
func (p Place) InHeader() bool { return strings.HasPrefix(string(p), "header:") }

// InForm reports whether p is a field of a URL-encoded form.
func (p Place) InForm() bool { return strings.HasPrefix(string(p), "form:") }

func (p Place) inJSON() bool { return strings.HasPrefix(string(p), "json:") }

func (p Place) inBody() bool { return p.inJSON() || p.InForm() }

// FirstItem is a [Recipe.Timestamp] that comes first in the signature's header, with no prefix.
const FirstItem Place = "first-item"

// itemPrefix reports whether p selects an item of the signature header, and returns its prefix.
func (p Place) itemPrefix() (prefix string, ok bool) {
	if p == FirstItem {
		return "", true
	}
	if prefix, ok := strings.CutPrefix(string(p), "item:"); ok {
		return prefix, true
	}
	return "", false
}

func (p Place) name() string {
	_, name, _ := strings.Cut(string(p), ":")
	return name
}

func (p Place) isHeader(header string) bool {
	return p.InHeader() && strings.EqualFold(p.name(), header)
}

// Validate returns an error that shows the syntax if p is not a valid selector. It refuses JSONPath
// syntax, which would find nothing. The empty Place is valid, and never has a value.
func (p Place) Validate() error {
	if !p.isValid() {
		return errors.New("must be header:NAME, form:NAME or json:PATH, with a path such as event.id or items.0.id")
	}
	return nil
}

func (p Place) isValid() bool {
	switch {
	case p.InHeader():
		return isHeaderName(p.name())
	case p.InForm():
		return isTrimmed(p.name())
	case p.inJSON():
		return p.path()[0] != "$" && !slices.ContainsFunc(p.path(), func(name string) bool {
			return !isTrimmed(name) || strings.ContainsAny(name, "[]*")
		})
	}
	return p == ""
}

func isTrimmed(name string) bool { return name != "" && name == strings.TrimSpace(name) }

func (p Place) path() []string { return strings.Split(p.name(), ".") }

// HasPosition reports whether p is a JSON path with a number, which may be a position in a list.
func (p Place) HasPosition() bool { return p.inJSON() && slices.ContainsFunc(p.path(), isDigits) }

// find returns the selected value, or "" if it is absent or is neither a string nor a number.
func (p Place) find(h http.Header, body []byte) string {
	switch {
	case p.InHeader():
		return headerValue(h, http.CanonicalHeaderKey(p.name()))
	case p.InForm():
		return formValue(body, p.name())
	case p.inJSON():
		texts := make([]string, 1)
		findInJSON(body, []jsonPath{{names: p.path()}}, texts)
		return texts[0]
	}
	return ""
}
