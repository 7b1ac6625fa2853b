// Package sources reads, validates and caches the sources document: the secret that lists the senders
// and their keys. A [Spec] is a source as stored, and a [Source] is one that has been validated.
// Start at [New], which converts one to the other. The functions use [Cache.Find].
package sources

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/hookgate/internal/config/secretdoc"
)

// The errors of looking up a source.
var (
	ErrUnknown       = errors.New("unknown_source")
	ErrMisconfigured = secretdoc.ErrMisconfigured

	errBlank = fmt.Errorf(`%w: the sources secret is empty: add a source with "hookgate source add NAME --scheme SCHEME", `+
		"or store a sources document in the secret that SOURCES_SECRET_ID names", ErrMisconfigured)
)

var kind = secretdoc.Kind[Spec]{Field: "sources", Entry: "source", ErrUnknown: ErrUnknown, ErrBlank: errBlank}

// A Document is a sources document.
type Document struct{ *secretdoc.Document[Spec] }

// Parse reads a document. It does not validate the sources.
func Parse(data []byte) (*Document, error) {
	d, err := kind.Parse(data)
	return &Document{d}, err
}

// Source returns the named source, validated. Callers test for [ErrUnknown] and [ErrMisconfigured].
func (d *Document) Source(name string, o Options) (*Source, error) {
	spec, err := d.Spec(name)
	if err != nil {
		return nil, err
	}
	source, err := New(name, spec, o)
	if err == nil && d.sharesKeyWithX(spec) {
		source.Verifier = source.Verifier.SharingKeyWithX()
	}
	return source, err
}

// A Store stores the document.
type Store = secretdoc.Store

// Load returns the stored document.
func Load(ctx context.Context, store Store) (*Document, error) {
	d, err := kind.Load(ctx, store)
	return &Document{d}, err
}

// Edit applies edit to the stored document, by compare-and-swap. edit may run more than once.
func Edit(ctx context.Context, store Store, edit func(*Document) error) error {
	return kind.Edit(ctx, store, func(d *secretdoc.Document[Spec]) error { return edit(&Document{d}) })
}

// Set validates spec, and adds or replaces the source. It allows keys that a vendor has published,
// since the document may belong to a local stack.
func (d *Document) Set(name string, spec Spec) error {
	if _, err := New(name, spec, Options{AllowPublicKeys: true}); err != nil {
		return err
	}
	return d.Put(name, spec)
}

// Change applies edit to a source, and keeps the result if it is valid.
func (d *Document) Change(name string, edit func(*Spec) error) error {
	spec, err := d.Spec(name)
	if err != nil {
		return err
	}
	if spec.Keys == nil {
		spec.Keys = Keys{}
	}
	if spec.Token != nil && spec.Token.Keys == nil {
		spec.Token.Keys = Keys{}
	}
	if err := edit(&spec); err != nil {
		return err
	}
	return d.Set(name, spec)
}

// sharesKeyWithX reports whether spec shares a key with a source for X (Twitter). X's handshake
// signs text that any caller chooses, so the other source must refuse signatures obtained that way.
func (d *Document) sharesKeyWithX(spec Spec) bool {
	const schemeX = "x"
	if spec.Scheme == schemeX { // this scheme always refuses such signatures
		return false
	}
	for _, name := range d.NamesContaining(schemeX) {
		x, err := d.Spec(name)
		if err != nil || x.Scheme != schemeX {
			continue // a source that cannot be decoded responds to no handshake
		}
		if slices.ContainsFunc(x.Keys.Labels(), func(label string) bool { return spec.Keys.ContainsAny(x.Keys.Get(label)) }) {
			return true
		}
	}
	return false
}
