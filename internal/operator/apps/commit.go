package apps

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/companion"
	"example.com/hookgate/internal/operator/stack"
)

var (
	// ErrUnconfirmed means that a write failed, and may have been stored all the same.
	ErrUnconfirmed = errors.New("the write was not confirmed")

	errRaced = errors.New("someone else keeps changing the destinations: try again")
)

// A change is an edit of the document that the companion stack must follow.
type change struct {
	// name is the destination that edit adds or alters, if there is one.
	name string
	// edit may run several times, and may leave limits without a queue.
	edit func(*destinations.Document) error
	// stored, if set, runs as soon as the document is written.
	stored func()
	// needsQueues makes it an error, and not a warning, if no queue can be made.
	needsQueues bool
}

// commit makes the queues, writes the document, and then brings the companion stack into
// line. Each step can be repeated, so the same change finishes one that was interrupted.
func (c change) commit(ctx context.Context, s *stack.Stack, report companion.Report) error {
	const tries = 5
	for range tries {
		if err := c.try(ctx, s, report); !errors.Is(err, errRaced) {
			return err
		}
	}
	return errRaced
}

func (c change) try(ctx context.Context, s *stack.Stack, report companion.Report) error {
	draft, err := Load(ctx, s)
	if err != nil {
		return err
	}
	before, _ := draft.Spec(c.name) // empty if there is none
	if err := c.edit(draft); err != nil {
		return err
	}
	after, _ := draft.Spec(c.name)
	changesLimits := !sameLimits(before, after) && (after.HasLimits() || after.Queue != "")
	wantsQueues := hasQueues(draft) || len(lackingQueues(draft)) > 0

	queues := companion.Of(s, report)
	settings, unavailable := queues.Settings()
	urls := queueURLs{}
	if unavailable == nil && wantsQueues {
		if changesPace(before, after) {
			if err := settings.CheckRate(after); err != nil {
				return err
			}
		}
		urls, err = prepare(ctx, queues, settings, draft)
		if companion.IsDenied(err) {
			unavailable = fmt.Errorf("you lack a permission (see docs/reference/cli.md): %w", err)
		} else if err != nil {
			return err
		}
	}
	if unavailable != nil {
		if c.needsQueues {
			return unavailable
		}
		if changesLimits {
			return fmt.Errorf("nothing was changed: a limit or a pause needs a queue for %s, and %w", c.name, unavailable)
		}
		urls = nil
	}

	if err := c.store(ctx, s, urls); err != nil {
		return err
	}
	if unavailable != nil {
		if wantsQueues {
			report.Line("Warning: a destination that has no queue of its own shares the inbox, where a slow one delays the others. No queue was made or changed, since %v", unavailable)
			report.Line(`Once that is put right, run "hookgate forward apply".`)
		}
		return nil
	}
	err = queues.Sync(ctx, loader(s))
	if err == nil || companion.IsDenied(err) && !wantsQueues {
		return nil
	}
	if !wantsQueues && !c.needsQueues { // the inbox serves the destination either way
		report.Line("Warning: old queues, if there are any, were not checked: %v", err)
		return nil
	}
	return fmt.Errorf("the change is stored, but the queues do not follow it yet: %w\nFinish it with \"hookgate forward apply\"", err)
}

// store writes the change, with the prepared queues. urls is nil if the stack cannot have any.
func (c change) store(ctx context.Context, s *stack.Stack, urls queueURLs) error {
	valid := false
	err := edit(ctx, s, func(document *destinations.Document) error {
		valid = false
		if err := c.edit(document); err != nil {
			return err
		}
		if urls != nil {
			if err := urls.writeTo(document); err != nil {
				return err
			}
		}
		if d := document.List().Named(c.name); d != nil {
			if err := checkDeployable(s, d); err != nil {
				return err
			}
		}
		valid = true
		return nil
	})
	if err != nil && valid && !companion.IsDenied(err) {
		return fmt.Errorf("%w: %w", ErrUnconfirmed, err)
	}
	if err == nil && c.stored != nil {
		c.stored()
	}
	return err
}

// checkDeployable refuses a destination that is faulty, or that the stack's worker cannot read or call.
func checkDeployable(s *stack.Stack, d *destinations.Destination) error {
	if d.Fault != nil {
		return d.Fault
	}
	needed, feature := d.Spec.NeededVersion()
	if needed > companion.Of(s, nil).WorkerVersion() {
		return fmt.Errorf("nothing was changed: the deployed worker does not know %s, since %w", feature, stack.ErrOutdated)
	}
	if d.Function != nil {
		return CheckFunction(s, d.Function)
	}
	return nil
}

// stage puts spec into the document, unless it is faulty for more than the lack of a queue.
func stage(document *destinations.Document, name string, spec destinations.Spec) error {
	if err := Validate(name, spec); err != nil {
		return err
	}
	if old, err := document.Spec(name); err == nil && reflect.DeepEqual(old, spec) {
		return nil
	}
	return document.Put(name, spec)
}

// Validate checks a destination that may not have its queue yet.
func Validate(name string, spec destinations.Spec) error {
	if spec.Queue == "" {
		spec.Queue = "https://sqs.invalid/account/queue"
	}
	_, err := destinations.New(name, spec)
	return err
}

func sameLimits(a, b destinations.Spec) bool {
	return a.Rate == b.Rate && companion.QueueFor(a) == companion.QueueFor(b)
}

func changesPace(before, after destinations.Spec) bool {
	return before.Rate != after.Rate || companion.QueueFor(before).Concurrency != companion.QueueFor(after).Concurrency
}

func hasQueues(document *destinations.Document) bool {
	return slices.ContainsFunc(document.List(), func(d *destinations.Destination) bool { return d.Spec.Queue != "" })
}

func loader(s *stack.Stack) companion.Loader {
	return func(ctx context.Context) (destinations.List, error) {
		document, err := Load(ctx, s)
		if err != nil {
			return nil, err
		}
		return document.List(), nil
	}
}
