package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/internal/store/history"
)

const (
	pollInterval = time.Second
	// maxReadAttempts limits the attempts to read one event. The backoff doubles each time, and
	// adds up to about two minutes.
	maxReadAttempts = 8
)

// ErrUnreadable is returned by a visit function to have [Watch.Run] retry the event later.
var ErrUnreadable = errors.New("it cannot be read")

// A Watch reports matching events when they are recorded, and when their status changes.
type Watch struct {
	search   Search
	follower *history.Follower
	pending  []pendingChange
	polls    int // the number of successful polls
}

// A pendingChange has not been reported yet.
type pendingChange struct {
	history.Change
	failures int
	dueAt    int // measured in polls, so that an outage uses up no attempts
}

// Watch starts a watch. [Watch.Run] reports every change from now on, even if it is called later.
func (s Search) Watch(ctx context.Context) (*Watch, error) {
	follower, err := s.History.Follow(ctx)
	return &Watch{search: s, follower: follower}, err
}

// IncludeEarlier makes [Watch.Run] first report the events already in the history, as new events.
// An event that was recorded after the watch started may be reported twice.
func (w *Watch) IncludeEarlier(ctx context.Context) error {
	withoutText := w.search
	withoutText.Text = "" // Run reads the bodies
	for summary, err := range withoutText.All(ctx) {
		if err != nil {
			return err
		}
		w.pending = append(w.pending, pendingChange{Change: history.Change{Summary: summary, New: true}})
	}
	return nil
}

// Run calls visit for each change in order of arrival, until visit fails or ctx ends. It retries
// failed polls, such as after the computer has slept. If an event cannot be read, or visit returns
// [ErrUnreadable], the event is retried later and does not block the others.
func (w *Watch) Run(ctx context.Context, visit func(history.Change) error) error {
	for {
		if err := w.poll(ctx); err != nil {
			return err
		}
		finished, err := w.visitPending(ctx, visit)
		if err == nil && finished {
			err = pause.For(ctx, pollInterval)
		}
		if err != nil {
			return err
		}
	}
}

// poll adds the latest changes to the pending ones. It retries until it succeeds or ctx ends, and
// warns about the first failure only.
func (w *Watch) poll(ctx context.Context) error {
	changes, err := w.follower.Poll(ctx)
	if err != nil && ctx.Err() == nil {
		w.search.Warn(fmt.Errorf("%w. Trying again until it works", err))
	}
	for err != nil {
		if err := cmp.Or(ctx.Err(), pause.For(ctx, pollInterval)); err != nil {
			return err
		}
		changes, err = w.follower.Poll(ctx)
	}
	w.polls++
	for _, change := range changes {
		w.pending = append(w.pending, pendingChange{Change: change})
	}
	slices.SortStableFunc(w.pending, func(a, b pendingChange) int { return history.CompareArrival(a.Summary, b.Summary) })
	return nil
}

// visitPending visits the changes that are due. It stops early when an event fails for the first
// time: that may be the start of an outage, and letting poll wait for its end keeps events in order.
func (w *Watch) visitPending(ctx context.Context, visit func(history.Change) error) (finished bool, err error) {
	var postponed []pendingChange
	for i, p := range w.pending {
		if p.dueAt > w.polls {
			postponed = append(postponed, p)
			continue
		}
		err := w.visitIfMatching(ctx, p.Change, visit)
		switch {
		case ctx.Err() != nil:
			return false, ctx.Err()
		case err == nil:
			continue
		case !errors.Is(err, ErrUnreadable):
			return false, err
		}

		p.dueAt = w.polls + 1<<p.failures
		p.failures++
		switch p.failures {
		case 1:
			w.pending = slices.Concat(postponed, []pendingChange{p}, w.pending[i+1:])
			return false, nil
		case 2:
			w.search.Warn(fmt.Errorf("%s is put off, since %w", printable.Line(p.ID), err))
		case maxReadAttempts:
			w.search.Warn(fmt.Errorf("%s is skipped, since %w", printable.Line(p.ID), err))
			continue
		}
		postponed = append(postponed, p)
	}
	w.pending = postponed
	return true, nil
}

func (w *Watch) visitIfMatching(ctx context.Context, change history.Change, visit func(history.Change) error) error {
	matches, err := w.search.keepMatching(ctx, change.Summary)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnreadable, err)
	}
	if len(matches) == 0 {
		return nil
	}
	change.Summary = matches[0]
	return visit(change)
}
