package worker

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"sync"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

var errNonceReused = errors.New(
	"its nonce came first with another id or body, so it is a captured request that was sent again")

// A job is one attempt at one message. All the message's destinations share it.
type job struct {
	message     events.SQSMessage // zero if senderWaits
	envelope    event.Envelope
	keys        dedupe.Keys
	deadlines   deadlines
	senderWaits bool // the job is the receiver's request for a reply

	// Each of these functions runs once, and returns the same result to later callers.
	checkNonce func() error                // returns errNonceReused for an altered request
	loadEvent  func() (event.Event, error) // fetches the body from S3 if it is there
	// beforeCall must succeed before any call. It is checkNonce, but for a reply, handOverAndReply
	// replaces it with a function that also queues the event for the other destinations.
	beforeCall func() error

	// These fields are filled in along the way.
	matching      []string // the destinations that match the event
	staleDocument bool     // the destinations document had to be read again, and that failed
	maxAttempts   int      // the limit of the queue that the message came from
	loadedType    string   // the type that loadEvent found, for an old envelope without one
}

func (w *Worker) newJob(ctx context.Context, deadlines deadlines, m events.SQSMessage, envelope event.Envelope) *job {
	j := &job{message: m, envelope: envelope, keys: dedupe.KeysOf(envelope), deadlines: deadlines}
	j.maxAttempts = w.Queue.MaxAttempts
	j.checkNonce = sync.OnceValue(func() error {
		if envelope.Nonce == "" || envelope.Destination != "" { // A hand-over has checked it already.
			return nil
		}
		claimed, err := w.Ledger.ClaimNonce(ctx, envelope)
		if err == nil && !claimed {
			return errNonceReused
		}
		return err
	})
	j.beforeCall = j.checkNonce
	j.loadEvent = sync.OnceValues(func() (event.Event, error) {
		e, err := w.Bodies.Unpack(ctx, envelope)
		if err == nil {
			e.Type = dedupe.TypeOf(e)
			j.loadedType = e.Type
		}
		return e, err
	})
	return j
}

// onlyDestination returns the one destination that the message is for, or "" if it names none.
func (j *job) onlyDestination() string { return cmp.Or(j.envelope.Destination, j.envelope.ReplayTo) }

// replierName returns the destination that replies to the sender. The event must have a reply.
func (j *job) replierName() string { return cmp.Or(j.envelope.Reply.Destination, goReplier.Name) }

func (j *job) isReplier(d *destinations.Destination) bool {
	return j.envelope.Reply != nil && d.Name == j.replierName()
}

// isLastAttempt reports whether SQS dead-letters the message if this attempt fails.
func (j *job) isLastAttempt() bool {
	return j.maxAttempts > 0 && attemptNumber(j.message) >= j.maxAttempts
}

// isFirstAttempt reports whether the message is not a retry, a replay or a redrive. A redrive
// is recognised by having been queued well after the receiver got the event.
func (j *job) isFirstAttempt() bool {
	const maxEnqueueDelay = 2 * time.Second
	sentMillis, _ := strconv.ParseInt(j.message.Attributes["SentTimestamp"], 10, 64) // 0 if absent
	queuedLate := sentMillis > 0 && time.UnixMilli(sentMillis).Sub(j.envelope.ReceivedAt) > maxEnqueueDelay
	return attemptNumber(j.message) == 1 && j.envelope.Replay == "" && !queuedLate
}

// report returns the job's results in the form that the history takes.
func (j *job) report(results []result) history.Report {
	report := history.Report{Envelope: j.envelope, Matching: j.matching, SenderWaited: j.senderWaits}
	report.Envelope.Type = cmp.Or(j.envelope.Type, j.loadedType)
	for _, r := range results {
		report.Results = append(report.Results, r.Result)
	}
	isDuplicate := report.Has(history.Duplicate, history.EventDone)
	report.ProbablyNew = j.isFirstAttempt() && j.envelope.Destination == "" && !isDuplicate
	return report
}
