// Package destinations reads, validates and caches the destinations document: the secret that lists
// the apps, the events that each receives, and the keys that sign them. A [Spec] is a destination as
// stored, and a [Destination] is one that has been validated. Start at [New].
package destinations

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/platform/wildcard"
)

var (
	// ErrUnknown means that there is no destination with the given name.
	ErrUnknown = errors.New("unknown destination")

	// ErrBlank means that no destination has been added yet.
	ErrBlank = errors.New(`the destinations secret is empty: add one with "hookgate forward add"`)
)

var kind = secretdoc.Kind[Spec]{Field: "destinations", Entry: "destination", ErrUnknown: ErrUnknown, ErrBlank: ErrBlank}

// A Document is a destinations document.
type Document struct{ *secretdoc.Document[Spec] }

// Load returns the stored document.
func Load(ctx context.Context, store secretdoc.Store) (*Document, error) {
	d, err := kind.Load(ctx, store)
	return &Document{d}, err
}

// Edit applies edit to the stored document, by compare-and-swap. edit may run more than once.
func Edit(ctx context.Context, store secretdoc.Store, edit func(*Document) error) error {
	return kind.Edit(ctx, store, func(d *secretdoc.Document[Spec]) error { return edit(&Document{d}) })
}

// A Cache holds the destinations that this instance last read.
type Cache = secretdoc.Cache[Spec, List]

// NewCache returns a Cache that reads the document again when it is older than ttl.
func NewCache(read func(context.Context) ([]byte, error), ttl time.Duration, log *telemetry.Log) *Cache {
	build := func(d *secretdoc.Document[Spec]) *List { return new((&Document{d}).List()) }
	return &Cache{Kind: &kind, Build: build, Read: read, TTL: ttl, Log: log}
}

// Set validates spec, and adds or replaces the destination.
func (d *Document) Set(name string, spec Spec) error {
	if _, err := New(name, spec); err != nil {
		return err
	}
	return d.Put(name, spec)
}

// List returns every destination, including misconfigured ones. Those match every event that they
// might be meant to receive, so that such an event is retried and not marked done without them.
func (d *Document) List() List {
	var list List
	for _, name := range d.Names() {
		var destination *Destination
		spec, err := d.Spec(name)
		if err == nil {
			destination, err = New(name, spec)
		}
		if err != nil {
			text, _ := d.Text(name) // without any text, the destination matches every source
			destination = &Destination{Name: name, Spec: salvage(text), ConfigErr: err}
		}
		list = append(list, destination)
	}
	return list
}

// salvage returns what can still be read of a misconfigured destination's sources, queue, paused and
// maxAttempts. These fields decide which events wait for it, and where.
func salvage(text []byte) Spec {
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(text, &fields) // on failure, no field can be read
	read := func(name string, into any) bool {
		mayBeRepeated := bytes.Count(text, []byte(`"`+name+`"`)) > 1
		return !mayBeRepeated && json.Unmarshal(fields[name], into) == nil
	}
	var found Spec
	s := Spec{Sources: []string{All}}
	if read("sources", &found.Sources) && checkSources(found.Sources) == nil {
		s.Sources = found.Sources
	}
	if !read("queue", &found.Queue) || !isQueueURL(found.Queue) {
		return s
	}
	s.Queue = found.Queue
	s.Paused = read("paused", &found.Paused) && found.Paused
	if read("maxAttempts", &found.MaxAttempts) && found.CheckLimits() == nil {
		s.MaxAttempts = found.MaxAttempts
	}
	return s
}

// A List is a list of destinations, in the document's order.
type List []*Destination

// ForSource returns the destinations that receive a source's events.
func (l List) ForSource(source string) List {
	return l.where(func(d *Destination) bool {
		return slices.Contains(d.Spec.Sources, source) || slices.Contains(d.Spec.Sources, All)
	})
}

// ForType returns the destinations whose types match eventType, and those that have no types.
func (l List) ForType(eventType string) List {
	matches := func(pattern string) bool { return wildcard.Match(pattern, eventType) }
	return l.where(func(d *Destination) bool {
		return d.Spec.Types == nil || slices.ContainsFunc(d.Spec.Types, matches)
	})
}

// Named returns the destination of that name, or nil.
func (l List) Named(name string) *Destination {
	for _, d := range l {
		if d.Name == name {
			return d
		}
	}
	return nil
}

// Names returns the destinations' names.
func (l List) Names() []string {
	names := make([]string, len(l))
	for i, d := range l {
		names[i] = d.Name
	}
	return names
}

func (l List) where(keep func(*Destination) bool) (kept List) {
	for _, d := range l {
		if keep(d) {
			kept = append(kept, d)
		}
	}
	return kept
}
