package secretdoc

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
)

// A Store stores the document. Update is a compare-and-swap, and calls its function again if another
// writer got there first.
type Store interface {
	Read(context.Context) ([]byte, error)
	Update(context.Context, func(old []byte) ([]byte, error)) error
}

// Load returns the stored document.
func (k *Kind[S]) Load(ctx context.Context, store Store) (*Document[S], error) {
	data, err := store.Read(ctx)
	if err != nil {
		return nil, err
	}
	return k.Parse(data)
}

// Edit applies edit to the stored document, and writes the result if it differs. After a conflict
// with another writer, edit runs again on the newer document.
func (k *Kind[S]) Edit(ctx context.Context, store Store, edit func(*Document[S]) error) error {
	return store.Update(ctx, func(old []byte) ([]byte, error) {
		document, err := k.Parse(old)
		if err != nil {
			return nil, err
		}
		before := document.Encode()
		if err := edit(document); err != nil {
			return nil, err
		}
		after := document.Encode()
		if bytes.Equal(after, before) {
			return old, nil
		}
		return after, nil
	})
}

// Put adds or replaces an entry, which the caller has validated.
func (d *Document[S]) Put(name string, spec S) error {
	old, err := d.Spec(name)
	if err == nil && reflect.DeepEqual(old, spec) {
		return nil // keep the entry's formatting
	}
	value, err := json.MarshalIndent(spec, "    ", "  ")
	if err != nil {
		return err
	}
	i := slices.IndexFunc(d.entries, hasName(name))
	if i >= 0 {
		d.entries[i].value = value
	} else {
		d.entries = append(d.entries, member{name, value})
	}
	return nil
}

// Merge adds other's entries unchanged, replacing those with the same names.
func (d *Document[S]) Merge(other *Document[S]) {
	for _, name := range other.Names() {
		d.Remove(name)
	}
	d.entries = append(d.entries, other.entries...)
}

// Remove removes an entry, even an invalid one.
func (d *Document[S]) Remove(name string) { d.entries = slices.DeleteFunc(d.entries, hasName(name)) }

// Encode returns the document as JSON. Unlike encoding/json, it keeps each entry's formatting.
func (d *Document[S]) Encode() []byte {
	text := fmt.Appendf(nil, "{\n  %q: {", d.kind.Field)
	for i, m := range d.entries {
		if i > 0 {
			text = append(text, ',')
		}
		name, _ := json.Marshal(m.name) // a string always encodes
		text = fmt.Appendf(text, "\n    %s: %s", name, m.value)
	}
	return append(text, "\n  }\n}\n"...)
}
