package worker

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
)

func stackWithQueues(t *testing.T, names ...string) *testStack {
	w := newTestStack(t)
	for _, name := range names {
		w.setDestination(name, ownQueue(name))
	}
	return w
}

func TestEachDestinationHasItsOwnQueueAttemptsAndDeadLetter(t *testing.T) {
	w := stackWithQueues(t, "shop", "audit")
	w.setDestination("audit", func(s *destinations.Spec) { s.MaxAttempts = new(5) })
	w.statuses["audit"] = 500
	w.process(w.send("jobs", "evt_1", "paid", "SECRET"))
	w.expectCalls("")
	w.expectStatus("evt_1", history.Waiting, "")
	if m := w.messagesIn("shop")[0]; m.envelope.Destination != "shop" || m.group != "jobs" {
		t.Errorf("got %+v", m)
	}

	w.drain("shop")
	for range 4 {
		w.process(w.messagesIn("audit")[0])
		w.expectStatus("evt_1", history.Retrying, "audit: the app answered 500")
	}
	w.drain("audit")
	w.expectStatus("evt_1", history.Dead, "audit: the app answered 500")
	if !slices.Equal(w.delayed, slices.Repeat([]string{"audit"}, 5)) {
		t.Errorf("the retries were delayed in %q", w.delayed)
	}

	w.calls, w.statuses["audit"] = nil, 200
	w.redrive(w.messagesIn(deadLetters)[0])
	w.drain(inbox, "shop", "audit")
	w.expectCalls("audit")
	w.expectStatus("evt_1", history.Handled, "")
}

func TestAFailedHandOverIsRetriedAndRepeatsNothing(t *testing.T) {
	w := stackWithQueues(t, "shop", "audit")
	m := w.send("jobs", "evt_1", "paid", "")
	w.down = "audit"
	w.process(m)
	w.expectStatus("evt_1", history.Retrying, "audit: hand the event over")
	w.down = ""
	w.drain(inbox, "shop", "audit")
	w.expectCalls("shop audit")
}

func TestAFullMessageIsHandedOverWithItsBodyInS3(t *testing.T) {
	w := stackWithQueues(t, "app")
	const margin = 10 // less than the field "destination" takes
	overhead := len(w.send("jobs", "evt_0", "paid", "x").text)
	body := strings.Repeat("x", bodies.MaxMessageSize-overhead-margin)
	w.process(w.send("jobs", "evt_1", "paid", body))
	if handed := w.messagesIn("app"); len(handed) != 1 || handed[0].envelope.S3 == nil {
		t.Fatalf("%d messages were handed over, or the body is not in S3", len(handed))
	}
	w.drain("app")
	if w.calls[0].body != body {
		t.Errorf("the app got %d bytes", len(w.calls[0].body))
	}
}

func TestACapturedRequestIsNotHandedOver(t *testing.T) {
	w := stackWithQueues(t, "app")
	for _, id := range []string{"evt_1", "forged"} {
		e := w.send("jobs", id, "paid", "").envelope
		e.Nonce = "jwt_1"
		w.process(w.put(e))
	}
	if len(w.messagesIn("app")) != 1 || w.recordOf("forged") != nil {
		t.Errorf("%d messages were handed over, or the forgery has a record", len(w.messagesIn("app")))
	}
}

