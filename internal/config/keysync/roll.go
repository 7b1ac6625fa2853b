package keysync

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/pkg/verify"
)

// Retiring is the role of the key that a roll is replacing. That key is a roll's only state. If
// QStash still reports it as current, QStash has yet to rotate. If not, it must not rotate again.
const Retiring = "retiring"

// ErrOtherAccount stops a roll before it has changed anything. It also occurs for a source that
// has missed two rolls, which cannot be distinguished from one of another account.
var ErrOtherAccount = errors.New("the source holds neither of this account's keys, so the token may be another account's")

// A Roll replaces an account's current key, in Source and in every other source that has it.
// If it is interrupted, the receivers keep working, and running it again finishes it.
type Roll struct {
	Store   sources.Store
	Account qstash.Account
	Source  string
	// Wait is how long a change to the document takes to reach every instance.
	Wait time.Duration
	// Progress reports progress to the operator.
	Progress func(message string)
}

// Run rolls the keys, or finishes an earlier roll. Callers test for [ErrOtherAccount].
func (r Roll) Run(ctx context.Context) error {
	retiring, alreadyRotated, err := r.prepare(ctx)
	if err != nil {
		return err
	}
	if alreadyRotated {
		r.Progress("QStash already rotated for an earlier roll. Finishing that one, without rotating again.")
	} else if err := r.rotate(ctx, retiring); err != nil {
		return err
	}
	return r.finish(ctx, retiring)
}

// prepare stores QStash's current key as retiring, and its next key as current. Relabelling the
// next key now keeps the rotation from firing the alarm for requests signed with a next key.
func (r Roll) prepare(ctx context.Context) (retiring string, alreadyRotated bool, err error) {
	err = r.edit(ctx, func(document *sources.Document, account qstash.Account) error {
		spec, err := document.Spec(r.Source)
		if err != nil {
			return err
		}
		if !spec.Keys.ContainsAny(account.Current, account.Next) {
			return ErrOtherAccount
		}
		label := account.Label(Retiring)
		retiring = spec.Keys.Get(label)
		alreadyRotated = retiring != "" && !spec.Keys.HasKeyUnder(label, account.Current)
		if alreadyRotated {
			return nil
		}
		retiring = account.Current
		return r.changeKeys(document, []string{account.Current, account.Next}, func(keys sources.Keys) {
			keys[label] = account.Current
			keys[account.Label(verify.Current)] = account.Next
			delete(keys, account.Label("next"))
		})
	})
	return retiring, alreadyRotated, err
}

// rotate waits until every instance has the prepared keys, and then tells QStash to rotate.
func (r Roll) rotate(ctx context.Context, retiring string) error {
	r.Progress("Today's pair is stored. Waiting " + r.Wait.String() + " for every warm instance to read it.")
	if err := pause.For(ctx, r.Wait); err != nil {
		return err
	}
	// Someone else may have rolled during the wait.
	account, err := r.Account.Fetch(ctx)
	if err != nil || account.Current != retiring {
		return err
	}
	if err := r.Account.Rotate(ctx); err != nil {
		return err
	}
	r.Progress("QStash has rotated. Waiting for deliveries under the old key to arrive.")
	return pause.For(ctx, r.Wait/4)
}

// finish removes the retiring key, and stores QStash's new pair.
func (r Roll) finish(ctx context.Context, retiring string) error {
	return r.edit(ctx, func(document *sources.Document, account qstash.Account) error {
		if account.Current == retiring {
			return errors.New("QStash still reports the old key as current")
		}
		return r.changeKeys(document, []string{retiring}, func(keys sources.Keys) {
			maps.DeleteFunc(keys, func(label, _ string) bool { return keys.HasKeyUnder(label, retiring) })
			storePair(keys, account)
		})
	})
}

// edit is [sources.Edit] with QStash's pair, which it fetches after each read of the document.
func (r Roll) edit(ctx context.Context, edit func(*sources.Document, qstash.Account) error) error {
	return sources.Edit(ctx, r.Store, func(document *sources.Document) error {
		account, err := r.Account.Fetch(ctx)
		if err != nil {
			return err
		}
		return edit(document, account)
	})
}

// changeKeys edits the keys of Source, and of each source that has any of sharedKeys.
func (r Roll) changeKeys(document *sources.Document, sharedKeys []string, edit func(sources.Keys)) error {
	isAffected := func(name string, spec sources.Spec) bool {
		return name == r.Source || spec.Keys.ContainsAny(sharedKeys...)
	}
	for _, name := range selectSources(document, isAffected) {
		err := document.Change(name, func(spec *sources.Spec) error {
			edit(spec.Keys)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// A VersionedStore also returns its contents before the last change, and the time of that change.
type VersionedStore interface {
	sources.Store
	LastChange(context.Context) (before []byte, at time.Time, err error)
}

// CheckNoRecentRoll returns an error if the store's last change finished a roll of the source within
// the past hour. A roll that was killed just after its last write looks unfinished to the operator,
// who would otherwise roll twice.
func CheckNoRecentRoll(ctx context.Context, store VersionedStore, name string, account qstash.Account) error {
	before, at, err := store.LastChange(ctx)
	if err != nil || time.Since(at) > time.Hour {
		return err
	}
	document, err := sources.Load(ctx, store)
	if err != nil {
		return err
	}
	current, err := document.Spec(name)
	if err != nil {
		return err
	}
	var previous sources.Spec
	if document, err := sources.Parse(before); err == nil {
		previous, _ = document.Spec(name) // if the source was missing, no roll was in progress
	}
	label := account.Label(Retiring)
	if previous.Keys.Get(label) != "" && current.Keys.Get(label) == "" {
		return fmt.Errorf("a roll of %s finished %s ago: give --again if you mean to roll once more", name, time.Since(at).Round(time.Second))
	}
	return nil
}
