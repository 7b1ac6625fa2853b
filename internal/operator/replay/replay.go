// Package replay puts events from the history back on the inbox, so that the worker runs them
// again. The CLI and the inspector both use it. Start at [NewBatch] and [Batch.Run].
package replay

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/internal/store/msggroup"
	"example.com/hookgate/pkg/event"
)

// DefaultRate is a rate, in events per second, that the default workers can keep up with.
const DefaultRate = 25

const sendTimeout = 10 * time.Second

// Options control where replayed events go, and how fast.
type Options struct {
	Destination string  // If set, only this destination gets the events.
	AsNew       bool    // Each event gets a new webhook-id, so that the app does not skip it.
	PerSecond   float64 // The rate limit, which leaves the workers capacity for new events.
}

// Validate returns an error if the options are invalid, or if the stack does not support them.
func (o Options) Validate(ctx context.Context, s *stack.Stack) error {
	switch {
	case !(o.PerSecond > 0): // Written this way to refuse NaN too.
		return errors.New("--rate must be above 0")
	case (o.Destination != "" || o.AsNew) && !s.Forwards():
		return errors.New("--destination and --as-new are for a stack whose Delivery is http")
	case o.Destination == "":
		return nil
	}
	_, err := apps.Find(ctx, s, o.Destination)
	return err
}

// A Batch is a fixed list of events to replay, with a count of those that have been queued.
// [Batch.Queued] and [Batch.Remaining] are safe to call while another goroutine runs the batch.
type Batch struct {
	Events []history.Summary // Oldest first.
	queued atomic.Int64
}

// NewBatch returns a batch of the events, sorted by arrival.
func NewBatch(events ...history.Summary) *Batch {
	return &Batch{Events: slices.SortedFunc(slices.Values(events), history.CompareArrival)}
}

// Queued returns how many events are on the inbox so far.
func (b *Batch) Queued() int { return int(b.queued.Load()) }

// Remaining returns the values of the filters "since" and "until" that resume an interrupted
// replay. Each value names one event, so the resumed replay skips and repeats nothing, even among
// events that arrived in the same millisecond. ok is false if every event has been queued.
func (b *Batch) Remaining() (since, until string, ok bool) {
	rest := b.Events[b.Queued():]
	if len(rest) == 0 {
		return "", "", false
	}
	return rest[0].Cursor().String(), rest[len(rest)-1].Cursor().String(), true
}

// Run queues the events in order, and calls onQueued, if it is not nil, after each. It stops at the
// first failure. If ctx ends, Run returns the context's error.
func (b *Batch) Run(ctx context.Context, s *stack.Stack, options Options, onQueued func(history.Summary)) error {
	table, err := s.History()
	if err != nil {
		return err
	}
	client := sqs.NewFromConfig(s.AWS)
	interval := time.Duration(float64(time.Second) / options.PerSecond)
	nextSend := time.Now()
	for _, summary := range b.Events[b.Queued():] {
		if err := cmp.Or(pause.For(ctx, time.Until(nextSend)), ctx.Err()); err != nil {
			return err
		}
		nextSend = time.Now().Add(interval)
		record, err := table.Open(ctx, summary)
		if err != nil {
			return err
		}
		if record == nil {
			return fmt.Errorf("the record of %s has just expired", summary.ID)
		}
		if err := enqueue(ctx, client, s.QueueURL, record.Envelope, options); err != nil {
			return err
		}
		b.queued.Add(1)
		if onQueued != nil {
			onQueued(summary)
		}
	}
	return nil
}

// enqueue marks the envelope as a replay and sends it. The send continues if ctx ends, because a
// cancelled send might still reach SQS, and the count of queued events would then be wrong.
func enqueue(ctx context.Context, client *sqs.Client, queueURL string, e event.Envelope, options Options) error {
	e.Replay = "replay_" + rand.Text()
	e.ReplayTo = options.Destination
	e.ReplayAsNew = options.AsNew
	message, err := e.Encode()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), sendTimeout)
	defer cancel()
	input := &sqs.SendMessageInput{QueueUrl: &queueURL, MessageBody: &message, MessageGroupId: new(msggroup.Of(e))}
	if _, err := client.SendMessage(ctx, input); err != nil {
		return fmt.Errorf("queue the replay of %s: %w", e.ID, err)
	}
	return nil
}
