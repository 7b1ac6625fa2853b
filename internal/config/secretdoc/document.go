// Package secretdoc is the code that the sources document and the destinations document share. Each
// is a JSON object of named entries, stored in one secret. No error quotes a secret.
//
// Start at [Kind.Parse]. The functions read a document through a [Cache], and [Kind.Edit] changes it
// by compare-and-swap.
package secretdoc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"example.com/hookgate/internal/platform/textfile"
)

// ErrMisconfigured means that a document or one of its entries is invalid.
var ErrMisconfigured = errors.New("misconfigured")

// A Kind describes one of the two documents.
type Kind struct {
	Field      string // the document's only top-level field, such as "sources"
	Entry      string // what errors call an entry, such as "source"
	ErrUnknown error  // returned for a name that is not in the document
	ErrBlank   error  // returned by a [Cache] if the secret has no document yet
}

// A Document keeps each entry as unparsed text, so that an invalid entry does not affect the others,
// and an edit leaves the others unchanged.
type Document struct {
	kind    *Kind
	entries []member
	isBlank bool // true if the top-level field is missing
}

// Parse reads a document. It does not validate the entries. Empty text is a document with none.
func (k *Kind) Parse(data []byte) (*Document, error) {
	d := &Document{kind: k, isBlank: true}
	if err := d.read(data); err != nil {
		return nil, fmt.Errorf("the %s document: %w", k.Field, err)
	}
	return d, nil
}

func (d *Document) read(data []byte) error {
	text, err := textfile.Decode(data)
	if err != nil || len(bytes.TrimSpace(text)) == 0 {
		return err
	}
	if err := checkSyntax(text); err != nil {
		return err
	}
	return eachMember(text, func(m member) error {
		if m.name != d.kind.Field {
			return fmt.Errorf("unknown field %s: the fields are %s", Quote(m.name), d.kind.Field)
		}
		if d.entries, err = splitObject(m.value); err != nil {
			return fmt.Errorf("%q %w", m.name, err)
		}
		d.isBlank = false
		return nil
	})
}

// ReadJSON converts a file's contents to UTF-8, and checks that they are JSON.
func ReadJSON(data []byte) ([]byte, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	return text, checkSyntax(text)
}

// Names lists the entries, including invalid ones, in the document's order.
func (d *Document) Names() []string {
	var names []string
	for _, m := range d.entries {
		if !slices.Contains(names, m.name) {
			names = append(names, m.name)
		}
	}
	return names
}

// NamesContaining lists the entries that may contain word as a JSON string. It is a cheap filter that
// decodes nothing, so it also lists every entry that has a \u escape.
func (d *Document) NamesContaining(word string) []string {
	var names []string
	quoted := []byte(`"` + word + `"`)
	for _, m := range d.entries {
		if bytes.Contains(m.value, quoted) || bytes.Contains(m.value, []byte(`\u`)) {
			names = append(names, m.name)
		}
	}
	return names
}

// Decode unmarshals the named entry. It returns the Kind's ErrUnknown, or [ErrMisconfigured].
func (d *Document) Decode(name string, into json.Unmarshaler) error {
	i := slices.IndexFunc(d.entries, hasName(name))
	if i < 0 {
		return fmt.Errorf("%w: the %s document has no %s of that name", d.kind.ErrUnknown, d.kind.Field, d.kind.Entry)
	}
	if slices.ContainsFunc(d.entries[i+1:], hasName(name)) {
		return d.kind.Misconfigured(name, errors.New("it is given twice"))
	}
	if err := into.UnmarshalJSON(d.entries[i].value); err != nil {
		return d.kind.Misconfigured(name, err)
	}
	return nil
}

// Misconfigured wraps err in [ErrMisconfigured], with the name of the entry.
func (k *Kind) Misconfigured(name string, err error) error {
	return fmt.Errorf("%w: %s %q: %w", ErrMisconfigured, k.Entry, name, err)
}

func hasName(name string) func(member) bool {
	return func(m member) bool { return m.name == name }
}
