package worker

import (
	"context"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

func TestSuccessIsTrackedForEachDestination(t *testing.T) {
	w := newTestStack(t)
	for name, status := range map[string]int{"good": 200, "flaky": 503, "gone": 410} {
		w.setDestination(name)
		w.statuses[name] = status
	}
	m := w.send("shop", "evt_1", "paid", "SECRET")
	w.process(m)
	w.expectStatus("evt_1", history.Retrying, "flaky: the app answered 503; gone: the app answered 410")

	w.calls, w.statuses["flaky"] = nil, 200
	w.process(m)
	w.expectStatus("evt_1", history.Dead, "gone: the app answered 410")
	letters := w.messagesIn(deadLetters)
	if len(w.calls) != 2 || len(letters) != 1 || letters[0].text != m.text || letters[0].group != "shop" {
		t.Fatalf("got the calls %+v, and the dead letters %+v", w.calls, letters)
	}

	w.calls, w.statuses["gone"] = nil, 200
	w.redrive(letters[0])
	w.drain(inbox)
	w.expectCalls("gone")
	w.expectStatus("evt_1", history.Handled, "")
	if n := strings.Count(w.log.String(), `"ForwardFailed":1`); n != 3 {
		t.Errorf("%d failures were counted, want 3", n)
	}
}

func TestDestinationsAreCalledConcurrently(t *testing.T) {
	var both sync.WaitGroup
	both.Add(2)
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { both.Done(); both.Wait() }))
	defer server.Close()
	w := newTestStack(t)
	w.specs["a"], w.specs["b"] = destinations.SpecForAllSources(server.URL, w.key), destinations.SpecForAllSources(server.URL, w.key)
	w.process(w.send("shop", "evt_1", "paid", ""))
	w.expectStatus("evt_1", history.Handled, "")
}

func TestWhichDestinationsMatchAnEvent(t *testing.T) {
	misconfigured := func(s *destinations.Spec) { s.Timeout = "soon" }
	for name, test := range map[string]struct {
		change              func(*testStack)
		eventType, replayTo string
		called              string
		status              history.Status
		cause               string
	}{
		"a type that fits":            {eventType: "invoice.paid", called: "invoices", status: history.Handled},
		"a type that does not":        {eventType: "charge.paid", status: history.Filtered},
		"a source that none names":    {change: func(w *testStack) { delete(w.specs, "invoices") }, status: history.Retrying, cause: "no destination names this source"},
		"a replay to one":             {eventType: "invoice.paid", replayTo: "elsewhere", called: "elsewhere", status: history.Handled},
		"a replay to none":            {replayTo: "typo", status: history.Retrying, cause: "no such destination"},
		"a misconfigured one":         {change: func(w *testStack) { w.setDestination("bad", types("x"), misconfigured) }, eventType: "invoice.paid", called: "invoices", status: history.Retrying, cause: "bad: misconfigured"},
		"another's misconfigured one": {change: func(w *testStack) { w.setDestination("elsewhere", misconfigured) }, eventType: "invoice.paid", called: "invoices", status: history.Handled},
	} {
		t.Run(name, func(t *testing.T) {
			w := newTestStack(t)
			w.setDestination("invoices", sources("shop"), types("invoice.*"))
			w.setDestination("elsewhere", sources("repo"))
			if test.change != nil {
				test.change(w)
			}
			m := w.send("shop", "evt_1", test.eventType, "")
			if test.replayTo != "" {
				m = w.replay(m.envelope, test.replayTo)
			}
			w.process(m)
			w.expectCalls(test.called)
			w.expectStatus("evt_1", test.status, test.cause)
		})
	}
}

func TestAnOldEnvelopeIsChosenByTheTypeInItsBody(t *testing.T) {
	w := newTestStack(t)
	w.setDestination("invoices", types("invoice.*"))
	old := w.send("shop", "evt_1", "", `{"type": "invoice.paid"}`).envelope
	old.DedupeKey = ""
	w.process(w.put(old))
	w.expectCalls("invoices")
	if got := w.recordOf("evt_1"); got.Type != "invoice.paid" {
		t.Errorf("the record has the type %q", got.Type)
	}
}

