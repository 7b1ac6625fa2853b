package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/ledger"
	"example.com/hookgate/pkg/event"
)

// A rig is a worker with a Go handler.
type rig struct {
	Worker
	t       *testing.T
	aws     *emulator.Emulator
	timeout time.Duration
	down    atomic.Value // the prefix of the actions that fail

	mu     sync.Mutex
	ran    []string
	delays []int
	log    strings.Builder
}

func newRig(t *testing.T, handle Handler) *rig {
	r := &rig{t: t, timeout: time.Minute}
	r.down.Store("nothing")
	aws, resources := localtest.AWS(t, r.intercept)
	r.aws = aws
	r.Worker = Worker{
		Handle: func(ctx context.Context, e event.Event) error {
			r.mu.Lock()
			r.ran = append(r.ran, e.ID)
			r.mu.Unlock()
			return handle(ctx, e)
		},
		Ledger: ledger.New(aws.Config(), resources.LedgerTable, time.Now),
		Bodies: bodies.New(aws.Config(), resources.Bucket),
		Queue: &Queue{
			Client: sqs.NewFromConfig(aws.Config()), URL: resources.QueueURL, DeadLetterURL: resources.DeadLetterQueueURL, FirstDelay: 30 * time.Second,
		},
		Log: telemetry.New(r, "test"),
	}
	return r
}

func succeed(context.Context, event.Event) error { return nil }

func (r *rig) Write(line []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(line)
}

func (r *rig) intercept(call emulator.Call, w http.ResponseWriter, request *http.Request, next http.Handler) {
	switch {
	case strings.HasPrefix(call.Action, r.down.Load().(string)):
		w.WriteHeader(http.StatusInternalServerError)
	case call.Action == "sqs:ChangeMessageVisibility":
		var in struct{ VisibilityTimeout int }
		_ = json.Unmarshal(emulator.PeekBody(request), &in)
		r.mu.Lock()
		defer r.mu.Unlock()
		r.delays = append(r.delays, in.VisibilityTimeout)
	default:
		next.ServeHTTP(w, request)
	}
}

func message(id, nonce string) events.SQSMessage {
	text, _ := event.Wrap(event.Event{Delivery: event.Delivery{Source: "jobs", ID: id, Nonce: nonce}, Body: []byte("SECRET")}).Encode()
	return events.SQSMessage{Body: text}
}

// consume runs a batch, and returns the positions that failed.
func (r *rig) consume(messages ...events.SQSMessage) (failed []int) {
	for i := range messages {
		messages[i].MessageId, messages[i].ReceiptHandle = strconv.Itoa(i), "receipt"
	}
	ctx, cancel := context.WithTimeout(r.t.Context(), r.timeout)
	defer cancel()
	response, err := r.Batch(ctx, events.SQSEvent{Records: messages})
	if err != nil {
		r.t.Error(err)
	}
	for _, failure := range response.BatchItemFailures {
		i, _ := strconv.Atoi(failure.ItemIdentifier)
		failed = append(failed, i)
	}
	return failed
}

func (r *rig) expectFailed(failed []int, want ...int) {
	r.t.Helper()
	if !slices.Equal(failed, want) {
		r.t.Errorf("the messages %v failed, want %v", failed, want)
	}
}

func (r *rig) expectRuns(want ...string) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if got := slices.Sorted(slices.Values(r.ran)); !slices.Equal(got, want) {
		r.t.Errorf("the handler ran on %q, want %q", got, want)
	}
}

func (r *rig) expectLogs(parts ...string) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, part := range parts {
		if log := r.log.String(); !strings.Contains(log, part) || strings.Contains(log, "SECRET") {
			r.t.Errorf("the log lacks %q, or holds the body: %s", part, log)
		}
	}
}

func TestDuplicatesAndReusedNoncesAreDropped(t *testing.T) {
	r := newRig(t, succeed)
	for _, m := range []events.SQSMessage{message("a", "n1"), message("a", "n1"), message("a", "n2"), message("forged", "n1"), message("b", "")} {
		r.expectFailed(r.consume(m))
	}
	r.expectRuns("a", "b")
	r.expectLogs(`"Handled":1`, `"Duplicate":1`, "a captured request")
}

func TestAnErrorOrPanicFailsOnlyItsOwnMessage(t *testing.T) {
	r := newRig(t, func(_ context.Context, e event.Event) error {
		switch e.ID {
		case "error":
			return errors.New("the database is down")
		case "panic":
			panic(string(e.Body))
		case "index":
			return errors.New(e.Path[len(e.ID):])
		}
		return nil
	})
	r.expectFailed(r.consume(message("error", ""), message("ok", ""), message("panic", ""), events.SQSMessage{Body: "SECRET"}, message("index", "")), 0, 2, 3, 4)
	r.expectLogs("the database is down", "panicked with a string", "not an envelope", "slice bounds out of range", "worker_test.go")

	r.expectFailed(r.consume(message("error", "")), 0) // the failure freed the lease
	r.expectRuns("error", "error", "index", "ok", "panic")
}

