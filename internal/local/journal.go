package local

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

// journalSize bounds a Journal that nobody reads.
const journalSize = 1000

// A Journal keeps the latest entries, so that one can wait for the next of a
// kind. The zero value is ready for use.
type Journal struct {
	mu      sync.Mutex
	entries []Entry
}

// Add keeps e.
func (j *Journal) Add(e Entry) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.entries = append(j.entries[max(0, len(j.entries)-journalSize):], e)
}

// Await takes the oldest entry on the subject, such as "delivery" or "event",
// and about the event id unless that is empty.
func (j *Journal) Await(ctx context.Context, subject, id string) (Entry, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*timeout)
	defer cancel()
	for ctx.Err() == nil {
		if e, ok := j.take(subject, id); ok {
			return e, nil
		}
		time.Sleep(5 * time.Millisecond)
	}
	return Entry{}, fmt.Errorf("no function logged the %s %s: %w", subject, id, ctx.Err())
}

func (j *Journal) take(subject, id string) (Entry, bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for i, e := range j.entries {
		if e.Field("msg") == subject && (id == "" || e.Field("id") == id) {
			j.entries = slices.Delete(j.entries, i, i+1)
			return e, true
		}
	}
	return Entry{}, false
}
