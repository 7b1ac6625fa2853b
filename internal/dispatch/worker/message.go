package worker

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

const (
	// stuckAttempt is the attempt from which a failure counts for the alarm on stuck events. The
	// queue's age metric cannot show these, since it ignores a message that was received three times.
	stuckAttempt  = 5
	recordTimeout = time.Second // the longest that the history may delay a message
)

// processMessage delivers one message's event, and reports whether SQS may delete the message.
func (w *Worker) processMessage(ctx context.Context, deadlines deadlines, m events.SQSMessage) (canDelete bool) {
	var line telemetry.Line
	line.Set("messageId", m.MessageId)
	defer w.Log.Write(ctx, "event", &line)

	envelope, err := event.Decode([]byte(m.Body))
	if err != nil {
		return w.settle(ctx, &job{message: m, deadlines: deadlines}, []result{blocked("", err)}, &line)
	}
	line.Set("source", envelope.Source)
	line.Set("id", envelope.ID)
	line.Set("replay", envelope.Replay)
	line.Set("destination", envelope.Destination)

	workCtx, cancel := context.WithDeadline(ctx, deadlines.work)
	defer cancel()
	j := w.newJob(workCtx, deadlines, m, envelope)
	results := w.deliverToAll(workCtx, j)

	// Every call and hand-over checks the nonce first. This gets that result, or runs the check now.
	nonceErr := j.checkNonce()
	if errors.Is(nonceErr, errNonceReused) {
		line.Set("outcome", "duplicate")
		line.Set("check", nonceErr.Error())
		line.Count(telemetry.Duplicate)
		return true
	}
	if nonceErr != nil {
		results = []result{blocked(j.onlyDestination(), nonceErr)}
	}

	canDelete = w.settle(ctx, j, results, &line)

	// The final attempt is always recorded. An earlier one is skipped if it was only deferred. It is
	// also skipped if the nonce could not be checked, since the request could be an attacker's.
	report := j.report(results)
	report.Final = canDelete || j.isLastAttempt()
	onlyDeferred := !slices.ContainsFunc(results, func(r result) bool { return r.Outcome != history.Deferred })
	if report.Final || nonceErr == nil && !onlyDeferred {
		recordCtx, cancel := context.WithTimeout(ctx, min(recordTimeout, time.Until(deadlines.settle)))
		defer cancel()
		logHistoryError(w.record(recordCtx, report), &line)
	}
	return canDelete
}

// deliverToAll delivers or hands over the event to each destination, and returns their results.
func (w *Worker) deliverToAll(ctx context.Context, j *job) []result {
	if j.deadlines.isTooLateToStart() {
		return []result{newResult(j.onlyDestination(), history.Deferred, errNoTime)}
	}
	chosen, excluded, err := w.chooseDestinations(ctx, j)
	if err != nil {
		return []result{blocked(j.onlyDestination(), err)}
	}
	results := runConcurrently(chosen, func(d *destinations.Destination) result {
		if w.shouldHandOver(j, d) {
			return w.handOver(ctx, j, d)
		}
		return w.deliver(ctx, j, d)
	})
	results = append(results, excluded...)

	// An outdated document must not filter out an event that the current one might match.
	for i, r := range results {
		if r.Outcome == history.LeftOut && j.staleDocument {
			results[i] = blocked(r.Destination, errStaleDocument)
		}
	}
	return results
}

func runConcurrently(list destinations.List, run func(*destinations.Destination) result) []result {
	results := make([]result, len(list))
	var group sync.WaitGroup
	for i, d := range list {
		group.Go(func() { results[i] = run(d) })
	}
	group.Wait()
	return results
}

// settle decides whether a message is finished, retried or dead-lettered, and logs that.
func (w *Worker) settle(ctx context.Context, j *job, results []result, line *telemetry.Line) (canDelete bool) {
	var causes []string // why each unfinished destination is unfinished
	var retryAfter time.Duration
	allPermanent := true
	for _, r := range results {
		if r.leaseErr != nil {
			line.Warn(errors.New(r.describe(r.leaseErr)))
		}
		if r.Outcome.NeedsRetry() {
			causes = append(causes, r.describe(r.err))
			retryAfter = max(retryAfter, r.retryAfter)
			allPermanent = allPermanent && event.IsPermanent(r.err)
		}
	}
	report := j.report(results)
	if len(causes) == 0 {
		logFinished(report, line)
		return true
	}

	line.Set("check", strings.Join(causes, "; "))
	if !report.Has(history.Rejected, history.Blocked) {
		// The message returns after the queue's visibility timeout, which is longer than any lease.
		line.Set("outcome", "deferred")
		return false
	}
	line.Raise(slog.LevelError)
	line.Count(telemetry.Failed)
	ctx, cancel := j.deadlines.settleContext(ctx)
	defer cancel()

	if allPermanent {
		err := w.Queue.deadLetter(ctx, j.message, j.envelope)
		if err == nil {
			line.Set("outcome", "dead-lettered")
			return true
		}
		line.Warn(err)
	}
	line.Set("outcome", "failed")
	line.SetInt("attempt", attemptNumber(j.message))
	if attemptNumber(j.message) >= stuckAttempt {
		line.Count(telemetry.Stuck)
	}
	line.Warn(w.Queue.backOff(ctx, j.message, retryAfter))
	return false
}

func logFinished(report history.Report, line *telemetry.Line) {
	switch {
	case report.Has(history.Delivered):
		line.Set("outcome", "handled")
		line.Count(telemetry.Handled)
	case report.Has(history.HandedOver):
		line.Set("outcome", "handed-over")
	case report.Has(history.Duplicate, history.EventDone):
		line.Set("outcome", "duplicate")
		line.Set("check", "the event has been handled")
		line.Count(telemetry.Duplicate)
	default:
		line.Set("outcome", "filtered")
		line.Count(telemetry.Filtered)
	}
}

// record writes to the history, if there is one. Callers only log its error.
func (w *Worker) record(ctx context.Context, report history.Report) error {
	if w.History == nil {
		return nil
	}
	return w.History.Record(ctx, report)
}

func logHistoryError(err error, line *telemetry.Line) {
	if err != nil {
		line.Warn(err)
		line.Count(telemetry.Unrecorded)
	}
}