func TestAReplayToAnUnrelatedDestinationLeavesTheOriginalWaiting(t *testing.T) {
	w := newTestStack(t)
	w.setDestination("unrelated", sources("repo"))
	original := w.send("shop", "evt_1", "paid", "")
	w.process(original)
	w.process(w.replay(original.envelope, "unrelated"))
	w.expectStatus("evt_1", history.Retrying, "no destination names this source")

	w.setDestination("app")
	w.process(original)
	w.expectCalls("unrelated app")
	w.expectStatus("evt_1", history.Handled, "")
}

func TestAnOutdatedCachedDocumentFiltersNothing(t *testing.T) {
	for name, again := range map[string]func(*testStack, *queued) *queued{
		"a replay":  func(w *testStack, m *queued) *queued { return w.replay(m.envelope, "") },
		"a redrive": func(w *testStack, m *queued) *queued { w.redrive(m); return m },
		"a retry":   func(_ *testStack, m *queued) *queued { return m },
	} {
		t.Run(name, func(t *testing.T) {
			w := newTestStack(t)
			w.setDestination("app", types("refunded"))
			m := w.send("shop", "evt_1", "paid", "")
			w.process(m)
			w.process(w.send("shop", "evt_2", "paid", "")) // uses up the re-read that a first attempt may ask for
			w.setDestination("app", types("*"))

			m = again(w, m)
			w.down = "secret"
			w.process(m)
			w.expectStatus("evt_1", history.Retrying, "cannot be re-read")
			w.down = ""
			w.process(m)
			w.expectCalls("app")
		})
	}
}

func TestTheHandlersDoneMarkerCountsForEveryDestination(t *testing.T) {
	w := newTestStack(t)
	w.setDestination("direct")
	w.setDestination("queued", ownQueue("queued"))
	m := w.send("shop", "evt_1", "paid", "")
	lease, err := w.Ledger.Lease(t.Context(), dedupe.KeysOf(m.envelope), "", time.Now())
	if err != nil || lease.MarkDone(t.Context()) != nil {
		t.Fatal(err)
	}
	w.drain(inbox, "queued")
	w.expectCalls("")
	if got := w.recordOf("evt_1"); got.Status != history.Handled || len(got.Destinations()) > 0 {
		t.Errorf("got %+v", got)
	}
}

func TestADoneMarkerCountsOnlyUnderItsDestinationsName(t *testing.T) {
	w := newTestStack(t)
	w.Destinations.TTL = 0
	w.setDestination("old")
	w.process(w.send("shop", "evt_1", "paid", ""))

	delete(w.specs, "old")
	w.setDestination("renamed")
	w.process(w.send("shop", "evt_1", "paid", ""))
	w.expectCalls("old renamed")

	handled := false
	w.Destinations = nil
	w.Handle = func(context.Context, event.Event) error { handled = true; return nil }
	w.process(w.send("shop", "evt_1", "paid", ""))
	if !handled {
		t.Error("a destination's done marker counted for the handler")
	}
}

func TestASingleDestinationCostsFiveCallsAndTheFirstThreeAreConcurrent(t *testing.T) {
	w := newTestStack(t)
	w.setDestination("app")
	e := w.send("shop", "evt_1", "paid", "").envelope
	e.Scheme, e.DedupeKey, e.Nonce = "qstash", "", "jwt_1"

	// The nonce, the lease and the read of the handler's marker each block until all three start.
	var firstCalls sync.WaitGroup
	firstCalls.Add(3)
	w.beforeCall = func(n int) {
		if n <= 3 {
			firstCalls.Done()
			firstCalls.Wait()
		}
	}
	w.process(w.put(e))
	w.expectCalls("app")
	slices.Sort(w.actions)
	if got := strings.Join(w.actions, " "); got != "dynamodb:GetItem"+strings.Repeat(" dynamodb:PutItem", 4) {
		t.Errorf("the calls were %s", got)
	}
}
