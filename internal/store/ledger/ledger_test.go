package ledger

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/internal/store/dynamo"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

type rig struct {
	*Ledger
	t   *testing.T
	now time.Time
}

func newRig(t *testing.T, intercept emulator.Interceptor) *rig {
	aws, resources := localtest.AWS(t, intercept)
	r := &rig{t: t, now: time.Now()}
	r.Ledger = New(aws.Config(), resources.LedgerTable, func() time.Time { return r.now })
	return r
}

func envelope(source, id, body string) event.Envelope {
	return event.Wrap(event.Event{Delivery: event.Delivery{Source: source, ID: id}, Body: []byte(body)})
}

var first = envelope("jobs", "msg_1", "")

func (r *rig) lease(e event.Envelope, want error) *Lease {
	r.t.Helper()
	return r.leaseFor("", e, want)
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func TestAnEventIsDoneForFourteenDays(t *testing.T) {
	r := newRig(t, nil)
	r.must(r.lease(first, nil).MarkDone(t.Context()))
	for _, other := range []event.Envelope{
		envelope("orders", "msg_1", ""), envelope("jobs", "msg_1", "x"), envelope("jobs", strings.Repeat("long", 2000), ""),
	} {
		r.lease(other, nil)
	}
	r.now = r.now.Add(retention)
	r.lease(first, ErrDone)
	r.now = r.now.Add(time.Second)
	r.lease(first, nil)
}

func TestALeaseEndsByReleaseOrJustAfterItsDeadline(t *testing.T) {
	r := newRig(t, nil)
	r.must(r.lease(first, nil).Release(t.Context()))
	crashed := r.lease(first, nil)
	r.now = r.now.Add(11 * time.Second)
	r.lease(first, ErrLeased)
	r.now = r.now.Add(time.Second)
	r.lease(first, nil)

	r.must(crashed.Release(t.Context())) // too late: another worker has the lease
	r.lease(first, ErrLeased)
}

func TestOneOfManyGetsTheLease(t *testing.T) {
	r := newRig(t, nil)
	var winners atomic.Int32
	var all sync.WaitGroup
	for range 16 {
		all.Go(func() {
			if _, err := r.Lease(t.Context(), dedupe.KeysOf(first), "", r.now.Add(time.Minute)); err == nil {
				winners.Add(1)
			}
		})
	}
	all.Wait()
	if winners.Load() != 1 {
		t.Errorf("%d workers got the lease", winners.Load())
	}
}

func TestAClaimSurvivesALostResponse(t *testing.T) {
	var puts atomic.Int32
	r := newRig(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "dynamodb:PutItem" && puts.Add(1)%2 == 1 {
			next.ServeHTTP(httptest.NewRecorder(), r)
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		next.ServeHTTP(w, r)
	})
	r.lease(first, nil)
	for _, want := range []bool{true, false} {
		if got, err := r.ClaimTokenRequest(t.Context(), "orders", "abc"); got != want || err != nil {
			t.Errorf("ClaimTokenRequest = %v, %v, want %v", got, err, want)
		}
	}
}

func TestANonceBelongsToItsFirstID(t *testing.T) {
	r := newRig(t, nil)
	for _, test := range []struct {
		source, id string
		want       bool
	}{{"jobs", "a", true}, {"jobs", "b", false}, {"jobs", "a", true}, {"other", "b", true}} {
		if got, err := r.ClaimNonce(t.Context(), event.Envelope{Delivery: event.Delivery{Source: test.source, Nonce: "jwt_1", ID: test.id}}); got != test.want || err != nil {
			t.Errorf("%+v: got %v, %v", test, got, err)
		}
	}
}

// These items are frozen. If this test fails, fix the code and not the items.
func TestStoredItemsStillCount(t *testing.T) {
	const (
		a       = "ca978112ca1bbdcafac231b39a23dc4da786eff8147c4e72b9807785afee48bb" // SHA-256 of "a"
		nothing = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
	)
	r := newRig(t, nil)
	for pk, holder := range map[string]string{"event#jobs#" + a + "#" + nothing: "done", "nonce#jobs#" + a: a, "token#orders#abc": "x"} {
		expiresAt := dynamo.Number(r.now.Add(time.Hour).Unix())
		r.must(r.table.Put(t.Context(), dynamo.Item{"pk": dynamo.String(pk), "holder": dynamo.String(holder), "expiresAt": expiresAt}))
	}
	r.lease(envelope("jobs", "a", ""), ErrDone)
	attacker, _ := r.ClaimNonce(t.Context(), event.Envelope{Delivery: event.Delivery{Source: "jobs", Nonce: "a", ID: "b"}})
	owner, _ := r.ClaimNonce(t.Context(), event.Envelope{Delivery: event.Delivery{Source: "jobs", Nonce: "a", ID: "a"}})
	unused, err := r.ClaimTokenRequest(t.Context(), "orders", "abc")
	if attacker || !owner || unused || err != nil {
		t.Errorf("attacker %v, owner %v, token unused %v, error %v", attacker, owner, unused, err)
	}
}

func TestAnItemUnderTheLegacyKeyCountsUntilItExpires(t *testing.T) {
	r := newRig(t, nil)
	old := envelope("payments", "evt_1", "")
	old.Scheme = "stripe"
	today := old
	today.DedupeKey = dedupe.Key(verify.About(verify.Stripe{}), event.Event{Delivery: old.Delivery})

	lease := r.lease(old, nil)
	r.lease(today, ErrLeased)
	r.must(lease.MarkDone(t.Context()))
	r.lease(today, ErrDone)

	r.now = r.now.Add(retention + time.Second)
	r.must(r.lease(today, nil).MarkDone(t.Context()))
	r.lease(old, ErrDone)
}

func (r *rig) leaseFor(destination string, e event.Envelope, want error) *Lease {
	r.t.Helper()
	lease, err := r.Lease(r.t.Context(), dedupe.KeysOf(e), destination, r.now.Add(10*time.Second))
	if !errors.Is(err, want) {
		r.t.Fatalf("%s: got %v, want %v", destination, err, want)
	}
	return lease
}

func TestEachDestinationHasItsOwnLeaseAndDoneMarker(t *testing.T) {
	r := newRig(t, nil)
	shop := r.leaseFor("shop", first, nil)
	r.leaseFor("shop", first, ErrLeased)
	r.must(r.leaseFor("audit", first, nil).Release(t.Context()))
	r.must(shop.MarkDone(t.Context()))
	r.leaseFor("shop", first, ErrDone)
	r.leaseFor("audit", first, nil)
}

func TestAReplayMarksTheOriginalOnlyWhereItSucceeded(t *testing.T) {
	r := newRig(t, nil)
	replay := first
	replay.Replay = "replay_1"
	r.must(r.leaseFor("shop", replay, nil).MarkDone(t.Context()))
	r.leaseFor("shop", replay, ErrDone)
	r.leaseFor("shop", first, ErrDone)
	r.leaseFor("audit", first, nil)
}

func TestTheHandlersLeaseOrDoneMarkerCountsForEveryDestination(t *testing.T) {
	r := newRig(t, nil)
	whole := r.lease(first, nil)
	r.leaseFor("shop", first, ErrLeased)
	r.must(whole.Release(t.Context()))
	r.must(r.leaseFor("shop", first, nil).Release(t.Context())) // the refused lease left nothing behind

	r.must(whole.MarkDone(t.Context()))
	r.leaseFor("shop", first, ErrEventDone)
}

func TestADestinationsDoneMarkerUnderAPresetsFormerRuleCounts(t *testing.T) {
	r := newRig(t, nil)
	former := dedupe.Keys{Lease: "former", Event: "former", Run: "former"}
	today := dedupe.Keys{Lease: "today", Event: "today", Run: "today", Legacy: "former", LegacyIsPerDestination: true}
	lease, err := r.Lease(t.Context(), former, "shop", r.now)
	r.must(err)
	r.must(lease.MarkDone(t.Context()))
	for destination, want := range map[string]error{"shop": ErrEventDone, "audit": nil} {
		if _, err := r.Lease(t.Context(), today, destination, r.now); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", destination, err, want)
		}
	}
}
