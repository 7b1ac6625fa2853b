package history

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"
)

// overlap is how far back each poll reads again. It allows for an event that is recorded up to
// lateAfter late, for a slow write, and for an index that lags.
const overlap = lateAfter + 20*time.Second

// seenRetention is how long a Follower keeps an event that it has reported. If the index lags by
// more, a new event is reported as a change to an old one.
const seenRetention = 10 * time.Minute

// A Follower polls the history for new and changed events. It relies on the times in the records,
// so it skips no event if this machine's clock is wrong or the machine sleeps.
type Follower struct {
	readers    []*shardReader
	seen       map[string]time.Time // the last reported ChangedAt of each recent event, by Ref
	newAfter   time.Time            // only an event recorded after this can be reported as new
	lastChange time.Time            // the latest ChangedAt that any poll has found
}

// A Change is an event that is new to the history, or that has a new status.
type Change struct {
	Summary
	New bool
}

// Follow returns a Follower that reports what is recorded from now on.
func (t *Table) Follow(ctx context.Context) (*Follower, error) {
	f := &Follower{readers: t.shardReaders(ReceivedIndex, ChangedIndex), seen: map[string]time.Time{}}
	if err := readConcurrently(f.readers, func(r *shardReader) error { return r.readPage(ctx) }); err != nil {
		return nil, err
	}
	var start time.Time
	for _, r := range f.readers {
		start = later(start, r.newestInBuffer())
	}
	for _, r := range f.readers {
		r.from = start.Add(-overlap)
	}
	f.newAfter = start.Add(lateAfter - overlap)
	_, err := f.Poll(ctx) // This marks the existing events as seen.
	return f, err
}

// Poll returns the changes since the last successful poll, in the events' order of arrival.
func (f *Follower) Poll(ctx context.Context) ([]Change, error) {
	began := f.readers[0].table.now()
	err := readConcurrently(f.readers, func(r *shardReader) (err error) {
		r.buffer, r.lastKey, r.ended = nil, nil, false
		r.pageSize = maxPageSize
		for !r.ended && err == nil {
			err = r.readPage(ctx)
		}
		return err
	})
	if err != nil {
		return nil, err
	}

	var found []Summary
	for _, r := range f.readers {
		found = append(found, r.buffer...)
		r.advance(began)
	}
	slices.SortFunc(found, func(a, b Summary) int {
		return cmp.Or(CompareArrival(a, b), a.ChangedAt.Compare(b.ChangedAt))
	})

	var changes []Change
	for _, s := range found {
		lastReported, seen := f.seen[s.Ref]
		if s.ChangedAt.After(lastReported) {
			f.seen[s.Ref] = s.ChangedAt
			changes = append(changes, Change{Summary: s, New: !seen && s.RecordedAt.After(f.newAfter)})
		}
	}
	f.pruneSeen(found)
	return changes, nil
}

// pruneSeen drops the old events that no poll will find again unless they change. It measures age
// by the earlier polls, since the machine may have slept during this one.
func (f *Follower) pruneSeen(found []Summary) {
	f.newAfter = later(f.newAfter, f.lastChange.Add(-seenRetention))
	stillFound := make(map[string]bool, len(found))
	for _, s := range found {
		stillFound[s.Ref] = true
		f.lastChange = later(f.lastChange, s.ChangedAt)
	}
	maps.DeleteFunc(f.seen, func(ref string, changedAt time.Time) bool {
		return !stillFound[ref] && !changedAt.After(f.newAfter)
	})
}

// advance sets where the next poll starts, normally one overlap before the newest entry. If that
// entry has been the newest for a whole overlap, no earlier one can still appear. The next poll
// then starts at the entry, so that a burst is not read again forever.
func (r *shardReader) advance(pollBegan time.Time) {
	newest := r.newestInBuffer()
	if !newest.Equal(r.newest) {
		r.newest, r.newestSeenAt = newest, r.table.now()
	}
	r.from = later(r.from, newest.Add(-overlap))
	if pollBegan.Sub(r.newestSeenAt) > overlap {
		r.from = later(r.from, newest)
	}
}

// newestInBuffer returns the time by which the index sorts the first buffered entry.
func (r *shardReader) newestInBuffer() time.Time {
	switch {
	case len(r.buffer) == 0:
		return time.Time{}
	case r.index == ChangedIndex:
		return r.buffer[0].ChangedAt
	}
	return r.buffer[0].ReceivedAt
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
