package apps

import (
	"context"
	"errors"
	"fmt"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/companion"
	"example.com/hookgate/internal/operator/stack"
)

// Apply creates missing queues, repairs the companion stack, and removes the queues that are unused
// and empty. Its error lists the destinations that are still misconfigured or differ from their queues.
func Apply(ctx context.Context, s *stack.Stack, report companion.Report) error {
	queues := companion.New(s, report)
	if _, err := queues.Settings(); err != nil {
		return err
	}
	if err := queues.Repair(ctx, loader(s)); err != nil {
		return err
	}
	queuesOnly := change{edit: func(*destinations.Document) error { return nil }, requiresQueues: true}
	if err := queuesOnly.commit(ctx, s, report); err != nil {
		return err
	}
	if err := Prune(ctx, s, report); err != nil {
		return err
	}
	list, err := loader(s)(ctx)
	if err != nil {
		return err
	}
	var remaining []error
	for _, d := range list {
		remaining = append(remaining, d.ConfigErr, checkQueue(ctx, queues, d))
	}
	return errors.Join(remaining...)
}

// Template returns the companion stack's template as [Apply] would deploy it, before any pruning.
func Template(ctx context.Context, s *stack.Stack) ([]byte, error) {
	queues := companion.New(s, nil)
	settings, err := queues.Settings()
	if err != nil {
		return nil, err
	}
	draft, err := Load(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := newQueueURLs(queues, settings, draft).writeTo(draft); err != nil {
		return nil, err
	}
	plan, err := queues.PreviewPlan(ctx, draft.List())
	return companion.Template(plan), err
}

// Prune removes the queues that are unused and empty. On AWS that takes minutes.
func Prune(ctx context.Context, s *stack.Stack, report companion.Report) error {
	nonEmpty, err := companion.New(s, report).Prune(ctx, loader(s))
	reportNonEmptyQueues(report, nonEmpty)
	if companion.IsDenied(err) {
		report.Line("Unused queues, if there are any, stay: %v", err)
		return nil
	}
	return err
}

func reportNonEmptyQueues(report companion.Report, names []string) {
	for _, name := range names {
		report.Line(`The old queue of %s still holds events, so it stays. Run "hookgate forward apply" once it is empty.`, name)
	}
}

// checkQueue fails if d's queue or trigger differs from the document.
func checkQueue(ctx context.Context, queues *companion.Stack, d *destinations.Destination) error {
	if d.ConfigErr != nil || d.Spec.Queue == "" {
		return nil
	}
	differences, err := queues.Differences(ctx, destinations.QueueName(d.Spec.Queue), companion.QueueFor(d.Spec))
	if err != nil {
		return fmt.Errorf("%s: %w", d.Name, err)
	}
	var found []error
	for _, difference := range differences {
		found = append(found, fmt.Errorf("%s: %s. Change that where the queue was made", d.Name, difference))
	}
	return errors.Join(found...)
}

// warnAboutUnmanagedQueue tells the user what to change on a queue outside the companion stack.
func warnAboutUnmanagedQueue(ctx context.Context, s *stack.Stack, name string, report companion.Report) {
	d, err := Find(ctx, s, name)
	if err != nil || d.Spec.Queue == "" {
		return
	}
	queues := companion.New(s, report)
	plan, err := queues.DeployedPlan(ctx)
	q, inPlan := plan.Queues[name]
	isManaged := inPlan && !q.Adopted && destinations.QueueName(d.Spec.Queue) == plan.Settings.QueueName(name)
	if err != nil || isManaged {
		return
	}
	if err := checkQueue(ctx, queues, d); err != nil {
		report.Line("Warning: the queue of %s is not in the stack %s.\n%v", name, queues.Name(), err)
	}
}
