package listen

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/smithy-go"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/search"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

func TestMain(m *testing.M) {
	retryDelay = time.Millisecond
	os.Exit(m.Run())
}

type fixture struct {
	Listener
	t        *testing.T
	recorder history.Recorder
	start    time.Time
	posts    chan Post
	warnings chan string
	awsDown  atomic.Bool  // makes every DynamoDB query fail
	closures atomic.Int32 // how many more connections the app's port closes immediately
}

// A restartingPort closes connections as a container's port does while its app is down.
type restartingPort struct {
	net.Listener
	closures *atomic.Int32
}

func (p restartingPort) Accept() (net.Conn, error) {
	for {
		conn, err := p.Listener.Accept()
		if err != nil || p.closures.Add(-1) < 0 {
			return conn, err
		}
		conn.Close()
	}
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	f := &fixture{t: t, start: time.Now(), posts: make(chan Post, 100), warnings: make(chan string, 100)}
	aws, resources := localtest.AWS(t, func(call emulator.Call, w http.ResponseWriter, request *http.Request, next http.Handler) {
		if f.awsDown.Load() && strings.HasSuffix(call.Action, "Query") {
			http.Error(w, "{}", http.StatusBadRequest)
			return
		}
		next.ServeHTTP(w, request)
	})
	f.recorder = history.Recorder{Table: history.New(aws.Config(), resources.HistoryTable, time.Now), Bodies: bodies.New(aws.Config(), resources.Bucket), Retention: time.Hour}

	app := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		switch request.Header.Get("Hookgate-Id") {
		case "poison":
			panic(http.ErrAbortHandler)
		case "rejected":
			w.WriteHeader(http.StatusInternalServerError)
		}
	}))
	app.Listener = restartingPort{app.Listener, &f.closures}
	app.Start()
	t.Cleanup(app.Close)
	to, err := destinations.New("listen", destinations.SpecForAllSources(app.URL, destinations.NewKey()))
	if err != nil {
		t.Fatal(err)
	}
	f.Listener = Listener{To: to, Client: forward.NewClient(), Posted: func(p Post) { f.posts <- p }, Search: search.Search{
		History: f.recorder.Table, Open: f.recorder.Bodies.Unpack, Progress: func(int) {}, Warn: func(err error) { f.warnings <- err.Error() },
	}}
	return f
}

// record adds an event whose arrival is given in milliseconds after the start of the test.
func (f *fixture) record(id string, arrival time.Duration) {
	f.t.Helper()
	f.recordResult(id, arrival, history.Result{Outcome: history.Delivered})
}

func (f *fixture) recordResult(id string, arrival time.Duration, result history.Result) {
	f.t.Helper()
	delivery := event.Delivery{Source: "shop", ID: id, ReceivedAt: f.start.Add(arrival * time.Millisecond)}
	envelope := event.Wrap(event.Event{Delivery: delivery, Body: []byte("body")})
	envelope.Destination = result.Destination
	result.At = time.Now()
	report := history.Report{Envelope: envelope, Results: []history.Result{result}}
	if err := f.recorder.Record(f.t.Context(), report); err != nil {
		f.t.Fatal(err)
	}
}

// listen runs the listener, and calls beforeFirstPoll once it is ready.
func (f *fixture) listen(beforeFirstPoll func()) {
	ready, resume, ended := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	f.Ready = func() {
		close(ready)
		<-resume
	}
	go func() { ended <- f.Run(f.t.Context()) }()
	select {
	case <-ready:
	case err := <-ended:
		f.t.Fatal(err)
	}
	f.t.Cleanup(func() {
		if err := <-ended; !errors.Is(err, context.Canceled) {
			f.t.Error(err)
		}
	})
	defer close(resume)
	beforeFirstPoll()
}

func next[T any](t *testing.T, values chan T) (value T) {
	t.Helper()
	select {
	case value = <-values:
	case <-time.After(time.Minute):
		t.Fatal("nothing came")
	}
	return value
}

func (f *fixture) expectDelivered(ids ...string) {
	f.t.Helper()
	for _, id := range ids {
		if p := next(f.t, f.posts); p.ID != id || p.Response.Status != http.StatusOK {
			f.t.Fatalf("got %s with %v, want %s delivered", p.ID, p.Err, id)
		}
	}
}

func (f *fixture) expectWarning(text string) {
	f.t.Helper()
	if warning := next(f.t, f.warnings); !strings.Contains(warning, text) {
		f.t.Errorf("got the warning %q, want %q", warning, text)
	}
}

func TestEventsArePostedOnceInTheirOrderOfArrival(t *testing.T) {
	f := newFixture(t)
	f.Search.Since = f.start.Add(-time.Hour)
	f.record("earlier", 0)
	f.listen(func() {
		f.record("third", 3)
		f.record("second", 2)
		f.record("first", 1)
	})
	f.expectDelivered("earlier", "first", "second", "third")
	f.record("last", 4)
	f.expectDelivered("last")
}

