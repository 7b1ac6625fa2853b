//go:build soak

package soak

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/hookgate/internal/local"
)

type account struct {
	hash         string // of the body that was signed
	acknowledged bool
	runs         int
	markFailures int
	unmarked     []int // the workers whose run ended without a word of its mark
}

// books records what the senders were told and what the handler saw. It also
// kills workers, because it is first to hear that one is mid-event.
type books struct {
	mu       sync.Mutex
	random   *rand.Rand
	killOdds int // one in this many; 0 kills none
	events   map[string]*account
	forged   []string
	counts   map[string]int
	spared   map[string]int // by function: a process whose memory is watched
	killed   map[int]bool
	kills    int
}

func newBooks(seed uint64, killOdds int) *books {
	return &books{
		random: rand.New(rand.NewPCG(seed, 2)), killOdds: killOdds,
		events: map[string]*account{}, counts: map[string]int{}, spared: map[string]int{}, killed: map[int]bool{},
	}
}

func (b *books) note(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
}

func (b *books) count(what string) { b.note(func() { b.counts[what]++ }) }

func (b *books) survivors() (pids map[string]int) {
	b.note(func() { pids = maps.Clone(b.spared) })
	return pids
}

func (b *books) observe(e local.Entry) {
	b.mu.Lock()
	defer b.mu.Unlock()
	pid, said, id := e.Process.Pid, e.Field("msg"), e.Field("id")
	if b.spared[e.Function] == 0 {
		b.spared[e.Function] = pid
	}

	a := b.events[id]
	switch {
	case said == "ended" && (a == nil || a.hash != e.Field("hash")):
		b.forged = append(b.forged, id)
	case said == "ended":
		a.runs++
		a.unmarked = append(a.unmarked, pid)
	case a != nil && e.Field("outcome") == "handled":
		a.unmarked = slices.DeleteFunc(a.unmarked, func(p int) bool { return p == pid })
		if strings.Contains(e.Field("warning"), "mark the event done") {
			a.markFailures++
		}
	}

	midEvent := said == "started" || said == "ended"
	if midEvent && pid != b.spared[e.Function] && b.killOdds > 0 && b.random.IntN(b.killOdds) == 0 && !b.killed[pid] {
		b.killed[pid] = e.Process.Kill() == nil
		b.kills++
	}
}

// audit lists every breach of the guarantee.
func (b *books) audit(faultsOnMarks int) (violations []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	var markFailures int
	for id, a := range b.events {
		markFailures += a.markFailures
		excuses := a.markFailures
		for _, pid := range a.unmarked {
			if b.killed[pid] {
				excuses++
			}
		}
		if a.acknowledged && a.runs == 0 {
			violations = append(violations, id+" was acknowledged and lost")
		}
		if a.runs-1 > excuses {
			violations = append(violations, id+" was handled twice without an excuse")
		}
	}
	for _, id := range b.forged {
		violations = append(violations, id+" was forged and handled")
	}
	if markFailures > faultsOnMarks {
		violations = append(violations, fmt.Sprintf("%d marks failed, and only %d were made to", markFailures, faultsOnMarks))
	}
	return violations
}

func (b *books) report(t *testing.T) {
	b.mu.Lock()
	defer b.mu.Unlock()
	counts := map[string]int{"events sent": len(b.events), "workers killed": b.kills, "forgeries handled": len(b.forged), "events lost": 0}
	maps.Copy(counts, b.counts)
	for _, a := range b.events {
		counts["events handled"] += min(a.runs, 1)
		counts["events handled again"] += max(a.runs-1, 0)
		if a.acknowledged {
			counts["events acknowledged"]++
			counts["events lost"] += 1 - min(a.runs, 1)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%-44s %7d", name, counts[name])
	}
}
