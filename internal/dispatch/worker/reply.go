package worker

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/dispatch/reshape"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/internal/store/ledger"
	"example.com/hookgate/internal/store/replycall"
	"example.com/hookgate/pkg/event"
)

// These timeouts limit how long the sender waits after the app has responded. The ledger gets
// longer than the history, since a missing done marker lets a duplicate run again.
const (
	replyLedgerTimeout = 2 * time.Second
	replyRecordTimeout = 500 * time.Millisecond
)

// serveReply processes an event whose sender is waiting. It queues the event for the other
// destinations, and then calls the replier once. Only a 2xx is marked done, and the sender does any
// retry. A duplicate of a done event gets the saved reply, or an empty 200 if none is saved.
func (w *Worker) serveReply(ctx context.Context, deadlines deadlines, encodedEnvelope string) replycall.Response {
	var line telemetry.Line
	defer w.Log.Write(ctx, "reply", &line)
	envelope, err := event.Decode([]byte(encodedEnvelope))
	if err != nil || envelope.Reply == nil {
		return refuse(replycall.Unavailable, cmp.Or(err, errors.New("the envelope does not say who replies")), &line)
	}
	line.Set("source", envelope.Source)
	line.Set("id", envelope.ID)
	line.Set("destination", envelope.Reply.Destination)

	workCtx, cancel := context.WithDeadline(ctx, deadlines.work)
	defer cancel()
	j := w.newJob(workCtx, deadlines, events.SQSMessage{}, envelope)
	j.senderWaits = true
	replied, others, lease := w.handOverAndReply(workCtx, j)

	// The sender is waiting, so the remaining writes run concurrently.
	nonceErr := j.checkNonce()
	settleCtx, cancel := context.WithTimeout(ctx, min(replyLedgerTimeout, time.Until(deadlines.settle)))
	defer cancel()
	recordCtx, cancel := context.WithTimeout(settleCtx, replyRecordTimeout)
	defer cancel()
	var markErr, saveErr, recordErr error
	var group sync.WaitGroup
	group.Go(func() { markErr = endLease(settleCtx, lease, replied) })
	if replied.Outcome == history.Delivered {
		group.Go(func() { saveErr = w.Ledger.SaveReply(settleCtx, j.keys, replied.Destination, *replied.reply) })
	}
	if nonceErr == nil && !errors.Is(replied.err, ledger.ErrLeased) { // The lease's holder will record it.
		group.Go(func() { recordErr = w.record(recordCtx, j.report(append(others, replied))) })
	}
	response := w.responseFor(settleCtx, j, replied, &line)
	group.Wait()
	line.Warn(errors.Join(markErr, saveErr))
	logHistoryError(recordErr, &line)
	return response
}

// handOverAndReply returns the replier's result, and the results of the other destinations. The
// caller must pass the lease to endLease.
func (w *Worker) handOverAndReply(ctx context.Context, j *job) (replied result, others []result, lease *ledger.Lease) {
	chosen, excluded, err := w.chooseDestinations(ctx, j)
	if err != nil {
		return blocked(j.replierName(), cmp.Or(j.checkNonce(), err)), nil, nil
	}
	replier := chosen[slices.IndexFunc(chosen, j.isReplier)]
	// The other destinations must have the event before the replier is called, whatever it responds.
	j.beforeCall = sync.OnceValue(func() error {
		if err := j.checkNonce(); err != nil {
			return err
		}
		others = runConcurrently(slices.DeleteFunc(chosen, j.isReplier), func(d *destinations.Destination) result {
			return w.handOver(ctx, j, d)
		})
		for _, r := range others {
			if r.err != nil {
				return errors.New(r.describe(r.err))
			}
		}
		return nil
	})

	replied, lease = w.leaseAndCall(ctx, j, replier)
	// If leaseAndCall returned early, the hand-overs happen now.
	if err := j.beforeCall(); err != nil {
		replied = blocked(replier.Name, err)
	}
	if replied.Outcome == history.LeftOut {
		replied = blocked(replier.Name, reshape.ErrNoValue)
	}
	return replied, append(others, excluded...), lease
}

// responseFor converts the replier's result to the response for the receiver, and logs it.
func (w *Worker) responseFor(ctx context.Context, j *job, r result, line *telemetry.Line) replycall.Response {
	switch {
	case r.Outcome == history.Duplicate || r.Outcome == history.EventDone:
		saved, err := w.Ledger.SavedReply(ctx, j.keys, r.Destination)
		if err != nil {
			return refuse(replycall.Unavailable, err, line)
		}
		line.Set("outcome", "duplicate")
		line.Count(telemetry.Duplicate)
		return replycall.Response{Reply: &saved}
	case r.reply == nil:
		return refuse(refusalFor(r), r.err, line)
	case r.Outcome == history.Delivered:
		line.Set("outcome", "handled")
		line.Count(telemetry.Handled)
	default:
		line.Set("outcome", "failed")
		line.Set("check", r.err.Error())
		line.Raise(slog.LevelWarn)
	}
	line.SetInt("status", r.reply.Status)
	return replycall.Response{Reply: r.reply}
}

func refusalFor(r result) replycall.Refusal {
	switch {
	case errors.Is(r.err, errNonceReused):
		return replycall.Replayed
	case errors.Is(r.err, secretdoc.ErrMisconfigured):
		return replycall.Misconfigured
	case errors.Is(r.err, forward.ErrTimeout):
		return replycall.Timeout
	case r.Outcome == history.Rejected, event.IsPermanent(r.err), errors.Is(r.err, reshape.ErrNoValue):
		return replycall.NoReply
	}
	return replycall.Unavailable
}

func refuse(refusal replycall.Refusal, cause error, line *telemetry.Line) replycall.Response {
	line.Set("outcome", "failed")
	line.Set("reason", string(refusal))
	line.Set("check", cause.Error())
	line.Raise(slog.LevelWarn)
	return replycall.Response{Refusal: refusal, Cause: cause.Error()}
}
