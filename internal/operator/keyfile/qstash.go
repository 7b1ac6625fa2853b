package keyfile

import (
	"context"
	"fmt"
	"maps"
	"strings"

	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/pkg/verify"
)

// QStashKeys returns the current and next key of each QStash account, by label. If either is missing,
// both are fetched from QStash. With raw (the --raw flag), keys are not checked.
func QStashKeys(ctx context.Context, accounts []qstash.Account, raw bool) (keys sources.Keys, err error) {
	keys = sources.Keys{}
	for _, account := range accounts {
		current, next := account.Variable("CURRENT_SIGNING_KEY"), account.Variable("NEXT_SIGNING_KEY")
		if account.Current == "" || account.Next == "" {
			if !account.HasToken() {
				return nil, fmt.Errorf("give both %s and %s: with one key, a roll would refuse deliveries", current, next)
			}
			if account, err = account.Fetch(ctx); err != nil {
				return nil, err
			}
		}
		for _, key := range []struct{ variable, value string }{{current, account.Current}, {next, account.Next}} {
			err := checkKey(key.value, verify.About(verify.QStash{}))
			if err != nil && !raw {
				return nil, fmt.Errorf("%s %w\n%s", key.variable, err, RawHint)
			}
		}
		maps.Copy(keys, account.Keys())
	}
	return keys, nil
}

// QStashWarnings returns a warning for each key from [QStashKeys] that does not look like a QStash key.
func QStashWarnings(keys sources.Keys) (warnings []string) {
	for _, label := range keys.Labels() {
		reason := warningFor(keys[label], verify.About(verify.QStash{}))
		region, isNext := strings.CutSuffix(label, "next")
		if isNext && keys[label] == keys[region+verify.Current] {
			reason = "it is the same as the current one, so a roll would refuse deliveries"
		}
		if reason != "" {
			warnings = append(warnings, fmt.Sprintf("check the key %s, since %s", label, reason))
		}
	}
	return warnings
}