func TestAnOlderEventThatChangesIsPostedOnlyForAStatusFilter(t *testing.T) {
	const earlier = -600_000 // ten minutes, in milliseconds
	for status, want := range map[history.Status][]string{"": {"new"}, history.Handled: {"older", "new"}} {
		t.Run(string(status), func(t *testing.T) {
			f := newFixture(t)
			f.Search.Status = status
			f.recordResult("older", earlier, history.Result{Outcome: history.Rejected})
			f.listen(func() {
				f.record("older", earlier)
				f.record("new", 1)
			})
			f.expectDelivered(want...)
		})
	}
}

func TestAnEventThatChangesAfterItWasPostedIsNotPostedAgain(t *testing.T) {
	f := newFixture(t)
	f.Search.Status = history.Handled
	f.listen(func() { f.record("first", 1) })
	f.expectDelivered("first")
	f.recordResult("first", 1, history.Result{Destination: "app", Outcome: history.Rejected})
	f.recordResult("first", 1, history.Result{Destination: "app", Outcome: history.Delivered})
	f.record("second", 2)
	f.expectDelivered("second")
}

func TestAnErrorResponseIsReportedAndNotRetried(t *testing.T) {
	f := newFixture(t)
	f.listen(func() {
		f.record("rejected", 1)
		f.record("next", 2)
	})
	p := next(t, f.posts)
	if p.ID != "rejected" || p.Response.Status != http.StatusInternalServerError || p.Err == nil {
		t.Errorf("got %s with %d, %v", p.ID, p.Response.Status, p.Err)
	}
	f.expectDelivered("next")
}

func TestAnExpiredBodyIsReportedAndNotRetried(t *testing.T) {
	f := newFixture(t)
	f.failToOpen(1, bodies.ErrGone)
	f.listen(func() {
		f.record("bad", 1)
		f.record("next", 2)
	})
	p := next(t, f.posts)
	if p.ID != "bad" || !errors.Is(p.Err, bodies.ErrGone) {
		t.Errorf("got %s with %v", p.ID, p.Err)
	}
	f.expectDelivered("next")
}

func TestAPortThatAcceptsAndClosesIsWaitedFor(t *testing.T) {
	f := newFixture(t)
	f.closures.Store(10 * maxClosures)
	f.listen(func() {
		f.record("first", 1)
		f.record("second", 2)
	})
	f.expectDelivered("first", "second")
	f.expectWarning("closed before an answer. Waiting for the app")
}

func TestAnEventThatCrashesTheAppIsGivenUp(t *testing.T) {
	f := newFixture(t)
	f.listen(func() {
		f.record("poison", 1)
		f.record("next", 2)
	})
	if p := next(t, f.posts); p.ID != "poison" || !strings.Contains(fmt.Sprint(p.Err), "this event may crash it") {
		t.Errorf("got %s with %v", p.ID, p.Err)
	}
	f.expectDelivered("next")
}

func TestPollsThatFailLoseNothing(t *testing.T) {
	f := newFixture(t)
	f.listen(func() { f.awsDown.Store(true) })
	f.expectWarning("Trying again until it works")
	f.record("meanwhile", 1)
	f.awsDown.Store(false)
	f.expectDelivered("meanwhile")
}

// failToOpen makes the body of the event "bad" fail to open the given number of times.
func (f *fixture) failToOpen(times int32, cause error) {
	var failures atomic.Int32
	f.Search.Open = func(ctx context.Context, e event.Envelope) (event.Event, error) {
		if e.ID == "bad" && failures.Add(1) <= times {
			return event.Event{}, cause
		}
		return f.recorder.Bodies.Unpack(ctx, e)
	}
}

func TestAnUnreadableBodyBlocksNoOtherEvent(t *testing.T) {
	denied := &smithy.OperationError{ServiceID: "S3", OperationName: "GetObject", Err: errors.New("AccessDenied")}
	for name, c := range map[string]struct {
		search   string
		failures int32
		cause    error
		warning  string
		posts    []string
	}{
		"once":                 {"", 1, denied, "", []string{"bad", "good"}},
		"for a while":          {"", 2, denied, "bad is put off", []string{"good", "bad"}},
		"in a search":          {"body", 2, denied, "AccessDenied", []string{"good", "bad"}},
		"damaged":              {"", 99, errors.New("damaged"), "cannot be read: damaged", []string{"good"}},
		"damaged, in a search": {"body", 99, errors.New("damaged"), "bad was not searched: damaged", []string{"good"}},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.Search.Text, f.Search.Since = c.search, f.start.Add(-time.Hour)
			f.failToOpen(c.failures, c.cause)
			f.record("bad", 1)
			f.listen(func() { f.record("good", 2) })
			f.expectDelivered(c.posts...)
			if c.warning != "" {
				f.expectWarning(c.warning)
			}
		})
	}
}

func TestOnlyRecentRefsAreRemembered(t *testing.T) {
	var refs recentRefs
	const count = 3*generationSize + 1
	for i := range count {
		refs.add(strconv.Itoa(i))
	}
	if size := len(refs.current) + len(refs.previous); size > 2*generationSize || refs.has("0") || !refs.has(strconv.Itoa(count-generationSize)) {
		t.Errorf("it holds %d refs, or the wrong ones", size)
	}
}
