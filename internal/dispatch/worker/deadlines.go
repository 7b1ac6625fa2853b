package worker

import (
	"context"
	"time"

	"example.com/hookgate/internal/store/replycall"
)

// deadlines divide an invocation's time among its steps. The fields are in order of time.
type deadlines struct {
	invokedAt time.Time
	start     time.Time // the latest start of a call, which leaves it at least half a batch's time
	work      time.Time // calls are cancelled
	settle    time.Time // writes to the ledger, the queue and the history are cancelled
	respond   time.Time // Batch returns, even if a handler is still running
	lease     time.Time // all work has ended, so leases may expire
}

func newBatchDeadlines(invocationEnd time.Time) deadlines {
	const minCallTime = 500 * time.Millisecond
	reserve := min(time.Until(invocationEnd)/5, 3*time.Second)
	work := invocationEnd.Add(-reserve)
	return deadlines{
		invokedAt: time.Now(),
		start:     work.Add(-max(time.Until(work)/2, minCallTime)),
		work:      work,
		settle:    invocationEnd.Add(-reserve / 3),
		respond:   invocationEnd.Add(-reserve / 6),
		lease:     invocationEnd,
	}
}

// newReplyDeadlines gives the replier until the requested time, if the invocation lasts that long.
func newReplyDeadlines(requested, invocationEnd time.Time) deadlines {
	work := invocationEnd.Add(-replycall.Grace)
	if requested.Before(work) {
		work = requested
	}
	end := work.Add(replycall.Grace)
	return deadlines{invokedAt: time.Now(), start: work, work: work, settle: end.Add(-replycall.Grace / 5), lease: end}
}

func (d deadlines) isTooLateToStart() bool { return time.Now().After(d.start) }

// settleContext returns a context for storing an outcome, even if ctx has ended. A handler that
// overran may return during a later invocation, and then gets two seconds for its done marker.
func (d deadlines) settleContext(ctx context.Context) (context.Context, context.CancelFunc) {
	left := time.Until(d.settle)
	if left <= 0 {
		left = 2 * time.Second
	}
	return context.WithTimeout(context.WithoutCancel(ctx), left)
}
