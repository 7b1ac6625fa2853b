package tour

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"

	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
)

// QStashKeys returns the signing keys from QStash's standard environment variables, if any.
func QStashKeys(environ []string) (sources.Keys, error) {
	accounts, err := qstash.FromEnviron(environ)
	keys := sources.Keys{}
	for _, account := range accounts {
		maps.Copy(keys, account.Keys())
	}
	maps.DeleteFunc(keys, func(_, key string) bool { return key == "" })
	return keys, err
}

// AddSources adds the tour's sources to an empty store, with random keys: "jobs" from QStash, and
// "orders" from Sensedia with a dynamic token. Whether or not the store was empty, it then copies
// qstashKeys into "jobs".
func AddSources(ctx context.Context, store sources.Store, qstashKeys sources.Keys) error {
	return sources.Edit(ctx, store, func(document *sources.Document) error {
		if len(document.Names()) == 0 {
			if err := errors.Join(document.Set("jobs", jobs()), document.Set("orders", orders())); err != nil {
				return err
			}
		}
		spec, _ := document.Spec("jobs")
		if spec.Scheme != "qstash" || len(qstashKeys) == 0 {
			return nil
		}
		return document.Change("jobs", func(spec *sources.Spec) error {
			maps.Copy(spec.Keys, qstashKeys)
			return nil
		})
	})
}

func jobs() sources.Spec {
	keys := sources.Keys{"current": "sig_" + rand.Text(), "next": "sig_" + rand.Text()}
	return sources.Spec{Scheme: "qstash", Keys: keys}
}

func orders() sources.Spec {
	return sources.Spec{
		Scheme:     "sensedia",
		Keys:       sources.Keys{"current": secretdoc.NewKey()},
		Issuer:     new("acme"),
		Subscriber: new("2b4a56aa-0000-4000-8000-000000000000"),
		Token: &sources.TokenSpec{
			Type: sources.Dynamic, In: "header", Name: "security-token",
			Keys: sources.Keys{"current": secretdoc.NewKey()},
		},
	}
}
