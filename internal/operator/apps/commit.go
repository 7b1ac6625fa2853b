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
	// ErrUnconfirmed means that a write returned an error but may still have been applied.
	ErrUnconfirmed = errors.New("the write was not confirmed")

	errConcurrentEdit = errors.New("someone else keeps changing the destinations: try again")
)

// A change is an edit of the destinations document, together with the queue updates that it needs.
type change struct {
	name string // the destination that edit adds or changes, if any
	// edit may run several times. It may set limits on a destination that has no queue yet.
	edit func(*destinations.Document) error
	// onStored, if set, runs as soon as the document is written.
	onStored func()
	// requiresQueues turns the warning that no queue can be created into an error.
	requiresQueues bool
}

// commit creates the queues, writes the document, and then syncs the companion stack. Every step is
// idempotent, so running the same change again finishes an interrupted one.
func (c change) commit(ctx context.Context, s *stack.Stack, report companion.Report) error {
	const maxAttempts = 5
	for range maxAttempts {
		if err := c.attempt(ctx, s, report); !errors.Is(err, errConcurrentEdit) {
			return err
		}
	}
	return errConcurrentEdit
}

func (c change) attempt(ctx context.Context, s *stack.Stack, report companion.Report) error {
	draft, err := Load(ctx, s)
	if err != nil {
		return err
	}
	before, _ := draft.Spec(c.name) // empty if the destination is new
	if err := c.edit(draft); err != nil {
		return err
	}
	after, _ := draft.Spec(c.name)
	changesLimits := !hasSameLimits(before, after) && (after.HasLimits() || after.Queue != "")
	usesQueues := hasQueues(draft) || len(namesNeedingQueue(draft)) > 0

	// Step 1: create the queues. unavailable is the reason, if any, why they cannot be changed.
	queues := companion.New(s, report)
	settings, unavailable := queues.Settings()
	urls := queueURLs{}
	if unavailable == nil && usesQueues {
		if hasNewRateOrConcurrency(before, after) {
			if err := settings.CheckRate(after); err != nil {
				return err
			}
		}
		urls, err = prepareQueues(ctx, queues, settings, draft)
		if companion.IsDenied(err) {
			unavailable = fmt.Errorf("you lack a permission (see docs/reference/cli.md): %w", err)
		} else if err != nil {
			return err
		}
	}
	if unavailable != nil { // store the change without queues, unless it needs one
		if c.requiresQueues {
			return unavailable
		}
		if changesLimits {
			return fmt.Errorf("nothing was changed: a limit or a pause needs a queue for %s, and %w", c.name, unavailable)
		}
		err := c.store(ctx, s, nil)
		if err == nil && usesQueues {
			report.Line("Warning: a destination that has no queue of its own shares the inbox, where a slow one delays the others. No queue was made or changed, since %v", unavailable)
			report.Line(`Once that is put right, run "hookgate forward apply".`)
		}
		return err
	}

	// Step 2: write the document.
	if err := c.store(ctx, s, urls); err != nil {
		return err
	}

	// Step 3: sync the companion stack.
	err = queues.Sync(ctx, loader(s))
	if err == nil || (companion.IsDenied(err) && !usesQueues) {
		return nil
	}
	if !usesQueues && !c.requiresQueues { // delivery from the inbox works regardless
		report.Line("Warning: old queues, if there are any, were not checked: %v", err)
		return nil
	}
	return fmt.Errorf("the change is stored, but the queues do not follow it yet: %w\nFinish it with \"hookgate forward apply\"", err)
}

// store writes the edited document with the prepared queues. urls is nil if queues are unavailable.
func (c change) store(ctx context.Context, s *stack.Stack, urls queueURLs) error {
	reachedWrite := false
	err := editDocument(ctx, s, func(document *destinations.Document) error {
		reachedWrite = false
		if err := c.edit(document); err != nil {
			return err
		}
		if urls != nil {
			if err := urls.writeTo(document); err != nil {
				return err
			}
		}
		err := checkDeployable(s, document.List().Named(c.name))
		reachedWrite = err == nil
		return err
	})
	if err != nil && reachedWrite && !companion.IsDenied(err) {
		return fmt.Errorf("%w: %w", ErrUnconfirmed, err)
	}
	if err == nil && c.onStored != nil {
		c.onStored()
	}
	return err
}

// checkDeployable fails if d is misconfigured, or if the worker cannot read or call it. d may be nil.
func checkDeployable(s *stack.Stack, d *destinations.Destination) error {
	if d == nil {
		return nil
	}
	if d.ConfigErr != nil {
		return d.ConfigErr
	}
	needed, feature := d.Spec.NeededVersion()
	if needed > s.WorkerVersion() {
		return fmt.Errorf("nothing was changed: the deployed worker does not know %s, since %w", feature, stack.ErrOutdated)
	}
	if d.Function != nil {
		return CheckFunction(s, d.Function)
	}
	return nil
}

// putValid puts spec into the document if it passes [Validate], which allows a missing queue.
func putValid(document *destinations.Document, name string, spec destinations.Spec) error {
	if err := Validate(name, spec); err != nil {
		return err
	}
	old, err := document.Spec(name)
	if err == nil && reflect.DeepEqual(old, spec) {
		return nil
	}
	return document.Put(name, spec)
}

// Validate checks a destination's settings, without requiring that it has a queue yet.
func Validate(name string, spec destinations.Spec) error {
	if spec.Queue == "" {
		spec.Queue = "https://sqs.invalid/account/queue" // a placeholder, since limits need a queue
	}
	_, err := destinations.New(name, spec)
	return err
}

func hasSameLimits(a, b destinations.Spec) bool {
	return a.Rate == b.Rate && companion.QueueFor(a) == companion.QueueFor(b)
}

func hasNewRateOrConcurrency(before, after destinations.Spec) bool {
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
