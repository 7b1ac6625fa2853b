package receiver

import (
	"context"
	"encoding/json"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/pkg/event"
)

func TestASenderGetsIts503WithinTenSecondsIfTheQueueHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, document)
		r.fault = func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
		ctx, cancel := context.WithTimeout(t.Context(), 29*time.Second) // the function's timeout
		defer cancel()

		start := time.Now()
		output, err := r.Endpoint.Invoke(ctx, r.Event(r.Sign(r.Sender("jobs"), delivery)))
		if err != nil {
			t.Fatal(err)
		}
		var response struct{ StatusCode int }
		if err := json.Unmarshal(output, &response); err != nil {
			t.Fatal(err)
		}
		if waited := time.Since(start); response.StatusCode != http.StatusServiceUnavailable || waited >= 10*time.Second {
			t.Errorf("got %s after %s", output, waited)
		}
	})
}

// A timeoutRecorder is a Worker that records how long it may take.
type timeoutRecorder struct{ timeout time.Duration }

func (w *timeoutRecorder) GetReply(_ context.Context, _ event.Event, timeout time.Duration) (event.Reply, error) {
	w.timeout = timeout
	return event.Reply{}, nil
}

func TestAReplysTimeoutCountsFromTheStartOfTheRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, replyDocument)
		readSlowly := func(context.Context) ([]byte, error) {
			time.Sleep(time.Second)
			return []byte(replyDocument), nil
		}
		var worker timeoutRecorder
		r.receiver.Sources = sources.NewCache(readSlowly, time.Minute, r.Log)
		r.receiver.Worker = &worker

		r.Send(r.Sign(r.Sender("jobs"), delivery)).Expect(200, "")
		if worker.timeout != 19*time.Second {
			t.Errorf("the worker got %s, want the 19s that were left of 20s", worker.timeout)
		}
	})
}
