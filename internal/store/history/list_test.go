package history_test

import (
	"errors"
	"flag"
	"slices"
	"strconv"
	"testing"
	"time"

	"example.com/hookgate/internal/store/history"
)

func (r *rig) fill(from, to int) {
	for i := from; i < to; i++ {
		r.advanceClock(time.Second)
		r.report(r.arrival(strconv.Itoa(i), "{}"), history.Handled, nil)
	}
}

func descending(from, to int) (ids []string) {
	for i := from; i >= to; i-- {
		ids = append(ids, strconv.Itoa(i))
	}
	return ids
}

func TestListPagesThroughEverythingNewestFirst(t *testing.T) {
	r := newRig(t)
	r.fill(1, 301)
	if got := r.list(time.Time{}, time.Time{}, 0); !slices.Equal(got, descending(300, 1)) {
		t.Errorf("got %v", got)
	}
	if got := r.list(noon.Add(10*time.Second), noon.Add(20*time.Second), 0); !slices.Equal(got, descending(20, 10)) {
		t.Errorf("with both bounds: got %v", got)
	}

	r.advanceClock(retention - 5*time.Second)
	found, err := r.Table.Find(t.Context(), "295")
	if got := r.list(time.Time{}, time.Time{}, 0); !slices.Equal(got, descending(300, 296)) || len(found) > 0 || err != nil {
		t.Errorf("when most have expired: got %v, and found %v, %v", got, found, err)
	}
}

func TestEventsThatShareAnID(t *testing.T) {
	r := newRig(t)
	for _, body := range []string{"older", "newer"} {
		r.advanceClock(time.Second)
		r.report(r.arrival("same", body), history.Handled, nil)
	}
	if found, err := r.Table.Find(t.Context(), "same"); err != nil || len(found) != 2 || found[0].Envelope.Text != "newer" || found[0].Ref == found[1].Ref {
		t.Errorf("got %+v, %v", found, err)
	}
}

var largeTable = flag.Int("events", 3000, "how many events the larger history has")

func TestReadsDoNotGrowWithTheHistory(t *testing.T) {
	if *endpoint != "" {
		t.Skip("the other emulators are too slow to fill")
	}
	r := newRig(t)
	countReads := func() (page, one int64) {
		r.read.Store(0)
		r.list(time.Time{}, time.Time{}, 50)
		page = r.read.Swap(0)
		_, err := r.Table.Find(t.Context(), "7")
		r.must(err)
		return page, r.read.Load()
	}
	r.fill(0, 1000)
	smallPage, smallOne := countReads()
	r.fill(1000, *largeTable)
	page, one := countReads()
	t.Logf("items read at 1000 and %d events: %d and %d for a page of 50, %d and %d for an id", *largeTable, smallPage, page, smallOne, one)
	if smallPage < 50 || page > smallPage*3/2 || page > 200 || one != 1 {
		t.Error("it reads too much")
	}
}

func TestAFollowerSkipsNothing(t *testing.T) {
	r := newRig(t)
	stale := r.arrival("old", "")
	r.advanceClock(time.Millisecond)
	waiting := r.arrival("waited in the queue", "")
	r.report(stale, history.Retrying, errors.New("no"))
	r.advanceClock(time.Hour)
	r.fill(0, 3)
	follower, err := r.Table.Follow(t.Context())
	r.must(err)
	expect := func(want ...string) {
		t.Helper()
		changes, err := follower.Poll(t.Context())
		r.must(err)
		var got []string
		for _, c := range changes {
			if !c.New {
				c.ID += " is now " + string(c.Status)
			}
			got = append(got, c.ID)
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	expect()

	overtaken := r.arrival("overtaken", "")
	r.fill(3, 8)
	expect("3", "4", "5", "6", "7")
	r.report(overtaken, history.Handled, nil)
	r.advanceClock(time.Second)
	r.report(waiting, history.Handled, nil)
	r.advanceClock(time.Second)
	r.report(stale, history.Dead, errors.New("no"))
	expect("old is now dead", "waited in the queue", "overtaken")
	expect()

	r.advanceClock(time.Minute)
	expect()
	r.read.Store(0)
	expect()
	if r.read.Load() > 8 {
		t.Errorf("a quiet history costs %d items for each poll", r.read.Load())
	}

	r.fill(8, 10) // while the laptop sleeps
	r.advanceClock(9 * time.Hour)
	r.fill(10, 11)
	expect("8", "9", "10")
}

func TestAFollowerForgetsOldEventsAndRepeatsNone(t *testing.T) {
	r := newRig(t)
	follower, err := r.Table.Follow(t.Context())
	r.must(err)
	poll := func() []history.Change {
		changes, err := follower.Poll(t.Context())
		r.must(err)
		return changes
	}
	first := r.arrival("first", "")
	r.report(first, history.Retrying, errors.New("no"))
	poll()

	const polls, perPoll = 20, 10
	for i := range polls {
		r.advanceClock(time.Hour)
		r.fill(i*perPoll, (i+1)*perPoll)
		changes := poll()
		if len(changes) != perPoll || slices.ContainsFunc(changes, func(c history.Change) bool { return !c.New }) {
			t.Fatalf("poll %d: got %+v", i, changes)
		}
	}
	if n := follower.SeenCount(); n > 4*perPoll {
		t.Errorf("it keeps %d of %d events", n, polls*perPoll)
	}

	r.report(first, history.Dead, errors.New("no"))
	if changes := poll(); len(changes) != 1 || changes[0].New {
		t.Errorf("for a forgotten event's new status: got %+v", changes)
	}
}

func TestEventsOfOneMillisecondHaveOneOrder(t *testing.T) {
	r := newRig(t)
	for i := range 40 {
		r.report(r.arrival(strconv.Itoa(i), ""), history.Handled, nil)
	}
	var cursors []history.Cursor
	for s, err := range r.Table.List(t.Context(), time.Time{}, time.Time{}) {
		r.must(err)
		parsed, ok := history.ParseCursor(s.Cursor().String())
		if !ok || parsed.Compare(s.Cursor()) != 0 {
			t.Errorf("%s is read as %s", s.Cursor(), parsed)
		}
		cursors = append(cursors, parsed)
	}
	slices.Reverse(cursors)
	if len(cursors) != 40 || !slices.IsSortedFunc(cursors, history.Cursor.Compare) {
		t.Errorf("got %v", cursors)
	}
}
