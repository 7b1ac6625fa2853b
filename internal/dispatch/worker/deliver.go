package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/dispatch/reshape"
	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/internal/store/ledger"
	"example.com/hookgate/pkg/event"
)

// shouldHandOver reports whether the event goes to d's own queue. A handed-over message is not sent
// on from a destination's queue, so no message can loop.
func (w *Worker) shouldHandOver(j *job, d *destinations.Destination) bool {
	if d.Spec.Queue == "" || destinations.QueueName(d.Spec.Queue) == destinations.QueueName(j.message.EventSourceARN) {
		return false
	}
	return j.envelope.Destination == "" || w.Queue.isFromInbox(j.message)
}

// handOver sends the event to d's own queue. For a source with a reply, every destination except the
// replier is handed over, and one without a queue gets a message in the inbox.
//
// handOver marks nothing done, so a duplicate or a retry is handed over again. deliver drops that
// message if d has succeeded by then.
func (w *Worker) handOver(ctx context.Context, j *job, d *destinations.Destination) result {
	if err := j.checkNonce(); err != nil {
		return blocked(d.Name, err)
	}
	envelope := j.envelope
	envelope.Destination = d.Name
	message, err := w.Bodies.Repack(ctx, envelope, bodies.MaxMessageSize)
	if errors.Is(err, bodies.ErrEnvelopeTooBig) {
		err = event.Permanent(err)
	}
	if err != nil {
		return blocked(d.Name, err)
	}

	// The result is stamped before the send, so that the history orders it before the delivery.
	handedOver := newResult(d.Name, history.HandedOver, nil)
	if err := w.Queue.send(ctx, cmp.Or(d.Spec.Queue, w.Queue.URL), message, envelope); err != nil {
		return blocked(d.Name, fmt.Errorf("hand the event over to its queue: %w", err))
	}
	return handedOver
}

// deliver takes the lease for one destination, calls it, and writes the done marker. If the worker
// dies between the last two steps, the lease expires and the event runs again.
func (w *Worker) deliver(ctx context.Context, j *job, d *destinations.Destination) result {
	r, lease := w.leaseAndCall(ctx, j, d)
	ctx, cancel := j.deadlines.settleContext(ctx)
	defer cancel()
	r.leaseErr = endLease(ctx, lease, r)
	return r
}

// leaseAndCall calls d, unless the lease is refused. The caller must pass the lease to endLease.
func (w *Worker) leaseAndCall(ctx context.Context, j *job, d *destinations.Destination) (result, *ledger.Lease) {
	lease, e, err := w.prepareCall(ctx, j, d)
	switch {
	case err != nil:
		return notCalled(d.Name, err), lease
	case d == goHandler:
		return w.callHandler(ctx, e), lease
	case d == goReplier:
		return w.callReplier(ctx, e), lease
	}
	return w.callApp(ctx, j, d, e), lease
}

// prepareCall takes the lease, checks the nonce, loads the body and reserves a slot of the rate
// limit, all concurrently. It then waits for the slot. It may return a lease along with an error.
func (w *Worker) prepareCall(
	ctx context.Context, j *job, d *destinations.Destination,
) (lease *ledger.Lease, e event.Event, err error) {
	if d.Spec.Paused {
		return nil, e, errPaused
	}
	var group sync.WaitGroup
	var slot time.Time
	var checkErr, bodyErr, slotErr error
	if d.HasExpressions() {
		// Expressions run first, so that an event which they exclude costs no lease and no slot.
		e, bodyErr = j.applyExpressions(ctx, d)
		if reshape.IsExcluded(bodyErr) {
			return nil, e, bodyErr
		}
	} else {
		group.Go(func() { e, bodyErr = j.loadEvent() })
	}
	group.Go(func() { checkErr = j.beforeCall() })
	if d.Interval > 0 && !j.senderWaits {
		group.Go(func() { slot, slotErr = w.Ledger.ReserveSlot(ctx, d.Name, d.Interval, j.deadlines.lastStart) })
	}
	lease, leaseErr := w.Ledger.Lease(ctx, j.keys, d.Name, j.deadlines.lease)
	group.Wait()

	// leaseErr comes before bodyErr, so that a duplicate is dropped even if its body is unusable.
	if err := cmp.Or(checkErr, leaseErr, bodyErr, slotErr); err != nil {
		return lease, e, err
	}
	if j.deadlines.isTooLateToStart() {
		return lease, e, errNoTime
	}
	if time.Until(slot) > 0 {
		return lease, e, pause.For(ctx, time.Until(slot))
	}
	return lease, e, nil
}

// applyExpressions returns the event after d's filter and transform. The filter is skipped if a
// replay or the source's reply names d.
func (j *job) applyExpressions(ctx context.Context, d *destinations.Destination) (event.Event, error) {
	e, err := j.loadEvent()
	if err != nil {
		return e, err
	}
	filter := d.Filter
	if j.envelope.ReplayTo != "" || j.isReplier(d) {
		filter = nil
	}
	ctx, cancel := context.WithDeadline(ctx, j.deadlines.lastStart)
	defer cancel()
	return reshape.Apply(ctx, e, filter, d.Transform)
}

// endLease writes the done marker after a success, and otherwise releases the lease. Callers only
// log its error: the lease expires anyway, and retrying a success would run the event twice.
func endLease(ctx context.Context, lease *ledger.Lease, r result) error {
	switch {
	case lease == nil:
		return nil
	case r.Outcome == history.Delivered:
		return lease.MarkDone(ctx)
	}
	return lease.Release(ctx)
}
