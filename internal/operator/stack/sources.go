package stack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/pkg/verify"
)

// SourceSpec returns a source as it is stored.
func (s *Stack) SourceSpec(ctx context.Context, name string) (sources.Spec, error) {
	document, err := sources.Load(ctx, s.Sources)
	if err != nil {
		return sources.Spec{}, err
	}
	return SpecIn(document, name)
}

// SpecIn is [sources.Document.Spec] with errors that tell the user what to do.
func SpecIn(document *sources.Document, name string) (sources.Spec, error) {
	spec, err := document.Spec(name)
	if errors.Is(err, sources.ErrUnknown) {
		return spec, fmt.Errorf(`there is no source of that name (there is: %s): add it with "hookgate source add"`,
			cmp.Or(strings.Join(document.Names(), ", "), "none"))
	}
	if err != nil {
		return spec, fmt.Errorf("%w\nRemove the source and add it again, or correct it in the secret", err)
	}
	return spec, nil
}

// ChangeSource edits one source, and returns its new settings.
func (s *Stack) ChangeSource(ctx context.Context, name string, edit func(*sources.Spec) error) (stored sources.Spec, err error) {
	err = sources.Edit(ctx, s.Sources, func(document *sources.Document) error {
		if _, err := SpecIn(document, name); err != nil {
			return err
		}
		return document.Change(name, func(spec *sources.Spec) error {
			readableBefore := s.CheckReadable(*spec) == nil
			err := edit(spec)
			stored = *spec
			if err == nil && readableBefore { // an existing problem must not block a key change
				return s.CheckReadable(*spec)
			}
			return err
		})
	})
	return stored, err
}

// CheckReadable returns [ErrOutdated] if the stack's receiver is too old to read spec.
func (s *Stack) CheckReadable(spec sources.Spec) error {
	needed, feature := spec.NeededVersion()
	if needed > parseVersion(s.SourcesVersion) {
		return fmt.Errorf("the receiver cannot read %s, and answers 503 for such a source: %w", feature, ErrOutdated)
	}
	return nil
}

// SourceOptions returns the options that the stack's functions use to read a source.
func (s *Stack) SourceOptions() sources.Options { return sources.Options{AllowPublicKeys: s.Local} }

// CheckNotPublished fails if the stack is deployed and any key is a vendor's published test key.
func (s *Stack) CheckNotPublished(keys ...string) error {
	i := slices.IndexFunc(keys, sources.IsPublished)
	if !s.Local && i >= 0 {
		return fmt.Errorf("that is a public key that %s gives out for tests, with which anyone can sign: take your own from its console", verify.PublisherOf(keys[i]))
	}
	return nil
}

// URLOf returns the public URL that a source's sender posts to.
func (s *Stack) URLOf(name string, spec sources.Spec) string {
	if spec.URL != "" || s.WebhookURL == "" {
		return spec.URL
	}
	return s.WebhookURL + name
}

// AddSource stores a new source. Adding an identical source again succeeds, so retries are safe.
func (s *Stack) AddSource(ctx context.Context, name string, spec sources.Spec) error {
	if err := s.CheckReadable(spec); err != nil {
		return err
	}
	return sources.Edit(ctx, s.Sources, func(document *sources.Document) error {
		old, _ := document.Spec(name)
		if slices.Contains(document.Names(), name) && !reflect.DeepEqual(old, spec) {
			return SourceExistsError(name)
		}
		return document.Set(name, spec)
	})
}

// SourceExistsError returns the error for a source name that is already in use.
func SourceExistsError(name string) error {
	return fmt.Errorf(`%s exists: change it with "hookgate source set" or "hookgate keys set", or remove it first`, name)
}

// A Listing describes a source. It has fingerprints in place of keys, and no other secret.
type Listing struct {
	Name       string             `json:"name"`
	Scheme     string             `json:"scheme,omitempty"`
	URL        string             `json:"url,omitempty"`
	ConsoleURL string             `json:"consoleUrl,omitempty"` // to paste into the sender's console
	Keys       map[string]string  `json:"keys,omitempty"`
	Sync       bool               `json:"sync,omitempty"`
	Token      string             `json:"token,omitempty"`
	TokenKeys  map[string]string  `json:"tokenKeys,omitempty"`
	Answer     *verify.Answer     `json:"answer,omitempty"`
	Reply      *sources.ReplySpec `json:"reply,omitempty"`
	ID         verify.Place       `json:"id,omitempty"`
	Type       verify.Place       `json:"type,omitempty"`
	UniqueID   bool               `json:"uniqueId,omitempty"`
	Warnings   []string           `json:"warnings,omitempty"`
	Fault      string             `json:"fault,omitempty"` // the configuration error, if any
}

// DescribeSource describes one source of document.
func (s *Stack) DescribeSource(document *sources.Document, name string) Listing {
	source, err := document.Source(name, s.SourceOptions())
	if err != nil {
		return Listing{Name: name, Fault: err.Error()}
	}
	spec := source.Spec
	l := Listing{
		Name: name, Scheme: spec.Scheme, URL: s.URLOf(name, spec), Keys: spec.Keys.Fingerprints(), Sync: spec.Sync,
		ID: spec.ID, Type: spec.Type, UniqueID: spec.UniqueID, Warnings: source.IneffectiveSettings(),
	}
	l.ConsoleURL = spec.ConsoleURL(l.URL)
	if spec.Reply == nil {
		l.Answer = source.Answer
	} else {
		l.Reply = &sources.ReplySpec{Destination: spec.Reply.Destination, Timeout: source.ReplyTimeout.String()}
	}
	if source.Skipped != nil {
		l.Warnings = append(l.Warnings, source.SkipWarning().Error())
	}
	if spec.Token != nil {
		l.Token, l.TokenKeys = spec.Token.Type, spec.Token.Keys.Fingerprints()
	}
	return l
}