func TestWhatBecomesOfAMessageWhoseDestinationHasChanged(t *testing.T) {
	for name, test := range map[string]struct {
		change        func(*testStack)
		called, queue string
		status        history.Status
		cause         string
	}{
		"its types no longer fit":   {func(w *testStack) { w.setDestination("app", types("other")) }, "app", "", history.Handled, ""},
		"it has lost its queue":     {func(w *testStack) { w.setDestination("app", func(s *destinations.Spec) { s.Queue = "" }) }, "app", "", history.Handled, ""},
		"it has another queue":      {func(w *testStack) { w.setDestination("app", ownQueue("new")) }, "app", "", history.Handled, ""},
		"it is paused":              {func(w *testStack) { w.setDestination("app", func(s *destinations.Spec) { s.Paused = true }) }, "", "app", history.Waiting, ""},
		"it is misconfigured":       {func(w *testStack) { w.setDestination("app", func(s *destinations.Spec) { s.Rate = "fast" }) }, "", "app", history.Retrying, "rate must be"},
		"it is gone":                {func(w *testStack) { w.setDestination("other"); delete(w.specs, "app") }, "", "", history.Dead, `no destination "app"`},
		"Delivery is no longer set": {func(w *testStack) { w.Destinations = nil }, "", "app", history.Retrying, "Delivery is not http"},
	} {
		t.Run(name, func(t *testing.T) {
			w := stackWithQueues(t, "app")
			w.Destinations.TTL = 0
			w.process(w.send("jobs", "evt_1", "paid", ""))
			m := w.messagesIn("app")[0]
			test.change(w)
			w.process(m)
			w.expectCalls(test.called)
			w.expectStatus("evt_1", test.status, test.cause)
			if m.queue != test.queue || (len(w.messagesIn(deadLetters)) == 1) != (test.status == history.Dead) {
				t.Errorf("the message is in %q, with %d dead letters", m.queue, len(w.messagesIn(deadLetters)))
			}
		})
	}
}

func TestAStaleDocumentNeitherDelaysNorDeadLettersAMessage(t *testing.T) {
	w := stackWithQueues(t, "app")
	w.setDestination("app", func(s *destinations.Spec) { s.Paused = true })
	m := w.send("jobs", "evt_1", "paid", "")
	w.process(m)
	w.setDestination("app", func(s *destinations.Spec) { s.Paused = false })
	w.drain("app")

	w.setDestination("new", ownQueue("new"))
	m.envelope.Destination = "new"
	forNew := w.put(m.envelope)
	forNew.queue, w.down = "new", "secret"
	w.process(forNew)
	w.down = ""
	w.drain("new")
	w.expectCalls("app new")
}

func TestAMisconfiguredDestinationsEventsWaitInItsOwnQueue(t *testing.T) {
	w := stackWithQueues(t, "app")
	w.setDestination("app", func(s *destinations.Spec) { s.URL = "ftp://app.example" })
	w.process(w.send("jobs", "evt_1", "paid", ""))
	if len(w.messagesIn(inbox)) != 0 || len(w.messagesIn("app")) != 1 {
		t.Errorf("%d messages are in the inbox, and %d in the destination's queue", len(w.messagesIn(inbox)), len(w.messagesIn("app")))
	}
}

func TestAQueueThatIsTheInboxMakesNoLoop(t *testing.T) {
	w := newTestStack(t)
	w.setDestination("app", ownQueue(inbox))
	w.process(w.send("jobs", "evt_1", "paid", ""))
	w.expectCalls("app")
}

func TestRequestsWaitForTheRateLimit(t *testing.T) {
	const events, interval = 6, 50 * time.Millisecond
	w := stackWithQueues(t, "app")
	w.setDestination("app", func(s *destinations.Spec) { s.Rate = "20/s" })
	for i := range events {
		w.process(w.send("jobs", fmt.Sprint("evt_", i), "paid", ""))
	}
	began := time.Now()
	var all sync.WaitGroup
	for _, m := range w.messagesIn("app") {
		all.Go(func() { w.process(m) })
	}
	all.Wait()

	if len(w.calls) != events || len(w.messagesIn("app")) > 0 {
		t.Fatalf("%d calls were made, and %d messages are left", len(w.calls), len(w.messagesIn("app")))
	}
	for i, call := range w.calls {
		if after := call.at.Sub(began); after < time.Duration(i)*interval-time.Millisecond {
			t.Errorf("call %d came after only %s", i, after)
		}
	}
}
