package worker

import (
	"errors"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/internal/store/replycall"
	"example.com/hookgate/pkg/event"
)

func TestNoCallStartsIfTheTimeRunsOutWhileTheLeaseIsTaken(t *testing.T) {
	r := newRig(t, succeed)
	m := message("a", "")
	envelope, _ := event.Decode([]byte(m.Body))
	j := r.newJob(t.Context(), newBatchDeadlines(time.Now().Add(time.Minute)), m, envelope)
	j.deadlines.lastStart = time.Now().Add(-time.Second)

	got := r.deliver(t.Context(), j, goHandler)
	if got.Outcome != history.Deferred || !errors.Is(got.err, errNoTime) {
		t.Errorf("got %+v, want it deferred for lack of time", got)
	}
	r.expectRuns()

	r.expectFailed(r.consume(m)) // the lease was released
	r.expectRuns("a")
}

func TestADuplicateIsRefusedIfItsSavedReplyCannotBeRead(t *testing.T) {
	w := newTestStack(t)
	j := w.newJob(t.Context(), deadlines{}, events.SQSMessage{}, replyEvent("app", "msg_1"))
	w.down = w.resources.LedgerTable
	got := w.responseFor(t.Context(), j, newResult("app", history.Duplicate, nil), &telemetry.Line{})
	w.expectRefusal(got, replycall.Unavailable, "read the saved reply")
}
