// Package apps manages a stack's destinations, which are the user's own apps. It edits the destinations
// document and keeps the companion stack's queues in step with it. Start at [Add] and [Change].
package apps

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/operator/companion"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/pkg/verify"
)

// Load returns the stack's destinations document.
func Load(ctx context.Context, s *stack.Stack) (*destinations.Document, error) {
	store, err := s.Destinations()
	if err != nil {
		return nil, err
	}
	return destinations.Load(ctx, store)
}

// Find returns the named destination, which may be misconfigured.
func Find(ctx context.Context, s *stack.Stack, name string) (*destinations.Destination, error) {
	document, err := Load(ctx, s)
	if err != nil {
		return nil, err
	}
	d := document.List().Named(name)
	if d == nil {
		return nil, notFoundError(ctx, s, document, name)
	}
	return d, nil
}

// notFoundError lists the destinations. If name is a source's, it lists those of that source.
func notFoundError(ctx context.Context, s *stack.Stack, document *destinations.Document, name string) error {
	ofSource := document.List().ForSource(name).Names()
	if _, err := s.SourceSpec(ctx, name); err == nil && len(ofSource) > 0 {
		return fmt.Errorf("there is no destination of that name: %s is a source, so name one of its destinations: %s",
			name, strings.Join(ofSource, ", "))
	}
	return fmt.Errorf(`there is no destination of that name (there is: %s): add it with "hookgate forward add"`,
		cmp.Or(strings.Join(document.Names(), ", "), "none"))
}

func editDocument(ctx context.Context, s *stack.Stack, edit func(*destinations.Document) error) error {
	store, err := s.Destinations()
	if err != nil {
		return err
	}
	return destinations.Edit(ctx, store, edit)
}

// Add stores a new destination. It calls onStored, if not nil, as soon as the destination and its key
// are stored, because a later step can still fail. It returns [ErrUnconfirmed] if the write failed
// but may have been applied.
func Add(ctx context.Context, s *stack.Stack, name string, spec destinations.Spec, onStored func(), report companion.Report) error {
	add := func(document *destinations.Document) error {
		if !slices.Contains(document.Names(), name) {
			return putValid(document, name, spec)
		}
		// A retry after a lost response finds the key that the first attempt stored.
		old, _ := document.Spec(name)
		if old.Keys.ContainsAny(spec.Keys.Get(verify.Current)) {
			return nil
		}
		return fmt.Errorf(`%s exists: change it with "hookgate forward set", get a new key with "hookgate forward rotate", or remove it first`, name)
	}
	return change{name: name, edit: add, onStored: onStored}.commit(ctx, s, report)
}

// Change edits one destination, stores the result if it is valid, and updates its queue to match.
func Change(ctx context.Context, s *stack.Stack, name string, edit func(*destinations.Spec), report companion.Report) error {
	set := func(document *destinations.Document) error {
		spec, err := editableSpec(ctx, s, document, name)
		if err != nil {
			return err
		}
		edit(&spec)
		return putValid(document, name, spec)
	}
	err := change{name: name, edit: set}.commit(ctx, s, report)
	if err == nil {
		warnAboutUnmanagedQueue(ctx, s, name, report)
	}
	return err
}

func editableSpec(
	ctx context.Context, s *stack.Stack, document *destinations.Document, name string,
) (destinations.Spec, error) {
	spec, err := document.Spec(name)
	if errors.Is(err, destinations.ErrUnknown) {
		return spec, notFoundError(ctx, s, document, name)
	}
	if err != nil {
		return spec, fmt.Errorf("%w\nRemove the destination and add it again, or correct it in the secret", err)
	}
	if spec.Keys == nil {
		spec.Keys = secretdoc.Keys{}
	}
	return spec, nil
}

// changeKeys edits a destination's keys. It skips the companion stack, which does not use keys.
func changeKeys(ctx context.Context, s *stack.Stack, name string, edit func(*destinations.Spec) error) error {
	return editDocument(ctx, s, func(document *destinations.Document) error {
		spec, err := editableSpec(ctx, s, document, name)
		if err != nil {
			return err
		}
		if err := edit(&spec); err != nil {
			return err
		}
		return document.Set(name, spec)
	})
}

// Rotate makes key the current key and returns it. If key is empty, Rotate generates one. If the scheme
// allows several signatures, the old keys keep signing too, so that the app can switch later.
func Rotate(ctx context.Context, s *stack.Stack, name, key string) (string, error) {
	err := changeKeys(ctx, s, name, func(spec *destinations.Spec) error {
		generated, err := spec.NewKey()
		key = cmp.Or(key, generated)
		spec.Keys.Replace(verify.Current, key)
		return err
	})
	return key, err
}

// FinishRotation removes every key except the current one, and returns the removed labels.
func FinishRotation(ctx context.Context, s *stack.Stack, name string) (dropped []string, err error) {
	err = changeKeys(ctx, s, name, func(spec *destinations.Spec) error {
		for _, label := range spec.Keys.Labels() {
			if label != verify.Current {
				dropped = append(dropped, label)
				delete(spec.Keys, label)
			}
		}
		return nil
	})
	return slices.Compact(slices.Sorted(slices.Values(dropped))), err // a retried edit repeats labels
}

// Pause stops delivery to a destination and leaves its events queued. On AWS it can take minutes.
func Pause(ctx context.Context, s *stack.Stack, name string, report companion.Report) error {
	return Change(ctx, s, name, func(spec *destinations.Spec) { spec.Paused = true }, report)
}

// Resume undoes [Pause].
func Resume(ctx context.Context, s *stack.Stack, name string, report companion.Report) error {
	return Change(ctx, s, name, func(spec *destinations.Spec) { spec.Paused = false }, report)
}
