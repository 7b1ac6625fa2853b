package search_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/search"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

type outcomes map[string]history.Outcome

type fixture struct {
	t *testing.T
	history.Recorder
	began time.Time
}

func newFixture(t *testing.T) fixture {
	aws, resources := localtest.AWS(t, nil)
	table := history.New(aws.Config(), resources.HistoryTable, time.Now)
	return fixture{t, history.Recorder{Table: table, Bodies: bodies.New(aws.Config(), resources.Bucket), Retention: time.Hour}, time.Now()}
}

// report records the final attempt at one message. An empty queue means the inbox.
func (r fixture) report(id, queue string, outcomes outcomes) {
	r.t.Helper()
	report := history.Report{Envelope: event.Wrap(event.Event{Delivery: event.Delivery{Source: "shop", ID: id, ReceivedAt: r.began}}), Final: true}
	report.Envelope.Destination = queue
	time.Sleep(2 * time.Millisecond) // the history's times have whole milliseconds
	for name, outcome := range outcomes {
		result := history.Result{Destination: name, Outcome: outcome, At: time.Now()}
		if outcome == history.Delivered || outcome == history.Rejected {
			result.Attempt = new(history.NewAttempt(result.At, 0, nil))
		}
		report.Results = append(report.Results, result)
	}
	if err := r.Record(r.t.Context(), report); err != nil {
		r.t.Fatal(err)
	}
}

func TestFindByTheStatusAtADestination(t *testing.T) {
	r := newFixture(t)
	for _, id := range []string{"new", "mixed", "half"} {
		r.report(id, "", outcomes{"app": history.HandedOver, "audit": history.HandedOver})
	}
	r.report("mixed", "app", outcomes{"app": history.Rejected})
	r.report("half", "app", outcomes{"app": history.Delivered})
	r.report("lone", "", outcomes{"app": history.Rejected, "audit": history.LeftOut})
	r.report("handler", "", outcomes{"": history.Delivered})

	for _, c := range []struct{ destination, status, want string }{
		{"", "waiting", "half:waiting mixed:dead new:waiting"},
		{"", "dead", "lone:dead mixed:dead"},
		{"", "handled", "handler:handled"},
		{" App ", "", "half:handled lone:dead mixed:dead new:waiting"},
		{"app", "waiting", "new:waiting"},
		{"app", "handled", "half:handled"},
		{"audit", "", "half:waiting mixed:waiting new:waiting"},
		{"audit", "dead", ""},
		{"audit", "filtered", "lone:filtered"},
		{"other", "", ""},
	} {
		filter, err := search.Form{Destination: c.destination, Status: c.status}.Filter()
		if err != nil {
			t.Fatal(err)
		}
		found, _, err := search.Search{Filter: filter, History: r.Table, Progress: func(int) {}}.Newest(t.Context(), 0)
		var got []string
		for _, e := range found {
			got = append(got, e.ID+":"+string(e.Status))
		}
		slices.Sort(got)
		if strings.Join(got, " ") != c.want || err != nil {
			t.Errorf("%+v: got %q, %v", c, got, err)
		}
	}
}

func TestAwaitWaitsForEachDestinationThatIsNotPaused(t *testing.T) {
	r := newFixture(t)
	audit := &destinations.Destination{Name: "audit"}
	expect := func() search.Expectation {
		expected, err := search.Expect(t.Context(), r.Table, "shop", "evt_1")
		if err != nil {
			t.Fatal(err)
		}
		expected.Destinations = destinations.List{audit}
		return expected
	}
	expected := expect()
	keepsWaiting := func(why string) {
		t.Helper()
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		defer cancel()
		if o, err := expected.Await(ctx, "evt_1"); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: got %+v, %v", why, o, err)
		}
	}
	returns := func(status history.Status, paused ...string) search.Outcome {
		t.Helper()
		o, err := expected.Await(t.Context(), "evt_1")
		if err != nil || o.Status != status || !slices.Equal(o.Paused, paused) {
			t.Fatalf("got %+v, %v", o, err)
		}
		return o
	}

	r.report("evt_1", "", outcomes{"app": history.HandedOver, "audit": history.HandedOver})
	r.report("evt_1", "app", outcomes{"app": history.Delivered})
	keepsWaiting("audit has not received it")
	audit.Spec.Paused = true
	returns(history.Waiting, "audit")
	audit.Spec.Paused = false
	r.report("evt_1", "audit", outcomes{"audit": history.Delivered})
	if returns(history.Handled).IsDuplicate {
		t.Error("the first request counts as a duplicate")
	}

	expected = expect()
	r.report("evt_1", "", outcomes{"app": history.HandedOver, "audit": history.HandedOver})
	keepsWaiting("a duplicate is queued")
	r.report("evt_1", "app", outcomes{"app": history.Duplicate})
	if !returns(history.Handled).IsDuplicate {
		t.Error("the second request does not count as a duplicate")
	}
}

func TestAnIDIsFoundWithSpaceAroundIt(t *testing.T) {
	r := newFixture(t)
	for _, id := range []string{"evt_1", "evt_2", " evt_2"} {
		r.report(id, "", outcomes{"app": history.Delivered})
	}
	for pasted, want := range map[string]string{" evt_1\r\n": "evt_1", "\u00a0evt_1": "evt_1", " evt_2": " evt_2"} {
		found, err := search.Search{History: r.Table}.ByID(t.Context(), pasted, "")
		if err != nil || len(found) != 1 || found[0].ID != want {
			t.Errorf("%q: got %v, %v", pasted, found, err)
		}
	}
}
