//go:build soak

package soak

import (
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A memorySampler detects leaks. It samples the resident size of one receiver and one worker that
// are never killed: early (from 5% to 15% of the run) and late (from 90%).
type memorySampler struct {
	total       int      // the number of events in the run
	early, late [2][]int // in KiB, for each function in watched
}

var watched = [2]string{"receiver", "worker"}

func (m *memorySampler) sample(t *testing.T, sent int, checker *checker) {
	samples := &m.early
	percent := sent * 100 / m.total
	switch {
	case sent%max(m.total/200, 1) != 0:
		return
	case percent >= 90:
		samples = &m.late
	case percent < 5 || percent >= 15:
		return
	}
	pids := checker.copyWatchedPIDs()
	for i, name := range watched {
		if pids[name] == 0 {
			continue
		}
		out, _ := exec.Command("ps", "-o", "rss=", "-p", strconv.Itoa(pids[name])).Output()
		size, err := strconv.Atoi(strings.TrimSpace(string(out)))
		if err != nil {
			checker.failf(t, "the watched %s has exited", name)
		}
		samples[i] = append(samples[i], size)
	}
}

func (m *memorySampler) report(t *testing.T) {
	for i, name := range watched {
		early, late := medianMiB(m.early[i]), medianMiB(m.late[i])
		t.Logf("%s memory: %.1f MiB at %d deliveries, %.1f MiB at %d", name, early, m.total/10, late, m.total)
	}
}

func (m *memorySampler) checkGrowth(t *testing.T) {
	for i, name := range watched {
		early, late := medianMiB(m.early[i]), medianMiB(m.late[i])
		// Before 2,000 deliveries a process's memory is still growing to its normal size.
		if m.total >= 20_000 && late > early*1.2 {
			t.Errorf("the %s's memory grew by more than a fifth", name)
		}
	}
}

func medianMiB(kibibytes []int) float64 {
	if len(kibibytes) == 0 {
		return 0
	}
	return float64(slices.Sorted(slices.Values(kibibytes))[len(kibibytes)/2]) / 1024
}
