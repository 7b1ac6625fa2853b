package apps

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/companion"
	"example.com/hookgate/internal/operator/stack"
)

var fixtureCount atomic.Int64

// A fixture is a stack in the emulator, with no worker, whose calls a test can intercept.
type fixture struct {
	t     *testing.T
	stack *stack.Stack
	sqs   *sqs.Client

	mu      sync.Mutex
	calls   []string
	lines   []string
	handler func(action string, rw http.ResponseWriter) (responded bool)
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	f := &fixture{t: t}
	aws, resources := localtest.AWS(t, func(call emulator.Call, rw http.ResponseWriter, r *http.Request, next http.Handler) {
		f.mu.Lock()
		f.calls = append(f.calls, call.Action)
		handler := f.handler
		f.mu.Unlock()
		if handler == nil || !handler(call.Action, rw) {
			next.ServeHTTP(rw, r)
		}
	})
	f.sqs = sqs.NewFromConfig(aws.Config())
	f.stack = stack.Local{Endpoint: aws.URL, Outputs: stack.Outputs{
		Delivery: "http", SourcesTTL: "1ms", SourcesSecret: "sources",
		DestinationsSecret: "destinations", DestinationsVersion: "2", DestinationsStack: "test-destinations",
		QueueURL: resources.QueueURL, BodyBucket: resources.Bucket, HistoryTable: resources.HistoryTable,
		// The emulators of a process share their queues.
		QueuePrefix:        fmt.Sprintf("hg-%012d-", fixtureCount.Add(1)),
		DeadLetterQueueARN: "arn:aws:sqs:us-east-1:000000000000:" + destinations.QueueName(resources.DeadLetterQueueURL),
		WorkerARN:          "arn:aws:lambda:us-east-1:000000000000:function:worker",
		WorkerTimeout:      "30", WorkerConcurrency: "5", MaxAttempts: "10",
	}}.Open()
	return f
}

func (f *fixture) intercept(handler func(action string, rw http.ResponseWriter) bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.handler = handler
}

// failCalls fails each call whose action starts with action.
func (f *fixture) failCalls(action, code string) {
	f.intercept(func(called string, rw http.ResponseWriter) bool {
		if !strings.HasPrefix(called, action) {
			return false
		}
		rw.WriteHeader(http.StatusBadRequest)
		if strings.HasPrefix(called, "cloudformation:") {
			fmt.Fprintf(rw, "<ErrorResponse><Error><Code>%s</Code></Error></ErrorResponse>", code)
		} else {
			fmt.Fprintf(rw, `{"__type": %q}`, code)
		}
		return true
	})
}

// before runs do once, just before the next call of action.
func (f *fixture) before(action string, do func()) {
	f.intercept(func(called string, _ http.ResponseWriter) bool {
		if called == action {
			f.intercept(nil)
			do()
		}
		return false
	})
}

func (f *fixture) report(format string, args ...any) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lines = append(f.lines, fmt.Sprintf(format, args...))
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) expectError(err error, reason string) {
	f.t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		f.t.Fatalf("got %v, not %q", err, reason)
	}
}

func (f *fixture) expectReport(text string) {
	f.t.Helper()
	if all := strings.Join(f.lines, "\n"); !strings.Contains(all, text) {
		f.t.Errorf("%q is not in:\n%s", text, all)
	}
}

func newSpec() destinations.Spec {
	return destinations.SpecForAllSources("http://127.0.0.1:1", destinations.NewKey())
}

func (f *fixture) add(names ...string) error {
	for _, name := range names {
		if err := Add(f.t.Context(), f.stack, name, newSpec(), nil, f.report); err != nil {
			return err
		}
	}
	return nil
}

func (f *fixture) pause(name string) error  { return Pause(f.t.Context(), f.stack, name, f.report) }
func (f *fixture) resume(name string) error { return Resume(f.t.Context(), f.stack, name, f.report) }
func (f *fixture) apply() error             { return Apply(f.t.Context(), f.stack, f.report) }
func (f *fixture) queues() *companion.Stack { return companion.New(f.stack, nil) }
func (f *fixture) url(name string) string   { return f.queues().QueueURL(f.stack.QueuePrefix + name) }

func (f *fixture) remove(name string) error {
	removal, err := PlanRemoval(f.t.Context(), f.stack, name)
	if err != nil {
		return err
	}
	return removal.Remove(f.t.Context(), f.report)
}

func (f *fixture) send(name string) {
	if _, err := f.sqs.SendMessage(f.t.Context(), &sqs.SendMessageInput{QueueUrl: new(f.url(name)), MessageBody: new("event")}); err != nil {
		f.t.Error(err)
	}
}

// expectCount checks how many events a destination's queue has.
func (f *fixture) expectCount(name string, want int) {
	f.t.Helper()
	if got, err := f.queues().Count(f.t.Context(), f.stack.QueuePrefix+name); err != nil || got != want {
		f.t.Errorf("the queue of %s holds %d, not %d: %v", name, got, want, err)
	}
}

// expectState checks the document and the companion stack against want, such as
// "a+queue b | a:paused". The stored destinations are left of the bar, the deployed queues right.
func (f *fixture) expectState(want string) {
	f.t.Helper()
	list, err := loader(f.stack)(f.t.Context())
	f.must(err)
	plan, err := f.queues().DeployedPlan(f.t.Context())
	f.must(err)
	var stored, deployed []string
	for _, d := range list {
		f.must(d.ConfigErr)
		stored = append(stored, d.Name+when(d.Spec.Queue != "", "+queue")+when(d.Spec.Paused, ":paused"))
	}
	for name, q := range plan.Queues {
		deployed = append(deployed, name+when(q.Paused, ":paused")+when(q.Deletable, ":deletable")+when(q.Adopted, ":adopted"))
	}
	slices.Sort(stored)
	slices.Sort(deployed)
	if got := strings.Join(slices.Concat(stored, []string{"|"}, deployed), " "); got != want {
		f.t.Fatalf("got %q, not %q", got, want)
	}
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}
