//go:build soak

// Package soak sends deliveries through a local stack while it injects faults into AWS calls, apps
// and workers. It then checks that every acknowledged event was handled, and no forged event was.
// Start at TestNothingIsLostOrForged.
//
// The seed determines the deliveries and the sequence of faults. Which call gets which fault also
// depends on scheduling.
package soak

import (
	"flag"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/local/emulator"
)

var (
	deliveries = flag.Int("deliveries", 2000, "how many events the senders send")
	seed       = flag.Uint64("seed", 1, "the seed of every random choice")
	memoryCap  = flag.Int("memory", 4096, "the memory limit in MiB, for the test and all its processes")
)

// A mode is the path that events take after the receiver.
type mode string

const (
	toHandler   mode = "handler"
	fromInbox   mode = "http"    // to two apps, straight from the inbox
	fromQueues  mode = "queues"  // to two apps, each through a queue of its own
	withReplies mode = "replies" // to one app while the sender waits, and to the other through the inbox
)

func TestNothingIsLostOrForged(t *testing.T) {
	for _, delivery := range []mode{toHandler, fromInbox, fromQueues, withReplies} {
		t.Run(string(delivery), func(t *testing.T) {
			faults, checker := newFaultInjector(*seed), newChecker(*seed, 400, delivery)
			r := newRun(t, checker, faults.intercept)
			err := r.deliver(*deliveries)
			checker.report(t)
			faults.report(t)
			r.memory.report(t)
			t.Logf("it took %s, and at most %d MiB in all",
				time.Since(r.began).Round(time.Second), r.limit.peakMiB.Load())

			// Failures are printed after the figures, so that the end of the output shows them.
			for _, violation := range checker.copyViolations() {
				t.Error(violation)
			}
			if err != nil {
				t.Fatal(err)
			}
			faults.checkCoverage(t)
			r.memory.checkGrowth(t)

			if checker.doneMarkerFailures > faults.onDoneMarkers {
				t.Errorf("%d done markers failed, but only %d faults were injected",
					checker.doneMarkerFailures, faults.onDoneMarkers)
			}
			if checker.counts["workers killed"] == 0 || checker.counts["captured requests sent again"] == 0 {
				t.Error("the run was too short to kill a worker and resend a captured request")
			}
			if delivery == fromQueues && checker.counts["pauses"] == 0 {
				t.Error("the run was too short to pause a destination")
			}
			maxUnchecked := *deliveries / 5
			if delivery == withReplies {
				checker.checkReplyCounts(t)
				// While a sender waits, the history's timeout is so short that a busy machine loses many
				// records. Each record is checked twice, so this limit is half of the records.
				maxUnchecked = *deliveries
			}
			if checker.counts["records left unchecked, after a fault"] > maxUnchecked {
				t.Error("more records are missing than the faults explain")
			}
		})
	}
}

func TestTheCheckerDetectsViolations(t *testing.T) {
	for _, test := range []struct {
		delivery mode
		dropped  string // AWS actions with this prefix report success, but do nothing
		want     []string
	}{
		{toHandler, "dynamodb:", []string{"twice with no fault", `recorded as ""`}},
		{fromInbox, "dynamodb:", []string{"twice with no fault"}},
		{fromQueues, "dynamodb:", []string{"twice with no fault", `recorded as ""`}},
		{toHandler, "sqs:SendMessage", []string{"lost"}},
	} {
		t.Run(string(test.delivery)+" without "+test.dropped, func(t *testing.T) {
			checker := newChecker(*seed, 0, test.delivery)
			err := newRun(t, checker, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
				emulator.PeekBody(r)
				if !strings.HasPrefix(call.Action, test.dropped) {
					next.ServeHTTP(w, r)
				}
			}).deliver(100)
			violations := strings.Join(checker.copyViolations(), "\n")
			for _, want := range test.want {
				if err != nil || !strings.Contains(violations, want) {
					t.Errorf("the checker found %q and %v, want %q", violations, err, want)
				}
			}
		})
	}
}
