package companion

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/destinations"
)

// A Loader reads the current destinations.
type Loader func(context.Context) (destinations.List, error)

// Prepare creates queues and applies limits and pauses for destinations that are about to be stored.
// It resumes no trigger, because a worker whose cached document still says paused would use up
// attempts. needingQueue names the destinations that had no queue before.
func (s *Stack) Prepare(ctx context.Context, list destinations.List, needingQueue []string) error {
	_, err := s.update(ctx, func(plan *Plan) error {
		paused := slices.Collect(maps.Keys(plan.Queues))
		paused = slices.DeleteFunc(paused, func(name string) bool { return !plan.Queues[name].Paused })
		err := s.alignPlan(ctx, plan, list, needingQueue)
		plan.editQueues(paused, func(q *Queue) { q.Paused = true })
		return err
	})
	return err
}

// Sync updates the stack to match the stored destinations. It never removes a queue.
func (s *Stack) Sync(ctx context.Context, load Loader) error {
	for range maxAttempts { // the document can change during a deployment
		changed, err := s.update(ctx, func(plan *Plan) error {
			list, err := load(ctx)
			if err != nil {
				return err
			}
			return s.alignPlan(ctx, plan, list, nil)
		})
		if err != nil || !changed {
			return err
		}
	}
	return errConflict
}

// PreviewPlan returns the plan that matches list, without deploying it.
func (s *Stack) PreviewPlan(ctx context.Context, list destinations.List) (Plan, error) {
	plan, err := s.DeployedPlan(ctx)
	if err != nil {
		return plan, err
	}
	if plan.Queues == nil {
		plan.Queues = map[string]Queue{}
	}
	err = s.alignPlan(ctx, &plan, list, list.Names())
	return plan, err
}

// Repair is like [Stack.Sync], and also restores what was changed or deleted outside CloudFormation.
func (s *Stack) Repair(ctx context.Context, load Loader) error {
	_, err := s.update(ctx, func(plan *Plan) error {
		list, err := load(ctx)
		if err != nil {
			return err
		}
		return s.alignPlan(ctx, plan, list, list.Names())
	})
	if err != nil {
		return err
	}
	// CloudFormation updates only what differs from its last template. So this deployment takes
	// the damaged resources out of the template, and Sync adds them again.
	_, err = s.update(ctx, func(plan *Plan) error {
		for name, q := range plan.Queues {
			differences, err := s.Differences(ctx, plan.Settings.QueueName(name), q)
			switch {
			case errors.Is(err, ErrNoQueue):
				delete(plan.Queues, name)
			case err != nil:
				return err
			case len(differences) > 0:
				q.Repairing = true
				plan.Queues[name] = q
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return s.Sync(ctx, load)
}

// alignPlan changes plan to match list. Queues that no destination uses stay in the plan and keep
// delivering. The destinations in adoptable may take over a queue that exists already.
func (s *Stack) alignPlan(ctx context.Context, plan *Plan, list destinations.List, adoptable []string) error {
	settings, err := s.Settings()
	if err != nil {
		return err
	}
	plan.Settings = settings
	for name, q := range plan.Queues {
		q.Repairing = false
		d := list.Named(name)
		if d != nil && d.ConfigErr == nil {
			q.Paused = d.Spec.Paused
		}
		plan.Queues[name] = q
	}

	for _, d := range list {
		if destinations.QueueName(d.Spec.Queue) != settings.QueueName(d.Name) {
			continue // the destination has no queue, or one that the user manages
		}
		old, inPlan := plan.Queues[d.Name]
		if !inPlan {
			if err := s.addQueue(ctx, plan, d, adoptable); err != nil {
				return err
			}
			continue
		}
		q := QueueFor(d.Spec)
		q.Adopted = old.Adopted
		if d.ConfigErr != nil { // the concurrency of a misconfigured destination is not known
			q.Concurrency = old.Concurrency
		}
		plan.Queues[d.Name] = q
	}
	return nil
}

// addQueue adds d's queue to plan. If the queue already exists outside the stack, it is adopted only
// if it has no trigger, and either d is in adoptable or the queue uses this stack's dead-letter queue.
// The dead-letter queue identifies a queue that was retained when a stack was deleted, or when another
// operator deployed an older template (UpdateStack has no compare-and-swap).
func (s *Stack) addQueue(ctx context.Context, plan *Plan, d *destinations.Destination, adoptable []string) error {
	q := QueueFor(d.Spec)
	queueName := plan.Settings.QueueName(d.Name)
	attributes, err := s.attributes(ctx, queueName)
	if errors.Is(err, ErrNoQueue) {
		plan.Queues[d.Name] = q
		return nil
	}
	if err != nil {
		return err
	}
	wasRetained := strings.Contains(attributes["RedrivePolicy"], plan.Settings.DeadLetterQueueARN)
	if !wasRetained && !slices.Contains(adoptable, d.Name) {
		return nil
	}
	triggers, err := s.triggers(ctx, plan.Settings.queueARN(queueName))
	if err == nil && len(triggers) == 0 {
		q.Adopted = true
		plan.Queues[d.Name] = q
	}
	return err
}
