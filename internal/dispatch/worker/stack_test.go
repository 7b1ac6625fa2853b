package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/internal/store/ledger"
	"example.com/hookgate/pkg/event"
)

const inbox, deadLetters = "inbox", "dead"

// A testStack is a worker that forwards, with its apps and queues. The test acts as SQS.
type testStack struct {
	Worker
	t         *testing.T
	config    aws.Config
	resources emulator.Resources
	apps      *httptest.Server
	key       string
	// beforeCall, if set, runs before the nth call to AWS is handled.
	beforeCall func(n int)

	mu       sync.Mutex
	specs    map[string]destinations.Spec
	statuses map[string]int // each app's status, or 0 for 200
	calls    []appCall
	messages []*queued
	delayed  []string // the queue of each retry that was delayed
	actions  []string // every call to AWS
	down     string   // a table, a queue or "secret", whose calls fail
	log      strings.Builder
}

type appCall struct {
	app, id, replay, body string
	status                int
	at                    time.Time
}

type queued struct {
	queue, group, text string
	envelope           event.Envelope
	receives           int
	sent               time.Time
}

func newTestStack(t *testing.T) *testStack {
	w := &testStack{t: t, key: destinations.NewKey(), specs: map[string]destinations.Spec{}, statuses: map[string]int{}}
	w.apps = httptest.NewServer(http.HandlerFunc(w.serveApp))
	t.Cleanup(w.apps.Close)
	emulated, resources := localtest.AWS(t, w.intercept)
	config := emulated.Config()
	config.Retryer = func() aws.Retryer { return aws.NopRetryer{} }
	w.config, w.resources, w.actions = config, resources, nil
	w.Worker = Worker{
		Client: forward.NewClient(),
		Ledger: ledger.New(config, resources.LedgerTable, time.Now),
		Bodies: bodies.New(config, resources.Bucket),
		Queue:  &Queue{Client: sqs.NewFromConfig(config), URL: queueURL(inbox), DeadLetterURL: queueURL(deadLetters), MaxAttempts: 3},
		Log:    telemetry.New(w, "test"),
	}
	w.History = &history.Recorder{Table: history.New(config, resources.HistoryTable, time.Now), Bodies: w.Bodies, Retention: 24 * time.Hour}
	w.Destinations = destinations.NewCache(w.readDocument, time.Hour, w.Log)
	return w
}

func queueURL(name string) string { return "http://127.0.0.1:1/000000000000/" + name }

func (w *testStack) Write(line []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.log.Write(line)
}

func (w *testStack) readDocument(context.Context) ([]byte, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.down == "secret" {
		return nil, errors.New("the secret cannot be read")
	}
	return json.Marshal(map[string]any{"destinations": w.specs})
}

func (w *testStack) serveApp(response http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	w.mu.Lock()
	defer w.mu.Unlock()
	app := path.Base(r.URL.Path)
	call := appCall{app, r.Header.Get("Hookgate-Id"), r.Header.Get("Hookgate-Replay"), string(body), max(w.statuses[app], 200), time.Now()}
	w.calls = append(w.calls, call)
	http.Error(response, "SECRET", call.status)
}

func (w *testStack) intercept(call emulator.Call, response http.ResponseWriter, r *http.Request, next http.Handler) {
	var in struct{ TableName, QueueURL, MessageBody, MessageGroupID string }
	_ = json.Unmarshal(emulator.PeekBody(r), &in)
	queue := path.Base(in.QueueURL)

	w.mu.Lock()
	w.actions = append(w.actions, call.Action)
	n := len(w.actions)
	w.mu.Unlock()
	if w.beforeCall != nil {
		w.beforeCall(n)
	}

	w.mu.Lock()
	switch {
	case w.down != "" && (w.down == in.TableName || w.down == queue), len(in.MessageBody) > 1<<20:
		response.WriteHeader(http.StatusInternalServerError)
	case call.Action == "sqs:SendMessage":
		w.enqueue(queue, in.MessageBody).group = in.MessageGroupID
	case call.Action == "sqs:ChangeMessageVisibility":
		w.delayed = append(w.delayed, queue)
	default:
		defer next.ServeHTTP(response, r)
	}
	w.mu.Unlock()
}

func (w *testStack) enqueue(queue, text string) *queued {
	envelope, err := event.Decode([]byte(text))
	if err != nil {
		w.t.Error(err)
	}
	m := &queued{queue: queue, text: text, envelope: envelope, sent: time.Now()}
	w.messages = append(w.messages, m)
	return m
}

