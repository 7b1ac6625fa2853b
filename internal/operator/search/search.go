// Package search finds events in the history, and follows new ones. Start at [Search.All].
package search

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strings"
	"time"

	"example.com/hookgate/internal/platform/wildcard"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

// batchSize is the number of records that are read concurrently.
const batchSize = 16

// A Filter selects events. An empty field matches every event.
type Filter struct {
	Sources []string
	Type    string // a pattern, in which * matches any text
	// Status is the event's overall status, or its status at Destination. Without a Destination,
	// "waiting" also matches an event that waits at one destination and has failed at another.
	Status history.Status
	// Destination selects the events that were routed to it. They are reported with their status at
	// that destination.
	Destination        string
	Since, Until       time.Time      // inclusive bounds on the time of arrival
	SinceRef, UntilRef string         // narrow each bound to one event within its millisecond
	Before             history.Cursor // excludes the event at this cursor, and all later ones
	Text               string         // searched for in the id and the body, ignoring case
}

// IsZero reports whether the filter matches every event.
func (f Filter) IsZero() bool {
	return len(f.Sources) == 0 && f.Type == "" && f.Status == "" && f.Destination == "" && f.Text == "" &&
		f.Since.IsZero() && f.Until.IsZero() && f.Before.ReceivedAt.IsZero()
}

// matchesSummary applies the conditions that can be checked without reading the record.
func (f Filter) matchesSummary(s history.Summary) bool {
	return (len(f.Sources) == 0 || slices.Contains(f.Sources, s.Source)) &&
		(f.Type == "" || wildcard.Match(f.Type, s.Type)) &&
		(f.Status == "" || f.Status == s.Status || f.needsStatuses(s)) &&
		f.inRange(s.Cursor())
}

// needsStatuses reports whether a match depends on the status at each destination.
func (f Filter) needsStatuses(s history.Summary) bool {
	if f.Destination == "" {
		return f.Status == history.Waiting && s.Status.IsWorseThan(history.Waiting)
	}
	return !f.Status.IsWorseThan(s.Status) // the overall status is the worst of all destinations
}

// inRange reports whether a cursor is within the filter's bounds.
func (f Filter) inRange(c history.Cursor) bool {
	since := history.Cursor{ReceivedAt: f.Since, Ref: f.SinceRef}
	until := history.Cursor{ReceivedAt: f.Until, Ref: cmp.Or(f.UntilRef, c.Ref)} // by default, any ref is in range
	return c.Compare(since) >= 0 &&
		(f.Until.IsZero() || c.Compare(until) <= 0) &&
		(f.Before.ReceivedAt.IsZero() || c.Compare(f.Before) < 0)
}

// latest returns the last time at which a match can have arrived, or zero if there is no limit.
func (f Filter) latest() time.Time {
	before := f.Before.ReceivedAt
	if f.Until.IsZero() || !before.IsZero() && before.Before(f.Until) {
		return before
	}
	return f.Until
}

// A Search applies a Filter to a history table.
type Search struct {
	Filter
	History *history.Table
	// Open returns the event in an envelope, and fetches its body if that is stored separately.
	Open     func(context.Context, event.Envelope) (event.Event, error)
	Progress func(scanned int) // called with the number of events scanned so far
	Warn     func(error)       // called for a problem that does not end the search
}

// All yields the events that match, newest first.
func (s Search) All(ctx context.Context) iter.Seq2[history.Summary, error] {
	return func(yield func(history.Summary, error) bool) {
		var batch []history.Summary
		flush := func() (keepGoing bool) {
			found, err := s.keepMatching(ctx, batch...)
			batch = nil
			if err != nil {
				yield(history.Summary{}, err)
				return false
			}
			for _, summary := range found {
				if !yield(summary, nil) {
					return false
				}
			}
			return true
		}
		scanned := 0
		for summary, err := range s.History.List(ctx, s.Since, s.latest()) {
			if err != nil {
				yield(summary, err)
				return
			}
			scanned++
			s.Progress(scanned)
			if s.matchesSummary(summary) {
				batch = append(batch, summary)
			}
			// An event that needs no read is yielded immediately, unless earlier events are waiting.
			isReady := len(batch) == batchSize || len(batch) == 1 && !s.needsRecord(batch[0])
			if isReady && !flush() {
				return
			}
		}
		flush()
	}
}

// Newest returns up to limit events, or all if limit is 0, and whether more match.
func (s Search) Newest(ctx context.Context, limit int) (found []history.Summary, more bool, err error) {
	found = []history.Summary{}
	for summary, err := range s.All(ctx) {
		if err != nil {
			return found, false, err
		}
		if limit > 0 && len(found) == limit {
			return found, true, nil
		}
		found = append(found, summary)
	}
	return found, false, nil
}

// ByID returns the matching records with the given id, newest first. A non-empty ref selects the
// records whose refs start with it.
func (s Search) ByID(ctx context.Context, id, ref string) (found []*history.Record, err error) {
	records, err := s.History.Find(ctx, id)
	if err == nil && len(records) == 0 && strings.TrimSpace(id) != id { // pasted with spaces around it
		records, err = s.History.Find(ctx, strings.TrimSpace(id))
	}
	for _, r := range records {
		matches, err := s.keepMatching(ctx, r.Summary)
		if err != nil {
			return nil, err
		}
		if len(matches) > 0 && strings.HasPrefix(r.Ref, strings.TrimSpace(ref)) {
			found = append(found, r)
		}
	}
	return found, err
}
