package worker

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"example.com/hookgate/pkg/event"
)

// If a lease ended sooner, a duplicate could start while the done marker is being written.
func TestALeaseLastsUntilTheOutcomeIsStored(t *testing.T) {
	end := time.Now().Add(time.Minute)
	for name, d := range map[string]deadlines{
		"a batch":                        newBatchDeadlines(end),
		"a reply":                        newReplyDeadlines(end.Add(-30*time.Second), end),
		"a reply that asks for too long": newReplyDeadlines(end.Add(time.Hour), end),
	} {
		if !d.work.Before(d.settle) || d.lease.Before(d.settle) || d.lease.After(end) {
			t.Errorf("%s: the deadlines are out of order: %+v", name, d)
		}
	}
}

func TestAHandlerThatSucceedsAfterItsContextEndsIsMarkedDone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r := newRig(t, func(context.Context, event.Event) error {
		cancel()
		return nil
	})
	r.processMessage(ctx, newBatchDeadlines(time.Now().Add(time.Minute)), message("a", ""))

	r.expectFailed(r.consume(message("a", "")))
	r.expectRuns("a")
	r.expectLogs(`"outcome":"duplicate"`)
}

func TestAHandlerThatReturnsInALaterInvocationHasTimeForItsDoneMarker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newBatchDeadlines(time.Now().Add(time.Minute))
		time.Sleep(time.Hour)
		ctx, cancel := d.settleContext(t.Context())
		defer cancel()
		deadline, _ := ctx.Deadline()
		if left := time.Until(deadline); left < time.Second {
			t.Errorf("the done marker has %s", left)
		}
	})
}
