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

// A Kind describes one of the two documents. S is the type that an entry is decoded to.
type Kind[S any] struct {
	Field      string // the document's only top-level field, such as "sources"
	Entry      string // what errors call an entry, such as "source"
	ErrUnknown error  // returned for a name that is not in the document
	ErrBlank   error  // returned by a [Cache] if the secret has no document yet
}

// A Document keeps each entry as unparsed text, so that an invalid entry does not affect the others,
// and an edit leaves the others unchanged.
type Document[S any] struct {
	kind    *Kind[S]
	entries []member
	isBlank bool // true if the top-level field is missing
}

// Parse reads a document. It does not validate the entries. Empty text is a document with none.
func (k *Kind[S]) Parse(data []byte) (*Document[S], error) {
	d := &Document[S]{kind: k, isBlank: true}
	if err := d.read(data); err != nil {
		return nil, fmt.Errorf("the %s document: %w", k.Field, err)
	}
	return d, nil
}

func (d *Document[S]) read(data []byte) error {
	text, err := textfile.Decode(data)
	if err != nil || len(bytes.TrimSpace(text)) == 0 {
		return err
	}
	if err := CheckSyntax(text); err != nil {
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

// Names lists the entries, including invalid ones, in the document's order.
func (d *Document[S]) Names() []string {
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
func (d *Document[S]) NamesContaining(word string) []string {
	var names []string
	quoted := []byte(`"` + word + `"`)
	for _, m := range d.entries {
		if bytes.Contains(m.value, quoted) || bytes.Contains(m.value, []byte(`\u`)) {
			names = append(names, m.name)
		}
	}
	return names
}

// Spec decodes the named entry, without validating its values. Callers test for the Kind's
// ErrUnknown and [ErrMisconfigured].
func (d *Document[S]) Spec(name string) (S, error) {
	var spec, none S
	text, err := d.Text(name)
	if err != nil {
		return none, err
	}
	if err := json.Unmarshal(text, &spec); err != nil {
		return none, d.kind.Misconfigured(name, err)
	}
	return spec, nil
}

// Text returns the named entry as JSON, or an error if it is missing or given twice.
func (d *Document[S]) Text(name string) ([]byte, error) {
	i := slices.IndexFunc(d.entries, hasName(name))
	if i < 0 {
		return nil, fmt.Errorf("%w: the %s document has no %s of that name", d.kind.ErrUnknown, d.kind.Field, d.kind.Entry)
	}
	if slices.ContainsFunc(d.entries[i+1:], hasName(name)) {
		return nil, d.kind.Misconfigured(name, errors.New("it is given twice"))
	}
	return d.entries[i].value, nil
}

// Misconfigured wraps err in [ErrMisconfigured], with the name of the entry.
func (k *Kind[S]) Misconfigured(name string, err error) error {
	return fmt.Errorf("%w: %s %q: %w", ErrMisconfigured, k.Entry, name, err)
}

func hasName(name string) func(member) bool {
	return func(m member) bool { return m.name == name }
}
