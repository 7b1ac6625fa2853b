// Package rotation creates a source's token, and rotates the token's key without refusing an event.
// Start at [SetToken] and [Rotation].
package rotation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/pkg/verify"
)

const (
	// stagedLabel marks a token key that verifies, but does not mint yet.
	stagedLabel = "staged"
	// retiredLabelLayout is the time layout of a label that records when a key stopped minting.
	retiredLabelLayout = "retired-20060102t150405"
	// retiredKeyRetention outlasts every token of a retired key: it covers the longest ttl, the
	// longest leeway, and an hour for an instance whose cached document is stale.
	retiredKeyRetention = 26 * time.Hour
)

// A Rotation changes the token key of one source.
type Rotation struct {
	Store  sources.Store
	Source string
}

// Replace makes a new current key immediately. The old key stays valid under keptLabel, unless
// revoke is true, which removes all old keys. staticToken is the new token to give to the sender,
// or "" if the token is dynamic.
func (r Rotation) Replace(ctx context.Context, revoke bool) (keptLabel, staticToken string, err error) {
	var key string
	err = r.edit(ctx, func(t *sources.TokenSpec) {
		if key == "" { // if the edit is retried, it must use the same key
			key, staticToken = newTokenKey(t.Type)
		}
		if revoke {
			clear(t.Keys)
		}
		keptLabel = cmp.Or(t.Keys.Replace(verify.Current, key), keptLabel)
	})
	return keptLabel, staticToken, err
}

// Stage is the first step of rotating a dynamic token's key. It stores a new key, so that every
// receiver has it before the issuer mints with it. It reuses the key of an unfinished rotation, and
// removes retired keys that are no longer needed.
func (r Rotation) Stage(ctx context.Context) error {
	return r.edit(ctx, func(t *sources.TokenSpec) {
		maps.DeleteFunc(t.Keys, func(label, _ string) bool {
			retired, err := time.Parse(retiredLabelLayout, label)
			return err == nil && time.Since(retired) > retiredKeyRetention
		})
		t.Keys[stagedLabel] = cmp.Or(t.Keys.Get(stagedLabel), secretdoc.NewKey())
	})
}

// Promote is the second step. It waits for every instance to read the staged key, and then makes that
// the minting key. The old key still verifies.
func (r Rotation) Promote(ctx context.Context, wait time.Duration) error {
	if err := pause.For(ctx, wait); err != nil {
		return fmt.Errorf("%w\nThe old key still mints. Run the same command to finish", err)
	}
	return r.edit(ctx, func(t *sources.TokenSpec) {
		staged := t.Keys.Get(stagedLabel)
		if staged != "" {
			t.Keys[time.Now().UTC().Format(retiredLabelLayout)] = t.Keys[verify.Current]
			t.Keys[verify.Current] = staged
			delete(t.Keys, stagedLabel)
		}
	})
}

func (r Rotation) edit(ctx context.Context, edit func(*sources.TokenSpec)) error {
	return sources.Edit(ctx, r.Store, func(document *sources.Document) error {
		return document.Change(r.Source, func(spec *sources.Spec) error {
			_, err := spec.TokenKeys()
			if err == nil {
				edit(spec.Token)
			}
			return err
		})
	})
}

// SetToken gives spec a token of tokenType, unless it has one. The type "none" removes the token.
// If SetToken creates a static token, it returns it, to be given to the sender.
func SetToken(spec *sources.Spec, tokenType string) (staticToken string, err error) {
	sender := spec.Sender()
	switch {
	case tokenType == "none":
		spec.Token = nil
		return "", nil
	case tokenType != sources.Static && tokenType != sources.Dynamic:
		return "", errors.New("--token must be none, static or dynamic")
	case tokenType == sources.Dynamic && sender.Console.Token == nil:
		return "", errors.New("this sender cannot fetch a dynamic token: use --token static")
	case spec.Token != nil && spec.Token.Type == tokenType:
		return "", nil
	}
	in, name := "header", cmp.Or(sender.Setup.TokenName, "security-token")
	if spec.Token != nil {
		in, name = spec.Token.In, spec.Token.Name
	} else if sender.Console.NoHeaders {
		in = "query"
	}
	key, staticToken := newTokenKey(tokenType)
	spec.Token = &sources.TokenSpec{Type: tokenType, In: in, Name: name, Keys: sources.Keys{verify.Current: key}}
	return staticToken, nil
}

// newTokenKey returns a random key. For a static token, the key is also the token.
func newTokenKey(tokenType string) (key, staticToken string) {
	if tokenType == sources.Dynamic {
		return secretdoc.NewKey(), ""
	}
	key = secretdoc.NewBase64Key() // the format that Sensedia requires
	return key, key
}