// setDestination adds a destination that takes every event, or changes one.
func (w *testStack) setDestination(name string, changes ...func(*destinations.Spec)) {
	spec, ok := w.specs[name]
	if !ok {
		spec = destinations.SpecForAllSources(w.apps.URL+"/"+name+"?token=SECRET", w.key)
	}
	for _, change := range changes {
		change(&spec)
	}
	w.specs[name] = spec
}

func sources(names ...string) func(*destinations.Spec) {
	return func(s *destinations.Spec) { s.Sources = names }
}

func types(patterns ...string) func(*destinations.Spec) {
	return func(s *destinations.Spec) { s.Types = patterns }
}

func ownQueue(name string) func(*destinations.Spec) {
	return func(s *destinations.Spec) { s.Queue = queueURL(name) }
}

// send queues a Stripe event, whose duplicates may differ in their bodies.
func (w *testStack) send(source, id, eventType, body string) *queued {
	return w.put(event.Wrap(event.Event{Body: []byte(body), Delivery: event.Delivery{
		Source: source, Scheme: "stripe", ID: id, Type: eventType, DedupeKey: id, ReceivedAt: time.Now(),
	}}))
}

func (w *testStack) put(e event.Envelope) *queued {
	text, err := e.Encode()
	if err != nil {
		w.t.Fatal(err)
	}
	return w.enqueue(inbox, text)
}

func (w *testStack) replay(e event.Envelope, to string) *queued {
	e.Replay, e.ReplayTo = fmt.Sprint("replay_", len(w.messages)), to
	return w.put(e)
}

// redrive sends a dead letter back, as an operator would a minute later.
func (w *testStack) redrive(m *queued) {
	m.queue, m.receives, m.sent = inbox, 0, time.Now().Add(time.Minute)
}

// process gives the worker one message, and then deletes it, keeps it or moves it as SQS would.
func (w *testStack) process(m *queued) {
	w.t.Helper()
	m.receives++
	ctx, cancel := context.WithTimeout(w.t.Context(), time.Minute)
	defer cancel()
	response, err := w.Batch(ctx, events.SQSEvent{Records: []events.SQSMessage{{
		MessageId: "m", ReceiptHandle: "receipt", Body: m.text, EventSourceARN: "arn:aws:sqs:us-east-1:000000000000:" + m.queue,
		Attributes: map[string]string{"ApproximateReceiveCount": strconv.Itoa(m.receives), "SentTimestamp": fmt.Sprint(m.sent.UnixMilli())},
	}}})
	if err != nil {
		w.t.Fatal(err)
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	for _, other := range w.messages {
		if other.envelope.ID == m.envelope.ID && other.envelope.Destination != "" && other.sent.Before(m.sent) {
			other.sent = m.sent // a redrive has moved the clock on
		}
	}
	limit := w.Queue.MaxAttempts
	destinationLimit := w.specs[m.envelope.Destination].MaxAttempts
	if destinationLimit != nil && m.queue != inbox {
		limit = *destinationLimit
	}
	if len(response.BatchItemFailures) == 0 {
		m.queue = ""
	} else if m.receives >= limit {
		m.queue = deadLetters
	}
}

// messagesIn returns the messages in a queue. Those that were deleted are in "".
func (w *testStack) messagesIn(queue string) (found []*queued) {
	for _, m := range w.messages {
		if m.queue == queue {
			found = append(found, m)
		}
	}
	return found
}

// drain processes messages until the queues are empty.
func (w *testStack) drain(queues ...string) {
	for _, queue := range queues {
		for len(w.messagesIn(queue)) > 0 {
			w.process(w.messagesIn(queue)[0])
		}
	}
}

// recordOf returns an event's record, or nil.
func (w *testStack) recordOf(id string) *history.Record {
	w.t.Helper()
	found, err := w.History.Table.Find(w.t.Context(), id)
	if err != nil || len(found) > 1 {
		w.t.Fatalf("%s has %d records: %v", id, len(found), err)
	}
	if len(found) == 0 {
		return nil
	}
	return found[0]
}

func (w *testStack) expectStatus(id string, want history.Status, cause string) {
	w.t.Helper()
	if got := w.recordOf(id); got == nil || got.Status != want || !strings.Contains(got.Cause(), cause) {
		w.t.Errorf("got %+v, want it %s, with the cause %q", got, want, cause)
	}
}

// expectCalls checks which apps were called, in order, and that the log has no secret.
func (w *testStack) expectCalls(want string) {
	w.t.Helper()
	var apps []string
	for _, call := range w.calls {
		apps = append(apps, call.app)
	}
	if got := strings.Join(apps, " "); got != want {
		w.t.Errorf("the calls went to %q, want %q", got, want)
	}
	if log := w.log.String(); strings.Contains(log, "SECRET") || strings.Contains(log, w.key[6:]) {
		w.t.Errorf("the log holds a secret: %s", log)
	}
}
