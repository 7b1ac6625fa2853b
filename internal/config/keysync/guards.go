package keysync

import (
	"context"
	"fmt"
	"strings"
	"time"

	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/config/sources"
)

// RefuseOtherAccounts returns an error if a source that is marked sync has none of these accounts'
// keys. That source belongs to another account or region, and key sync would overwrite its keys.
func RefuseOtherAccounts(ctx context.Context, store sources.Store, accounts []qstash.Account) error {
	document, err := sources.Load(ctx, store)
	if err != nil {
		return err
	}
	var accountKeys []string
	for _, account := range accounts {
		if account, err = account.Fetch(ctx); err != nil {
			return err
		}
		accountKeys = append(accountKeys, account.Current, account.Next)
	}
	isOther := func(_ string, spec sources.Spec) bool { return spec.Sync && !spec.Keys.HoldsAny(accountKeys...) }
	others := selectSources(document, isOther)
	if len(others) > 0 {
		return fmt.Errorf("nothing was scheduled: key sync would overwrite %s, whose keys are not these tokens'.\n"+
			"If it is the same account, name that source too. For another region, give both tokens with their prefixes", strings.Join(others, ", "))
	}
	return nil
}

// A VersionedStore also returns its contents before the last change, and the time of that change.
type VersionedStore interface {
	sources.Store
	LastChange(context.Context) (before []byte, at time.Time, err error)
}

// RefuseSecondRoll returns an error if the store's last change finished a roll of the source within
// the past hour. A roll that was killed just after its last write looks unfinished to the operator,
// who would otherwise roll twice.
func RefuseSecondRoll(ctx context.Context, store VersionedStore, name string, account qstash.Account) error {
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
