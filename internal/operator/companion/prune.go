package companion

import (
	"context"
	"maps"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/destinations"
)

// pollsPerMinute is the number of polls that span a minute, which is how far SQS's counts can lag.
const pollsPerMinute = 13

// UnusedQueues returns the names of the plan's queues that no destination uses.
func (p Plan) UnusedQueues(list destinations.List) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(p.Queues)), func(name string) bool {
		return slices.ContainsFunc(list, func(d *destinations.Destination) bool {
			// A misconfigured destination may have a queue setting that could not be read.
			mayUseQueue := d.Name == name && d.ConfigErr != nil && d.Spec.Queue == ""
			return mayUseQueue || destinations.QueueName(d.Spec.Queue) == p.Settings.QueueName(name)
		})
	})
}

// Prune removes the queues that no destination uses, once they are empty and no worker can still send
// to them. It first purges the queues of the destinations in discard. It returns the destinations whose
// unused queues were kept because they still have events.
func (s *Stack) Prune(ctx context.Context, load Loader, discard ...string) (nonEmpty []string, _ error) {
	plan, err := s.DeployedPlan(ctx)
	if err != nil {
		return nil, err
	}
	p := &pruner{Stack: s, load: load, candidates: slices.Sorted(maps.Keys(plan.Queues))}
	if err := p.excludeUsed(ctx, plan); err != nil {
		return nil, err
	}
	if len(discard) == 0 {
		if err := p.excludeNonEmpty(ctx, plan); err != nil {
			return nil, err
		}
	}
	if len(p.candidates) == 0 {
		return p.nonEmpty, nil
	}
	if err := p.waitForWorkers(ctx, plan); err != nil {
		return nil, err
	}
	if err := p.purge(ctx, plan, discard); err != nil {
		return nil, err
	}
	if err := p.watchCounts(ctx, plan); err != nil {
		return nil, err
	}
	err = p.remove(ctx)
	return p.nonEmpty, err
}

// A pruner narrows down the queues that are safe to remove. Its lists have destination names.
type pruner struct {
	*Stack
	load       Loader
	candidates []string // the queues that have passed every check so far
	nonEmpty   []string // the unused queues that still have events
}

func (p *pruner) excludeUsed(ctx context.Context, plan Plan) error {
	list, err := p.load(ctx)
	if err != nil {
		return err
	}
	unused := plan.UnusedQueues(list)
	p.candidates = slices.DeleteFunc(p.candidates, func(name string) bool { return !slices.Contains(unused, name) })
	return nil
}

func (p *pruner) excludeNonEmpty(ctx context.Context, plan Plan) error {
	var empty []string
	for _, name := range p.candidates {
		count, err := p.CountOrZero(ctx, plan.Settings.QueueName(name))
		if err != nil {
			return err
		}
		if count == 0 {
			empty = append(empty, name)
		} else {
			p.nonEmpty = append(p.nonEmpty, name)
		}
	}
	p.candidates = empty
	return nil
}

// waitForWorkers waits until every cached document that refers to the queues has expired, and
// every invocation that started with such a document has ended.
func (p *pruner) waitForWorkers(ctx context.Context, plan Plan) error {
	wait := p.main.PropagationDelay()
	if !p.main.Local {
		wait += plan.Settings.WorkerTimeout()
	}
	p.report.Line("Waiting %s until no worker sends to the queue of %s, and then checking that it stays empty.", wait, strings.Join(p.candidates, ", "))
	p.report.Line(`It is safe to interrupt this: "hookgate forward apply" finishes it.`)
	return sleep(ctx, wait)
}

func (p *pruner) purge(ctx context.Context, plan Plan, discard []string) error {
	if err := p.excludeUsed(ctx, plan); err != nil { // a destination may have been added again
		return err
	}
	for _, name := range p.candidates {
		if !slices.Contains(discard, name) {
			continue
		}
		if err := p.Purge(ctx, plan.Settings.QueueName(name)); err != nil {
			return err
		}
		if err := sleep(ctx, pollsPerMinute*p.pollInterval); err != nil { // a purge can take a minute
			return err
		}
	}
	return nil
}

// watchCounts polls for a minute, and excludes every queue whose count is ever above zero.
func (p *pruner) watchCounts(ctx context.Context, plan Plan) error {
	for polls := 0; polls < pollsPerMinute && len(p.candidates) > 0; polls++ {
		if err := sleep(ctx, p.pollInterval); err != nil {
			return err
		}
		if err := p.excludeNonEmpty(ctx, plan); err != nil {
			return err
		}
	}
	return nil
}

// remove marks the queues Deletable in one deployment and drops them in a second, because
// CloudFormation applies the deletion policy that a queue had before it left the template. Adding the
// destination again between the two deployments clears Deletable, which keeps the queue.
func (p *pruner) remove(ctx context.Context) error {
	marked := slices.Clone(p.candidates)
	_, err := p.update(ctx, func(plan *Plan) error {
		err := p.excludeUsed(ctx, *plan)
		plan.editQueues(p.candidates, func(q *Queue) { q.Deletable = true })
		return err
	})
	if err != nil {
		return err
	}
	_, err = p.update(ctx, func(plan *Plan) error {
		if err := p.excludeNonEmpty(ctx, *plan); err != nil {
			return err
		}
		if err := p.excludeUsed(ctx, *plan); err != nil {
			return err
		}
		for _, name := range p.candidates {
			q := plan.Queues[name]
			if !q.Deletable {
				continue
			}
			delete(plan.Queues, name)
			if q.Adopted {
				p.report.Line("The empty queue %s is not the stack's to delete, so it stays.", plan.Settings.QueueName(name))
			}
		}
		plan.editQueues(marked, func(q *Queue) { q.Deletable = false })
		return nil
	})
	return err
}
