package replay_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/replay"
	"example.com/hookgate/internal/operator/search"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

var fast = replay.Options{PerSecond: 1000}

// A fixture is a stack with a history and an inbox, and no functions.
type fixture struct {
	t     *testing.T
	aws   *emulator.Emulator
	stack *stack.Stack
	table *history.Table
}

// newFixture records count events that all arrived in the same millisecond.
func newFixture(t *testing.T, count int, intercept emulator.Interceptor) *fixture {
	aws, resources := localtest.AWS(t, intercept)
	outputs := stack.Outputs{QueueURL: resources.QueueURL, HistoryTable: resources.HistoryTable}
	f := &fixture{t: t, aws: aws, stack: &stack.Stack{Outputs: outputs, AWS: aws.Config()}}
	f.table = history.New(aws.Config(), resources.HistoryTable, time.Now)
	recorder := history.Recorder{Table: f.table, Bodies: bodies.New(aws.Config(), resources.Bucket), Retention: time.Hour}
	arrival := time.Now()
	for i := range count {
		delivery := event.Delivery{Source: "shop", ID: fmt.Sprint("evt_", i), ReceivedAt: arrival}
		f.must(recorder.Record(t.Context(), history.Report{
			Envelope: event.Wrap(event.Event{Delivery: delivery, Body: []byte("body of " + delivery.ID)}),
			Results:  []history.Result{{Outcome: history.Delivered, At: arrival}},
		}))
	}
	return f
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

// find returns a batch of the events that match form.
func (f *fixture) find(form search.Form) *replay.Batch {
	filter, err := form.Filter()
	f.must(err)
	events, _, err := search.Search{Filter: filter, History: f.table, Progress: func(int) {}}.Newest(f.t.Context(), 0)
	f.must(err)
	return replay.NewBatch(events...)
}

func (f *fixture) drainInbox() (envelopes []event.Envelope) {
	for _, message := range localtest.Drain(f.t, f.aws, f.stack.QueueURL) {
		e, err := event.Decode([]byte(message))
		f.must(err)
		envelopes = append(envelopes, e)
	}
	return envelopes
}

func TestRunQueuesEachEventOldestFirstWithTheOptions(t *testing.T) {
	f := newFixture(t, 4, nil)
	batch := f.find(search.Form{})
	var order []history.Summary
	options := replay.Options{Destination: "app", AsNew: true, PerSecond: 1000}
	f.must(batch.Run(t.Context(), f.stack, options, func(e history.Summary) { order = append(order, e) }))

	if len(order) != 4 || !slices.IsSortedFunc(order, history.CompareArrival) {
		t.Errorf("the order was %v", order)
	}
	if _, _, ok := batch.Remaining(); ok || batch.Queued() != 4 {
		t.Errorf("Queued is %d, and Remaining reports %t", batch.Queued(), ok)
	}
	replayIDs := map[string]bool{}
	for _, e := range f.drainInbox() {
		replayIDs[e.Replay] = true
		if e.ReplayTo != "app" || !e.ReplayAsNew || e.Text != "body of "+e.ID {
			t.Errorf("queued %+v", e)
		}
	}
	if len(replayIDs) != 4 {
		t.Errorf("got the replay ids %v, want a different id for each event", replayIDs)
	}
}

func TestAnInterruptedReplayResumesWithTheNextEvent(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var sends atomic.Int32
	f := newFixture(t, 8, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "sqs:SendMessage" && sends.Add(1) == 2 {
			cancel() // The second send must still complete and be counted.
		}
		next.ServeHTTP(w, r)
	})
	all := f.find(search.Form{}).Events
	batch := replay.NewBatch(all[1:7]...) // The first and last events must stay out of the resumed replay.
	err := batch.Run(ctx, f.stack, fast, nil)
	if !errors.Is(err, context.Canceled) || batch.Queued() != 2 || len(f.drainInbox()) != 2 {
		t.Fatalf("got %v after %d events", err, batch.Queued())
	}

	since, until, ok := batch.Remaining()
	rest := f.find(search.Form{Since: since, Until: until}).Events
	isSameEvent := func(a, b history.Summary) bool { return a.ID == b.ID }
	if !ok || !slices.EqualFunc(rest, all[3:7], isSameEvent) {
		t.Errorf("since %s until %s matches %v, want %v", since, until, rest, all[3:7])
	}
}

func TestRunStopsAtTheFirstFailedSend(t *testing.T) {
	var sends atomic.Int32
	f := newFixture(t, 3, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "sqs:SendMessage" && sends.Add(1) == 2 {
			http.Error(w, `{"__type": "AccessDenied"}`, http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
	batch := f.find(search.Form{})
	err := batch.Run(t.Context(), f.stack, fast, nil)
	failed := batch.Events[1]
	if !strings.Contains(fmt.Sprint(err), "queue the replay of "+failed.ID) || len(f.drainInbox()) != 1 {
		t.Errorf("got %v after %d events", err, batch.Queued())
	}
	since, _, _ := batch.Remaining()
	if since != failed.Cursor().String() {
		t.Errorf("the replay would resume at %s, and not at the failed event", since)
	}
}

func TestRunReportsAnExpiredRecord(t *testing.T) {
	batch := newFixture(t, 1, nil).find(search.Form{})
	err := batch.Run(t.Context(), newFixture(t, 0, nil).stack, fast, nil)
	if fmt.Sprint(err) != "the record of evt_0 has just expired" || batch.Queued() != 0 {
		t.Errorf("got %v after %d events", err, batch.Queued())
	}
}

func TestRunWaitsBetweenEvents(t *testing.T) {
	f := newFixture(t, 2, nil)
	batch := f.find(search.Form{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	onePerHour := replay.Options{PerSecond: 1 / time.Hour.Seconds()}
	err := batch.Run(ctx, f.stack, onePerHour, func(history.Summary) { time.AfterFunc(200*time.Millisecond, cancel) })
	if !errors.Is(err, context.Canceled) || batch.Queued() != 1 {
		t.Errorf("got %v after %d events", err, batch.Queued())
	}
}

func TestValidate(t *testing.T) {
	const needsForwarding = "--destination and --as-new are for a stack whose Delivery is http"
	for _, test := range []struct {
		options  replay.Options
		delivery string
		want     string
	}{
		{replay.Options{PerSecond: 1}, "handler", "<nil>"},
		{replay.Options{PerSecond: 1, AsNew: true}, "http", "<nil>"},
		{replay.Options{}, "http", "--rate must be above 0"},
		{replay.Options{PerSecond: math.NaN()}, "http", "--rate must be above 0"},
		{replay.Options{PerSecond: 1, AsNew: true}, "handler", needsForwarding},
		{replay.Options{PerSecond: 1, Destination: "app"}, "handler", needsForwarding},
		{replay.Options{PerSecond: 1, Destination: "app"}, "http", stack.ErrOutdated.Error()}, // The stack has no destinations secret.
	} {
		err := test.options.Validate(t.Context(), &stack.Stack{Outputs: stack.Outputs{Delivery: test.delivery}})
		if fmt.Sprint(err) != test.want {
			t.Errorf("%+v with Delivery %s: got %v, want %s", test.options, test.delivery, err, test.want)
		}
	}
}
