package stack_test

import (
	"errors"
	"testing"
	"time"

	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/deadletter"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

func TestAStackSaysWhyItRecordsNoEvents(t *testing.T) {
	for want, outputs := range map[string]stack.Outputs{
		"earlier release":  {},
		"HistoryDays is 0": {HistoryTable: "history", HistoryDays: "0"},
		"has no worker":    {HistoryTable: "history", HistoryDays: "14", Delivery: "queue"},
		"<nil>":            {HistoryTable: "history", HistoryDays: "14", Delivery: "http"},
	} {
		s := stack.Stack{Outputs: outputs}
		expectError(t, s.CheckRecording(), want)
	}
}

func TestAStackWithoutAnOutputIsOutdated(t *testing.T) {
	var s stack.Stack
	if _, err := s.Destinations(); !errors.Is(err, stack.ErrOutdated) {
		t.Errorf("Destinations gave %v", err)
	}
	if _, err := s.History(); !errors.Is(err, stack.ErrOutdated) {
		t.Errorf("History gave %v", err)
	}
	if got := s.WorkerVersion(); got != 1 {
		t.Errorf("the worker's version is %d", got)
	}
}

func TestPropagationIsTheTTLPlusAQuarter(t *testing.T) {
	for ttl, want := range map[string]time.Duration{"20s": 25 * time.Second, "": 75 * time.Second} {
		s := stack.Stack{Outputs: stack.Outputs{SourcesTTL: ttl}}
		if got := s.PropagationDelay(); got != want {
			t.Errorf("a TTL of %q gives %s, want %s", ttl, got, want)
		}
	}
}

func TestOnlyALocalStackHasAPublicURL(t *testing.T) {
	s := stack.Stack{Outputs: stack.Outputs{WebhookURL: "https://tunnel.example.com/base/webhooks/"}}
	if got := s.PublicURL(); got != nil {
		t.Errorf("a deployed stack has %s", got)
	}
	s.Local = true
	if got := s.PublicURL(); got == nil || got.String() != "https://tunnel.example.com/base" {
		t.Errorf("a local stack has %v", got)
	}
}

func TestADeadLetterGetsTheReasonOfItsOwnDestination(t *testing.T) {
	s := newStack(t, "{}")
	table, err := s.History()
	must(t, err)
	envelope := event.Wrap(event.Event{Delivery: event.Delivery{Source: "shop", ID: "1", ReceivedAt: time.Now()}})
	record := func(destination string, outcome history.Outcome, reason string) {
		result := history.Result{
			Destination: destination, Outcome: outcome, At: time.Now(), Reason: reason,
			Attempt: &history.Attempt{Destination: destination, Error: reason},
		}
		report := history.Report{Envelope: envelope, Results: []history.Result{result}, Final: true}
		report.Envelope.Destination = destination
		recorder := history.Recorder{Table: table, Retention: time.Hour}
		must(t, recorder.Record(t.Context(), report))
	}
	expectReason := func(destination, want string) {
		t.Helper()
		letter := deadletter.Letter{Envelope: envelope}
		letter.Envelope.Destination = destination
		if got := s.DeadLetterReason(t.Context(), letter); got != want {
			t.Errorf("for %q: got %q, want %q", destination, got, want)
		}
	}

	expectReason("", "the worker's log says why, under its id")
	record("a", history.Rejected, "status 500")
	record("b", history.Rejected, "status 410")
	expectReason("", "a: status 500; b: status 410")
	expectReason("a", "status 500")
	record("b", history.Delivered, "")
	expectReason("b", "(handled since) status 410")
}
