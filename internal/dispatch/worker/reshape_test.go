package worker

import (
	"strings"
	"testing"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/store/history"
)

func filter(text string) func(*destinations.Spec) {
	return func(s *destinations.Spec) { s.Filter = &text }
}

func transform(text string) func(*destinations.Spec) {
	return func(s *destinations.Spec) { s.Transform = &text }
}

// inboxAndQueue runs a test for a destination "app" without its own queue, and then with one.
func inboxAndQueue(t *testing.T, test func(*testing.T, *testStack)) {
	t.Run("from the inbox", func(t *testing.T) { test(t, newTestStack(t)) })
	t.Run("from its queue", func(t *testing.T) { test(t, stackWithQueues(t, "app")) })
}

func TestTheHistorySaysWhyAnEventWasFiltered(t *testing.T) {
	inboxAndQueue(t, func(t *testing.T, w *testStack) {
		w.setDestination("app", types("paid"), filter(".amount > 10"), transform("select(.name) | {name}"))
		for id, test := range map[string]struct{ eventType, body, reason string }{
			"evt_1": {"refunded", "{}", "its types"},
			"evt_2": {"paid", `{"amount": 5}`, "its filter"},
			"evt_3": {"paid", `{"amount": 50}`, "its transform"},
		} {
			w.send("shop", id, test.eventType, test.body)
			w.drain(inbox, "app")
			if got := w.recordOf(id); got.Status != history.Filtered || !strings.Contains(got.Destinations()[0].Reason, test.reason) {
				t.Errorf("%s: got %+v", id, got.Runs)
			}
		}
		w.expectCalls("")
	})
}

func TestATransformChangesOnlyWhatItsOwnAppGets(t *testing.T) {
	inboxAndQueue(t, func(t *testing.T, w *testStack) {
		const body = `{"name": "a", "card": 4242}`
		w.setDestination("app", transform("{name}"))
		w.setDestination("plain")
		w.send("shop", "evt_1", "paid", body)
		w.drain(inbox, "app")
		got := map[string]string{}
		for _, call := range w.calls {
			got[call.app] = call.body
		}
		if kept := w.recordOf("evt_1").Envelope.Text; got["app"] != `{"name":"a"}` || got["plain"] != body || kept != body {
			t.Errorf("the apps got %q, and the history has %s", got, kept)
		}
	})
}

func TestAnExpressionThatFailsKeepsTheEventForItsDestination(t *testing.T) {
	inboxAndQueue(t, func(t *testing.T, w *testStack) {
		w.setDestination("app", filter(".card.number"))
		w.setDestination("plain")
		w.send("shop", "evt_1", "paid", `{"card": "SECRET"}`)
		w.drain(inbox, "app")
		w.expectCalls("plain")
		w.expectStatus("evt_1", history.Dead, `app: the filter failed: jq reported an error: expected an object but got: string ("SECRET")`)

		w.setDestination("app", filter(".card"))
		w.redrive(w.messagesIn(deadLetters)[0])
		w.drain(inbox, "app")
		w.expectCalls("plain app")

		w.setDestination("app", filter("error")) // A duplicate is still dropped.
		w.Destinations.TTL = 0
		w.send("shop", "evt_1", "paid", "{}")
		w.drain(inbox, "app")
		w.expectStatus("evt_1", history.Handled, "")
		if n := len(w.messagesIn(deadLetters)); n > 0 {
			t.Errorf("there are %d dead letters", n)
		}
	})
}

func TestHowFiltersApplyToReplays(t *testing.T) {
	inboxAndQueue(t, func(t *testing.T, w *testStack) {
		w.setDestination("app", filter(".n > 1"), transform(".n"))
		w.statuses["app"] = 410
		small, dead := w.send("shop", "small", "paid", `{"n": 1}`).envelope, w.send("shop", "dead", "paid", `{"n": 2}`).envelope
		w.drain(inbox, "app")
		w.statuses["app"], w.calls = 200, nil

		w.setDestination("app", filter("false"))
		w.replay(dead, "")
		w.drain(inbox, "app")
		w.expectStatus("dead", history.Dead, "410")

		w.replay(small, "app")
		w.drain(inbox, "app")
		if len(w.calls) != 1 || w.calls[0].body != "1" {
			t.Errorf("a replay by name skips the filter, and not the transform: got %+v", w.calls)
		}

		// The worker that delivers may have an older cached document than the one that handed over.
		stale := destinations.NewCache(w.readDocument, w.Destinations.TTL, w.Log)
		stale.Preload(t.Context())
		w.setDestination("app", filter("true"))
		w.redrive(w.messagesIn(deadLetters)[0])
		w.drain(inbox)
		w.Destinations = stale
		w.drain("app")
		w.expectStatus("dead", history.Handled, "")
	})
}
