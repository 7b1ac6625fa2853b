package search

import (
	"cmp"
	"context"
	"slices"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/internal/store/history"
)

// handOverLag is how long Await waits for a hand-over that is recorded after the first delivery.
const handOverLag = 2 * time.Second

// An Expectation waits for an event that is about to be sent. It remembers the earlier records with
// the same id, so that they are not mistaken for the outcome.
type Expectation struct {
	// Destinations are the known destinations of the event's source.
	Destinations destinations.List

	history *history.Table
	source  string
	before  map[string]*history.Record // by ref
}

// An Outcome is what happened to an event that was sent.
type Outcome struct {
	*history.Record
	IsDuplicate bool     // the event was a duplicate, and was not delivered again
	Paused      []string // the paused destinations at which the event waits
}

// Expect must be called before the event is sent. The id is empty if the receiver will generate it.
func Expect(ctx context.Context, table *history.Table, source, id string) (Expectation, error) {
	e := Expectation{history: table, source: source, before: map[string]*history.Record{}}
	records, err := table.Find(ctx, id)
	for _, r := range records {
		e.before[r.Ref] = r
	}
	return e, err
}

// Await returns once every destination has attempted the event, or the event waits at a paused
// destination. If ctx ends first, it returns the latest outcome, if any, along with the error.
func (e Expectation) Await(ctx context.Context, id string) (Outcome, error) {
	var latest Outcome
	var firstSeen time.Time
	for {
		record, before, err := e.changedRecord(ctx, id)
		if err != nil {
			return latest, err
		}
		if record != nil {
			firstSeen = cmp.Or(firstSeen, time.Now())
			var final bool
			latest, final = e.outcome(record, before)
			if final && (e.listsEveryQueue(record) || time.Since(firstSeen) > handOverLag) {
				return latest, nil
			}
		}
		if err := pause.For(ctx, pollInterval/4); err != nil {
			return latest, err
		}
	}
}

// changedRecord returns the record that the worker has written since [Expect], or nil if there is
// none yet. It also returns the earlier version of that record.
func (e Expectation) changedRecord(ctx context.Context, id string) (record, before *history.Record, err error) {
	records, err := e.history.Find(ctx, id)
	for _, r := range records {
		before := cmp.Or(e.before[r.Ref], &history.Record{})
		if r.Source == e.source && (r.Duplicates > before.Duplicates || r.DecidedAt.After(before.DecidedAt)) {
			return r, before, nil
		}
	}
	return nil, nil, err
}

// outcome compares two versions of a record. It is final if there is nothing more to wait for.
func (e Expectation) outcome(record, before *history.Record) (o Outcome, final bool) {
	attempted := slices.ContainsFunc(record.Attempts, func(a history.Attempt) bool { return a.At.After(before.DecidedAt) })
	o = Outcome{Record: record, IsDuplicate: record.Duplicates > before.Duplicates && !attempted}

	waiting := record.WaitingAt()
	if record.Status == history.Handled && before.Status == history.Handled && !attempted && !o.IsDuplicate {
		// A duplicate is in the destinations' queues, although the status still reads "handled".
		for _, run := range record.Destinations() {
			if run.Status == history.Handled {
				waiting = append(waiting, run.Destination)
			}
		}
	}
	for _, name := range waiting {
		d := e.Destinations.Named(name)
		if d != nil && d.Spec.Paused {
			o.Paused = append(o.Paused, name)
		}
	}
	return o, len(waiting) == 0 || len(o.Paused) > 0
}

// listsEveryQueue reports whether the record has a status for each destination with a queue.
func (e Expectation) listsEveryQueue(record *history.Record) bool {
	return !slices.ContainsFunc(e.Destinations, func(d *destinations.Destination) bool {
		return d.Spec.Queue != "" && record.StatusAt(d.Name) == ""
	})
}
