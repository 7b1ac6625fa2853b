package keysync

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/config/qstash/qstashtest"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/store/secret"
)

func TestMain(m *testing.M) { localtest.WithFunctions{M: m}.Run() }

var document = fmt.Sprintf(`{"sources": {"jobs": {"scheme": "qstash", "sync": true, "keys": {"current": %q, "next": %q}}}}`,
	qstashtest.Key(0), qstashtest.Key(1))

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func keysIn(t *testing.T, store sources.Store) sources.Keys {
	t.Helper()
	d, err := sources.Load(t.Context(), store)
	must(t, err)
	spec, err := d.Spec("jobs")
	must(t, err)
	return spec.Keys
}

func pairAfter(rolls int) sources.Keys {
	return sources.Keys{"current": qstashtest.Key(rolls), "next": qstashtest.Key(rolls + 1)}
}

func TestDeliveriesFlowThroughThreeRolls(t *testing.T) {
	t.Parallel()
	api := qstashtest.Start()
	defer api.Close()
	var alarms, accepted atomic.Int32
	stack := localtest.Start(t, local.Options{NoWorker: true, Instances: 2, Log: func(e local.LogEntry) {
		if e.Field("NextKeyUsed") != "" {
			alarms.Add(1)
		}
	}}, document)
	from, err := stack.Sender(t.Context(), "jobs")
	must(t, err)

	var flowing sync.WaitGroup
	var done atomic.Bool
	flowing.Go(func() {
		for !done.Load() {
			// A forgery uses up the re-read that could otherwise hide a missing key.
			from.Key = "sig_forged"
			_, _ = from.Send(t.Context(), sender.Delivery{})
			from.Key = qstashtest.Key(api.Rolls())
			if response, err := from.Send(t.Context(), sender.Delivery{}); !response.OK() {
				t.Errorf("after %d rolls: %s, %v", api.Rolls(), response, err)
			}
			accepted.Add(1)
			time.Sleep(5 * time.Millisecond)
		}
	})
	for range 3 {
		if err := (Roll{Store: stack.Sources, Account: api.Account(), Source: "jobs", Wait: 2 * time.Second, Progress: func(string) {}}).Run(t.Context()); err != nil {
			t.Error(err)
		}
	}
	done.Store(true)
	flowing.Wait()
	if !maps.Equal(keysIn(t, stack.Sources), pairAfter(3)) || accepted.Load() < 3 || alarms.Load() > 0 {
		t.Errorf("%d rolls, %d deliveries, %d of them under a next key", api.Rolls(), accepted.Load(), alarms.Load())
	}
}

// A roll is killed at each call that it makes, both before and after the call
// has its effect.
func TestARollSurvivesBeingKilledAtAnyStep(t *testing.T) {
	t.Parallel()
	for step, killed := int32(1), true; killed; step++ {
		ctx, kill := context.WithCancel(t.Context())
		var steps atomic.Int32
		steps.Store(-1) // calls during set-up are not counted
		fatal := func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			switch steps.Add(2) - step {
			case 0:
				next.ServeHTTP(httptest.NewRecorder(), r)
				fallthrough
			case 1:
				kill()
				panic(http.ErrAbortHandler)
			}
			next.ServeHTTP(w, r)
		}
		aws, _ := localtest.AWS(t, func(_ emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
			if ctx.Err() == nil && steps.Load() >= 0 {
				fatal(w, r, next)
			} else {
				next.ServeHTTP(w, r)
			}
		})
		api := qstashtest.Start()
		front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fatal(w, r, api) }))
		store := secret.New(aws.Config(), "sources")
		must(t, store.Replace(t.Context(), []byte(document)))
		steps.Store(0)

		roll := Roll{Store: store, Account: qstash.Account{Token: qstashtest.Token, URL: front.URL}, Source: "jobs", Progress: func(string) {}}
		killed = roll.Run(ctx) != nil
		kill()
		keys := keysIn(t, store)
		if keys.LabelOf(qstashtest.Key(api.Rolls())) == "" {
			t.Errorf("killed at step %d, the receiver does not have the key that QStash signs with", step)
		}
		if !maps.Equal(keys, pairAfter(1)) { // after the last write, the CLI refuses to run again
			roll.Account = api.Account()
			must(t, roll.Run(t.Context()))
		}
		if api.Rolls() != 1 || !maps.Equal(keysIn(t, store), pairAfter(1)) {
			t.Errorf("killed at step %d and run again, QStash has rolled %d times", step, api.Rolls())
		}
		if !killed && step < 20 {
			t.Errorf("a whole roll has only %d steps", step)
		}
		front.Close()
		api.Close()
	}
}

func TestSyncWritesOnlyChangesAndContinuesAfterAFailingRegion(t *testing.T) {
	var writes atomic.Int32
	aws, _ := localtest.AWS(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "secretsmanager:PutSecretValue" {
			writes.Add(1)
		}
		next.ServeHTTP(w, r)
	})
	api := qstashtest.Start()
	defer api.Close()
	store := secret.New(aws.Config(), "sources")
	must(t, store.Replace(t.Context(), []byte(document)))
	accounts := []qstash.Account{{Region: "us-east-1", Token: "revoked", URL: api.URL}, api.Account()}

	for rolls := range 2 {
		changed, err := Sync(t.Context(), store, accounts, isMarkedSync)
		if err == nil || !strings.Contains(err.Error(), "check US_EAST_1_QSTASH_TOKEN") {
			t.Errorf("got %v", err)
		}
		if len(changed) != rolls || int(writes.Load()) != 1+rolls || !maps.Equal(keysIn(t, store), pairAfter(rolls)) {
			t.Errorf("after %d rolls: changed %v in %d writes", rolls, changed, writes.Load()-1)
		}
		api.Roll()
	}
}

func TestStorePairRemovesTheAccountsOldKeys(t *testing.T) {
	plain := qstash.Account{Pair: qstash.Pair{Current: "k1", Next: "k2"}}
	regional := qstash.Account{Region: "us", Pair: plain.Pair}
	for name, test := range map[string]struct {
		account    qstash.Account
		keys, want sources.Keys
	}{
		"a token gains a prefix": {regional, sources.Keys{"current": "k0", "next": "k1"}, sources.Keys{"us-current": "k1", "us-next": "k2"}},
		"another region stays":   {regional, sources.Keys{"current": "e1"}, sources.Keys{"current": "e1", "us-current": "k1", "us-next": "k2"}},
		"a roll is under way":    {plain, sources.Keys{Retiring: "k0", "current": "k1"}, sources.Keys{Retiring: "k0", "current": "k1", "next": "k2"}},
		"a roll was abandoned":   {plain, sources.Keys{Retiring: "old", "current": "k0", "next": "k1"}, sources.Keys{"current": "k1", "next": "k2"}},
	} {
		storePair(test.keys, test.account)
		if !maps.Equal(test.keys, test.want) {
			t.Errorf("%s: got %v, want %v", name, test.keys, test.want)
		}
	}
}