func TestRetriesBackOff(t *testing.T) {
	r := newRig(t, func(context.Context, event.Event) error { return errors.New("no") })
	for _, receives := range []string{"1", "2", "3", "1000"} {
		m := message("a", "")
		m.Attributes = map[string]string{"ApproximateReceiveCount": receives}
		r.expectFailed(r.consume(m), 0)
	}
	if want := []int{30, 60, 120, 3600}; !slices.Equal(r.delays, want) {
		t.Errorf("the delays are %v, want %v", r.delays, want)
	}
	if n := strings.Count(r.log.String(), `"Stuck":1`); n != 1 {
		t.Errorf("%d attempts count as stuck, want only the last", n)
	}
}

func TestAPermanentErrorGoesStraightToTheDeadLetterQueue(t *testing.T) {
	r := newRig(t, func(context.Context, event.Event) error { return event.Permanent(errors.New("never")) })
	r.down.Store("sqs:SendMessage")
	r.expectFailed(r.consume(message("a", "")), 0) // it stays until it is safely there
	r.down.Store("nothing")
	r.expectFailed(r.consume(message("a", "")))
	dead := localtest.Drain(t, r.aws, r.Queue.DeadLetterURL)
	if !slices.Equal(dead, []string{message("a", "").Body}) {
		t.Fatalf("the dead-letter queue holds %q", dead)
	}

	r.Handle = succeed
	r.expectFailed(r.consume(events.SQSMessage{Body: dead[0]}))
	r.expectLogs(`"outcome":"dead-lettered"`, `"outcome":"handled"`)
}

func TestADuplicateIsRetriedWhileAnotherWorkerHasTheLease(t *testing.T) {
	var r *rig
	r = newRig(t, func(context.Context, event.Event) error {
		r.expectFailed(r.consume(message("a", "")), 0)
		return nil
	})
	r.expectFailed(r.consume(message("a", "")))
	r.expectRuns("a")
	r.expectLogs("another worker holds")
}

func TestMessagesWaitWhileTheLedgerIsDown(t *testing.T) {
	r := newRig(t, succeed)
	r.down.Store("dynamodb:")
	r.expectFailed(r.consume(message("a", "n"), message("b", "")), 0, 1)
	r.expectRuns()
	r.expectLogs("write to the ledger")
}

func TestAHandledEventIsNotRetriedIfItsDoneMarkerFails(t *testing.T) {
	var r *rig
	r = newRig(t, func(context.Context, event.Event) error { r.down.Store("dynamodb:"); return nil })
	r.expectFailed(r.consume(message("a", "")))
	r.expectLogs("mark the event done")
}

func TestMessagesRunConcurrentlyUpToTheLimit(t *testing.T) {
	var running atomic.Int32
	full := make(chan struct{})
	fill := sync.OnceFunc(func() { time.AfterFunc(100*time.Millisecond, func() { close(full) }) })
	r := newRig(t, func(ctx context.Context, _ event.Event) error {
		defer running.Add(-1)
		n := running.Add(1)
		if n > concurrency {
			return fmt.Errorf("%d are running", n)
		}
		if n == concurrency {
			fill()
		}
		select {
		case <-full:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	var batch []events.SQSMessage
	for i := range 3 * concurrency {
		batch = append(batch, message(strconv.Itoa(i), ""))
	}
	r.expectFailed(r.consume(batch...))
}

func TestNothingStartsWithoutTimeToFinish(t *testing.T) {
	r := newRig(t, succeed)
	r.timeout = 400 * time.Millisecond
	r.expectFailed(r.consume(message("a", "")), 0)
	r.expectRuns()
	r.expectLogs("too little of the invocation")
}

func TestAHandlerThatOverrunsFailsOnlyItsOwnMessage(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(ctx context.Context, e event.Event) error {
		switch e.ID {
		case "stuck":
			<-t.Context().Done()
		case "slow":
			<-ctx.Done()
		}
		return ctx.Err()
	})
	r.timeout = 4 * time.Second
	r.expectFailed(r.consume(message("stuck", ""), message("ok", ""), message("slow", "")), 0, 2)
	r.expectLogs(`"id":"stuck"`, "still running at the deadline", "context deadline exceeded")
}
