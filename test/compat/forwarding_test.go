package compat

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

// destinationsDocument has every field of the first release that forwards.
const destinationsDocument = `{"destinations": {
	"shop":    {"url": "APP/shop", "sources": ["*"], "types": ["paid", "push"], "keys": {"current": "KEY"}},
	"billing": {"url": "APP/billing", "sources": ["payments"], "types": ["pai*"],
	            "keys": {"current": "KEY", "next": "whsec_bmV4dC1uZXh0LW5leHQtbmV4dC1uZXh0LW5leHQ="},
	            "headers": {"X-Team": "billing"}, "timeout": "5s", "appendPath": true}
}}`

// An app is the server of every destination. A request's path names the destination.
type app struct {
	url string

	mu       sync.Mutex
	statuses map[string]int // by destination or by event id; otherwise 200
	calls    []call
}

type call struct {
	destination string
	header      http.Header
	body        []byte
}

func startApp(t *testing.T) *app {
	a := &app{statuses: map[string]int{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		destination := strings.Trim(r.URL.Path, "/")
		a.mu.Lock()
		defer a.mu.Unlock()
		a.calls = append(a.calls, call{destination, r.Header, body})
		w.WriteHeader(max(a.statuses[destination], a.statuses[r.Header.Get("Hookgate-Id")], http.StatusOK))
	}))
	t.Cleanup(server.Close)
	a.url = server.URL
	return a
}

func (a *app) setStatus(destinationOrID string, status int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.statuses[destinationOrID] = status
}

// expect returns the calls since its last use, and checks that they went to those destinations.
func (a *app) expect(t *testing.T, destinations ...string) []call {
	t.Helper()
	a.mu.Lock()
	defer a.mu.Unlock()
	calls := a.calls
	a.calls = nil
	slices.SortFunc(calls, func(a, b call) int { return strings.Compare(a.destination, b.destination) })
	if !slices.EqualFunc(calls, destinations, func(c call, want string) bool { return c.destination == want }) {
		var got []string
		for _, c := range calls {
			got = append(got, c.destination)
		}
		t.Fatalf("the calls went to %v, want %v", got, destinations)
	}
	return calls
}

func deployWithApp(t *testing.T, b binaries) (*deployment, *app) {
	d, a := deploy(t, b, "http"), startApp(t)
	secret, err := d.OperatorView().Destinations()
	must(t, err)
	const key = "whsec_Y3VycmVudC1jdXJyZW50LWN1cnJlbnQtY3VycmVudA=="
	text := strings.NewReplacer("APP", a.url, "KEY", key).Replace(destinationsDocument)
	must(t, secret.Replace(t.Context(), []byte(text)))
	return d, a
}

func payment(id, eventType string) sender.Delivery {
	return sender.Delivery{ID: id, Body: fmt.Appendf(nil, `{"id": %q, "type": %q}`, id, eventType)}
}

// recordOf returns the event's record, which must have that status.
func recordOf(t *testing.T, s *stack.Stack, id string, status history.Status) *history.Record {
	t.Helper()
	table, err := s.History()
	must(t, err)
	records, err := table.Find(t.Context(), id)
	must(t, err)
	if len(records) != 1 {
		t.Fatalf("%s has %d records", id, len(records))
	}
	if records[0].Status != status {
		t.Fatalf("%s is %s, want %s", id, records[0].Status, status)
	}
	return records[0]
}

func testDoneMarkersOfDestinations(t *testing.T, b binaries) {
	d, a := deployWithApp(t, b)
	for _, failure := range []int{http.StatusInternalServerError, http.StatusGone} {
		id := fmt.Sprint("evt_", failure)
		a.setStatus("billing", failure)
		message := d.old.receive(d.old.sender("payments"), payment(id, "paid"))
		d.old.attempt(message)
		before := a.expect(t, "billing", "shop")[0]

		a.setStatus("billing", http.StatusOK)
		d.current.process(message) // the retry, or the redrive
		after := a.expect(t, "billing")[0]
		if after.header.Get("Webhook-Id") != before.header.Get("Webhook-Id") {
			t.Errorf("%s: the webhook-id has changed", id)
		}
		if after.header.Get("X-Team") != "billing" || len(strings.Fields(after.header.Get("Webhook-Signature"))) != 2 {
			t.Errorf("%s: the destination's headers or keys are missing", id)
		}
		attempts := recordOf(t, d.OperatorView(), id, history.Handled).Attempts
		if len(attempts) != 3 {
			t.Errorf("%s has the attempts %+v, want the release's two and one more", id, attempts)
		}
	}
}

func testForwardedEvents(t *testing.T, b binaries) {
	d, a := deployWithApp(t, b)
	for source, destinations := range map[string][]string{"payments": {"billing", "shop"}, "repo": {"shop"}} {
		delivery := payment("evt_"+source, "paid")
		message := d.old.receive(d.old.sender(source), delivery)
		d.old.process(message)
		a.expect(t, destinations...)

		d.current.process(message)
		d.current.process(d.current.receive(d.current.sender(source), delivery))
		a.expect(t)
		recordOf(t, d.OperatorView(), delivery.ID, history.Handled)
	}
}

func testReplays(t *testing.T, b binaries) {
	d, a := deployWithApp(t, b)
	a.setStatus("billing", http.StatusGone)
	deadLetter := d.old.receive(d.old.sender("payments"), payment("evt_1", "paid"))
	d.old.process(deadLetter)
	a.expect(t, "billing", "shop")

	a.setStatus("billing", http.StatusOK)
	envelope, err := event.Decode([]byte(deadLetter))
	must(t, err)
	envelope.Replay, envelope.ReplayTo = "replay_1", "billing"
	replay, err := envelope.Encode()
	must(t, err)
	d.old.process(replay)
	a.expect(t, "billing")

	d.current.process(replay)
	d.current.process(deadLetter)
	a.expect(t)
	recordOf(t, d.OperatorView(), "evt_1", history.Handled)
}

func testHistoryRecords(t *testing.T, b binaries) {
	d, a := deployWithApp(t, b)
	a.setStatus("retrying", http.StatusInternalServerError)
	a.setStatus("dead", http.StatusGone)
	note := strings.Repeat("big ", 500_000)
	big := sender.Delivery{ID: "big", Body: fmt.Appendf(nil, `{"id": "big", "type": "paid", "note": %q}`, note)}
	events := []struct {
		delivery sender.Delivery
		status   history.Status
		attempts int
		cause    string
	}{
		{payment("handled", "paid"), history.Handled, 2, ""},
		{payment("retrying", "paid"), history.Retrying, 2, "500"},
		{payment("dead", "paid"), history.Dead, 2, "410"},
		{payment("filtered", "refunded"), history.Filtered, 0, ""},
		{big, history.Handled, 2, ""},
	}
	for _, want := range events {
		d.old.attempt(d.old.receive(d.old.sender("payments"), want.delivery))
		record := recordOf(t, d.OperatorView(), want.delivery.ID, want.status)
		if len(record.Attempts) != want.attempts || !strings.Contains(record.Cause(), want.cause) {
			t.Errorf("%s has the attempts %+v, and the cause %q", record.ID, record.Attempts, record.Cause())
		}
		e, err := d.OperatorView().OpenEvent(t.Context(), record.Envelope)
		if err != nil || !bytes.Equal(e.Body, want.delivery.Body) {
			t.Errorf("%s: its body is not whole: %v", record.ID, err)
		}
	}
}
