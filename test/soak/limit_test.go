//go:build soak

package soak

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/platform/pause"
)

// A process is one line of the output of ps.
type process struct {
	pid, parent, residentKiB int
	name                     string
}

// processTree returns the test process, which contains the emulator, and all its descendants.
func processTree() (members []process, totalKiB int, err error) {
	out, err := exec.Command("ps", "-A", "-o", "pid=,ppid=,rss=,comm=").Output()
	var all []process
	for line := range strings.Lines(string(out)) {
		var p process
		if _, err := fmt.Sscan(line, &p.pid, &p.parent, &p.residentKiB, &p.name); err == nil {
			all = append(all, p)
		}
	}
	members = slices.DeleteFunc(slices.Clone(all), func(p process) bool { return p.pid != os.Getpid() })
	for i := 0; i < len(members); i++ {
		totalKiB += members[i].residentKiB
		for _, p := range all {
			if p.parent == members[i].pid {
				members = append(members, p)
			}
		}
	}
	return members, totalKiB, err
}

// A memoryLimit stops a run before it uses up the machine's memory.
type memoryLimit struct{ peakMiB atomic.Int64 }

// watch returns nil when ctx ends, or an error when the process tree is over the limit.
func (l *memoryLimit) watch(ctx context.Context, limitMiB int) error {
	for {
		members, totalKiB, err := processTree()
		if err != nil {
			return fmt.Errorf("the memory cannot be watched: %w", err)
		}
		totalMiB := totalKiB / 1024
		l.peakMiB.Store(max(l.peakMiB.Load(), int64(totalMiB)))
		if totalMiB > limitMiB {
			largest := slices.MaxFunc(members, func(a, b process) int { return a.residentKiB - b.residentKiB })
			return fmt.Errorf("the run has %d MiB, which is over its cap of %d: %s (pid %d) has grown to %d",
				totalMiB, limitMiB, largest.name, largest.pid, largest.residentKiB/1024)
		}
		if pause.For(ctx, time.Second) != nil {
			return nil
		}
	}
}

func TestTheCapStopsARun(t *testing.T) {
	err := new(memoryLimit).watch(t.Context(), 1)
	if err == nil || !strings.Contains(err.Error(), fmt.Sprintf("(pid %d) has grown", os.Getpid())) {
		t.Errorf("got %v", err)
	}
}
