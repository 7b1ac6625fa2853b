package apps

import (
	"context"
	"fmt"
	"slices"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/companion"
	"example.com/hookgate/internal/operator/stack"
)

// A Removal is the planned removal of a destination, or of the queue left by an interrupted removal.
type Removal struct {
	Name string
	// Waiting is the approximate number of events in the destination's own queue.
	Waiting int
	// InInbox is the approximate number of events in the inbox, if the destination has no queue.
	// The count can include events for other destinations.
	InInbox int

	stack     *stack.Stack
	queueName string // empty if the destination has no queue
}

// PlanRemoval finds a destination's queue and counts its events. The destination may be misconfigured.
func PlanRemoval(ctx context.Context, s *stack.Stack, name string) (*Removal, error) {
	document, err := Load(ctx, s)
	if err != nil {
		return nil, err
	}
	r := &Removal{Name: name, stack: s}
	d := document.List().Named(name)
	if d != nil && d.Spec.Queue != "" {
		r.queueName = destinations.QueueName(d.Spec.Queue)
		return r, r.countWaiting(ctx)
	}

	// The document names no queue, but the companion stack may still have one.
	queues := companion.New(s, nil)
	plan, err := queues.DeployedPlan(ctx)
	if err != nil && !companion.IsDenied(err) {
		return nil, err
	}
	if slices.Contains(plan.UnusedQueues(document.List()), name) || (d != nil && plan.HasQueue(name)) {
		r.queueName = plan.Settings.QueueName(name)
	} else if d == nil {
		return nil, notFoundError(ctx, s, document, name)
	}
	if d != nil && s.Forwards() {
		// An IAM policy for an earlier release denies this count, which must not block the removal.
		r.InInbox, err = queues.Count(ctx, destinations.QueueName(s.QueueURL))
		if err != nil && !companion.IsDenied(err) {
			return nil, err
		}
	}
	return r, r.countWaiting(ctx)
}

func (r *Removal) countWaiting(ctx context.Context) (err error) {
	if r.queueName != "" {
		r.Waiting, err = companion.New(r.stack, nil).CountOrZero(ctx, r.queueName)
	}
	return err
}

// CheckEmpty fails if the destination's queue has events. The error tells the user what to do.
func (r *Removal) CheckEmpty() error {
	if r.Waiting == 0 {
		return nil
	}
	return fmt.Errorf(`events wait for %s (about %d), so its queue was not removed.
To deliver them, have the app up and resumed, and watch "hookgate forward list". To discard them: hookgate forward remove %[1]s --discard`, r.Name, r.Waiting)
}

// Remove removes the destination and then its queue. It fails if the queue has events.
func (r *Removal) Remove(ctx context.Context, report companion.Report) error {
	if err := r.countWaiting(ctx); err != nil { // events may have arrived during a prompt
		return err
	}
	if err := r.CheckEmpty(); err != nil {
		return err
	}
	if err := r.removeDestination(ctx, report); err != nil {
		return err
	}
	return r.removeQueue(ctx, report)
}

// Discard removes the destination, its queue, and the events in that queue.
func (r *Removal) Discard(ctx context.Context, report companion.Report) error {
	if r.queueName == "" {
		return r.Remove(ctx, report)
	}
	// Purge first. Once the destination is gone, its events would move to the dead-letter queue.
	if err := companion.New(r.stack, report).Purge(ctx, r.queueName); err != nil {
		return err
	}
	if err := r.removeDestination(ctx, report); err != nil {
		return err
	}
	r.recordDiscard(ctx, report) // now, in case the long wait in removeQueue is interrupted
	if err := r.removeQueue(ctx, report, r.Name); err != nil {
		return err
	}
	r.recordDiscard(ctx, report) // again, for events that were handed over during the wait
	return nil
}

// recordDiscard marks the discarded events as dead in the history. A failure is only a warning,
// because the history is best-effort and the events are already gone.
func (r *Removal) recordDiscard(ctx context.Context, report companion.Report) {
	table, err := r.stack.History()
	if err != nil {
		return // there is no history
	}
	if _, err := Find(ctx, r.stack, r.Name); err == nil {
		return // the destination was added again, so its events are live
	}
	report.Line("Marking the discarded events as dead in the history...")
	if err := table.RecordDiscard(ctx, r.Name); err != nil {
		report.Line("Warning: the history may still show discarded events as waiting for %s: %v", r.Name, err)
	}
}

func (r *Removal) removeDestination(ctx context.Context, report companion.Report) error {
	removal := change{edit: func(document *destinations.Document) error {
		document.Remove(r.Name)
		return nil
	}}
	return removal.commit(ctx, r.stack, report)
}

// removeQueue prunes the unused queues. A queue with events stays, unless discard names its destination.
func (r *Removal) removeQueue(ctx context.Context, report companion.Report, discard ...string) error {
	if r.queueName == "" {
		return Prune(ctx, r.stack, report)
	}
	nonEmpty, err := companion.New(r.stack, report).Prune(ctx, loader(r.stack), discard...)
	if err != nil {
		return fmt.Errorf("%s gets no more events, but its queue is still there: %w", r.Name, err)
	}
	if slices.Contains(nonEmpty, r.Name) {
		return fmt.Errorf(`%s gets no more events, but some reached its queue meanwhile, so the queue stays.
To deliver them, add %[1]s again, and see "hookgate dlq list". To discard them: hookgate forward remove %[1]s --discard`, r.Name)
	}
	reportNonEmptyQueues(report, nonEmpty)
	return nil
}
