// Package keysync keeps the keys of QStash sources up to date. QStash has a pair of signing keys,
// current and next, and a roll makes next current and creates a new next. [Sync] copies the pair into
// the sources, [Job] does so on a schedule, and [Roll] rolls it without refusing an event.
package keysync

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/pkg/verify"
)

// Sync copies each account's pair into the QStash sources that filter selects, and returns the names
// of those that changed. If one account or source fails, the others are still synced.
func Sync(ctx context.Context, store sources.Store, accounts []qstash.Account, filter Filter) (changed []string, err error) {
	var failures []error
	err = sources.Edit(ctx, store, func(document *sources.Document) error {
		changed, failures = nil, nil
		names := selectSources(document, filter)
		if len(names) == 0 {
			return nil
		}
		// Fetch after reading the document. If a roll happens in between, this write then loses
		// its compare-and-swap and runs again, instead of storing the older pair.
		var fetched []qstash.Account
		for _, account := range accounts {
			account, err := account.Fetch(ctx)
			failures = append(failures, err)
			if err == nil {
				fetched = append(fetched, account)
			}
		}
		for _, name := range names {
			var hasChanged bool
			err := document.Change(name, func(spec *sources.Spec) error {
				for _, account := range fetched {
					if !IsInSync(spec.Keys, account) {
						storePair(spec.Keys, account)
						hasChanged = true
					}
				}
				return nil
			})
			failures = append(failures, err)
			if err == nil && hasChanged {
				changed = append(changed, name)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return changed, errors.Join(failures...)
}

// CheckSameAccounts returns an error if a source that is marked sync has none of these accounts'
// keys. That source belongs to another account or region, and key sync would overwrite its keys.
func CheckSameAccounts(ctx context.Context, store sources.Store, accounts []qstash.Account) error {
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
	isOther := func(_ string, spec sources.Spec) bool { return spec.Sync && !spec.Keys.ContainsAny(accountKeys...) }
	others := selectSources(document, isOther)
	if len(others) > 0 {
		return fmt.Errorf("nothing was scheduled: key sync would overwrite %s, whose keys are not these tokens'.\n"+
			"If it is the same account, name that source too. For another region, give both tokens with their prefixes", strings.Join(others, ", "))
	}
	return nil
}

// IsInSync reports whether keys have the account's pair, under the usual labels or under those that
// a [Roll] in progress uses.
func IsInSync(keys sources.Keys, account qstash.Account) bool {
	hasPairUnder := func(currentRole, nextRole string) bool {
		return keys.HasKeyUnder(account.Label(currentRole), account.Current) && keys.HasKeyUnder(account.Label(nextRole), account.Next)
	}
	return hasPairUnder(verify.Current, "next") || hasPairUnder(Retiring, verify.Current)
}

// storePair stores the account's pair. It also removes that account's keys under labels that no
// later sync would overwrite, since those would stay valid forever.
func storePair(keys sources.Keys, account qstash.Account) {
	isInPair := func(label string) bool {
		return keys.HasKeyUnder(label, account.Current) || keys.HasKeyUnder(label, account.Next)
	}
	// Remove the retiring key of an unfinished roll, if QStash has rolled again since.
	if !isInPair(account.Label(verify.Current)) {
		delete(keys, account.Label(Retiring))
	}
	// Remove the same pair under other labels, as when a token gains its region's prefix.
	for _, label := range keys.Labels() {
		prefix, isCurrent := strings.CutSuffix(label, verify.Current)
		if isCurrent && (isInPair(label) || isInPair(prefix+"next")) {
			delete(keys, label)
			delete(keys, prefix+"next")
		}
	}
	maps.Copy(keys, account.Keys())
}

// A Filter reports whether to include a source.
type Filter func(name string, spec sources.Spec) bool

func isMarkedSync(_ string, spec sources.Spec) bool { return spec.Sync }

// selectSources returns the names of the QStash sources that filter includes.
func selectSources(document *sources.Document, filter Filter) []string {
	return slices.DeleteFunc(document.Names(), func(name string) bool {
		spec, err := document.Spec(name)
		return err != nil || !spec.CanSync() || !filter(name, spec)
	})
}

// A Job is the key-sync function. It syncs the sources that are marked sync.
type Job struct {
	Sources    sources.Store
	ReadTokens func(context.Context) ([]byte, error) // reads the secret with QStash's API tokens
	Log        *telemetry.Log
}

// Run is the Lambda handler. It returns any failure, so that the alarm on Lambda's errors fires.
func (j Job) Run(ctx context.Context) error {
	var line telemetry.Line
	defer j.Log.Write(ctx, "sync", &line)

	changed, err := j.sync(ctx)
	line.Set("source", strings.Join(changed, ","))
	switch {
	case err != nil:
		line.Set("outcome", "failed")
		line.Set("check", err.Error())
		line.Raise(slog.LevelError)
	case len(changed) > 0:
		line.Set("outcome", "changed")
	default:
		line.Set("outcome", "unchanged")
	}
	return err
}

func (j Job) sync(ctx context.Context) ([]string, error) {
	// A new stack has no marked source and no token yet, which is not a failure.
	document, err := sources.Load(ctx, j.Sources)
	if err != nil || len(selectSources(document, isMarkedSync)) == 0 {
		return nil, err
	}
	text, err := j.ReadTokens(ctx)
	if err != nil {
		return nil, err
	}
	accounts, err := qstash.Parse(text)
	accounts = slices.DeleteFunc(accounts, func(a qstash.Account) bool { return !a.HasToken() })
	if err == nil && len(accounts) == 0 {
		err = errors.New("there is no QSTASH_TOKEN")
	}
	if err != nil {
		return nil, fmt.Errorf(`the token secret: %w: fill it with "hookgate keys sync NAME --schedule"`, err)
	}
	return Sync(ctx, j.Sources, accounts, isMarkedSync)
}
