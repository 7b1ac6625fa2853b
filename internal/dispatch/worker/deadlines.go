package worker

import (
	"context"
	"time"

	"example.com/hookgate/internal/store/replycall"
)

// deadlines divide an invocation's time among its steps. The fields are in order of time.
type deadlines struct {
	invokedAt time.Time
	lastStart time.Time // no call starts later, so in a batch each gets at least half the time for calls
	work      time.Time // calls are cancelled
	settle    time.Time // writes to the ledger, the queue and the history are cancelled
	respond   time.Time // Batch returns, even if a handler is still running; zero for a reply
	lease     time.Time // leases may expire
}

func newBatchDeadlines(invocationEnd time.Time) deadlines {
	const minCallTime = 500 * time.Millisecond
	reserve := min(time.Until(invocationEnd)/5, 3*time.Second)
	work := invocationEnd.Add(-reserve)
	return deadlines{
		invokedAt: time.Now(),
		lastStart: work.Add(-max(time.Until(work)/2, minCallTime)),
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
	settle := end.Add(-replycall.Grace / 5)
	return deadlines{invokedAt: time.Now(), lastStart: work, work: work, settle: settle, lease: end}
}

func (d deadlines) isTooLateToStart() bool { return time.Now().After(d.lastStart) }

// settleContext returns a context for storing an outcome, even if ctx has ended. A handler that
// overran may return during a later invocation, and then gets two seconds for its done marker.
func (d deadlines) settleContext(ctx context.Context) (context.Context, context.CancelFunc) {
	left := time.Until(d.settle)
	if left <= 0 {
		left = 2 * time.Second
	}
	return context.WithTimeout(context.WithoutCancel(ctx), left)
}
