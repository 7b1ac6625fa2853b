// Package worker takes events from the queues, and delivers them to the Go handler or to the user's
// apps. Delivery is at least once, and the ledger drops duplicates. Start at [Worker.Batch].
//
// # The path of one message
//
//  1. Batch runs processMessage (message.go) for each message, concurrently.
//  2. chooseDestinations (choose.go) finds the destinations. The Go handler counts as one.
//  3. A destination with its own queue gets the event by handOver (deliver.go), which marks nothing
//     done. The new message takes this same path.
//  4. For any other destination, deliver (deliver.go) takes a lease in the ledger and makes the
//     call (call.go). It then writes a done marker, or releases the lease if the call failed. If it
//     finds a done marker, it drops the event. If it finds another worker's lease, the message
//     returns after the visibility timeout, which uses one attempt.
//  5. settle (message.go) lets SQS delete the message if every destination is finished. If only
//     permanent failures remain, it dead-letters the message. Otherwise all the steps are retried.
//  6. The history is written. That is best-effort, and never affects delivery.
//
// A source with a reply makes its sender wait for the response of one destination, the replier.
// serveReply (reply.go) then takes the same steps without a queue message.
//
// # When an event runs twice
//
// A sender's retry, a second delivery by SQS and a redrive do not run an event again where it has a
// done marker. An event can run again at a destination, or in the handler, in these cases:
//
//   - The call did its work, but counts as a failure. The handler returned an error or panicked, or
//     the response of the app or of EventBridge was lost, late or not a 2xx. The call is retried.
//     [forward.Client.Post] also resends once if a reused connection closes with no response.
//   - The call failed, and the event comes again in any message. The ledger records no failure, not
//     even a permanent one. So a duplicate calls the destination again, and so does a retry that
//     another destination caused. Each repeated hand-over is a message with its own attempts.
//   - The worker crashed or timed out between the call and the done marker. SQS delivers every
//     message of that batch again, and by then the leases have expired.
//   - The done marker could not be written. The message is not retried for that. But after the
//     lease expires, a duplicate or a retry for another destination calls this destination again.
//   - The handler or the Go replier ignored its context, or the app kept working after its timeout.
//     The lease has ended, so the retry can even overlap with the first run.
//   - A reply was not a 2xx, was late, or was over 1 MiB. Nothing is marked done, so the sender's
//     retry runs.
//   - A duplicate or a redriven message arrived after the done marker's retention of 14 days.
//   - An operator replayed the event. Each replay has its own lease and done marker, so it can
//     overlap with a retry of the original.
//   - A duplicate has another dedupe key. The sender gives no id, or changed something that the key
//     covers (see package dedupe). A change of the source's name, scheme, id, uniqueId or type can
//     change the key too. Keys are for one source.
//   - An attacker sent a captured request again, and changed an unsigned part of its dedupe key: the
//     id, a type in a header, the path or the query. A nonce prevents a change of the id.
//   - The done marker is under another destination's name. The destination was renamed, or the
//     event now goes to the handler or to another replier instead. Only the handler's own marker
//     counts for every destination.
//   - After an upgrade or a rollback, the done marker has a key that this release does not read (see
//     [dedupe.Keys]).
//   - During an upgrade or a change of Delivery, two duplicates took leases with different keys, and
//     ran concurrently (see [ledger.Ledger.Lease]).
//
// With Delivery=eventbridge, EventBridge itself may also deliver an event twice.
package worker

import (
	"context"
	"errors"
	"log/slog"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/internal/store/ledger"
	"example.com/hookgate/internal/store/replycall"
	"example.com/hookgate/pkg/event"
)

// concurrency is how many messages of a batch run concurrently. It equals the template's BatchSize,
// so that by default each message has the whole timeout.
const concurrency = 10

var errNoDeadline = errors.New("the invocation has no deadline")

// A Handler processes a queued event.
type Handler func(context.Context, event.Event) error

// A Replier processes an event while its sender waits, and returns the response for the sender.
type Replier func(context.Context, event.Event) (event.Reply, error)

// A Worker delivers events. [FromEnv] returns one.
type Worker struct {
	Handle       Handler
	Reply        Replier             // for a source whose reply names no destination; may be nil
	Destinations *destinations.Cache // if set, these apps get the events instead of Handle
	Client       *forward.Client

	Ledger  *ledger.Ledger
	History *history.Recorder // nil if no history is kept
	Bodies  *bodies.Store
	Queue   *Queue
	Log     *telemetry.Log
}

// An Invocation is either a batch from a queue, or the receiver's request for a reply.
type Invocation struct {
	events.SQSEvent
	replycall.Invocation
}

// Serve is the Lambda handler.
func (w *Worker) Serve(ctx context.Context, in Invocation) (any, error) {
	if in.Request == nil {
		return w.Batch(ctx, in.SQSEvent)
	}
	deadline, ok := ctx.Deadline()
	if !ok {
		return nil, errNoDeadline
	}
	return w.serveReply(ctx, newReplyDeadlines(in.Request.Deadline, deadline), in.Request.Envelope), nil
}

// Batch processes a batch from a queue, and returns the messages that SQS must deliver again.
func (w *Worker) Batch(ctx context.Context, batch events.SQSEvent) (events.SQSEventResponse, error) {
	deadline, ok := ctx.Deadline()
	if !ok {
		return events.SQSEventResponse{}, errNoDeadline
	}
	deadlines := newBatchDeadlines(deadline)

	slots := make(chan struct{}, concurrency)
	results := make([]chan bool, len(batch.Records))
	for i, m := range batch.Records {
		results[i] = make(chan bool, 1)
		go func() {
			slots <- struct{}{}
			defer func() { <-slots }()
			results[i] <- w.processMessage(ctx, deadlines, m)
		}()
	}

	waitCtx, cancel := context.WithDeadline(ctx, deadlines.respond)
	defer cancel()
	failures := []events.SQSBatchItemFailure{}
	for i, m := range batch.Records {
		canDelete := w.awaitMessage(waitCtx, results[i], m)
		if !canDelete {
			failures = append(failures, events.SQSBatchItemFailure{ItemIdentifier: m.MessageId})
		}
	}
	return events.SQSEventResponse{BatchItemFailures: failures}, nil
}

// awaitMessage waits for processMessage's result until ctx ends. A handler that ignores its context
// then fails only its own message, and does not make the whole batch time out.
func (w *Worker) awaitMessage(ctx context.Context, result <-chan bool, m events.SQSMessage) (canDelete bool) {
	select {
	case canDelete = <-result:
		return canDelete
	case <-ctx.Done():
	}
	if len(result) > 0 { // Both cases were ready, and select chose at random.
		return <-result
	}
	var line telemetry.Line
	envelope, _ := event.Decode([]byte(m.Body)) // An invalid message would have failed immediately.
	line.Set("messageId", m.MessageId)
	line.Set("source", envelope.Source)
	line.Set("id", envelope.ID)
	line.Set("outcome", "failed")
	line.Set("check", "the handler is still running at the deadline: make it heed its context, or raise WorkerTimeout")
	line.Raise(slog.LevelError)
	line.Count(telemetry.Failed)
	w.Log.Write(ctx, "event", &line)
	return false
}
