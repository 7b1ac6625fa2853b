//go:build soak

package soak

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/store/history"
)

// reportedStatuses has the statuses that the workers' logs say were written to the history.
type reportedStatuses struct {
	statuses  map[history.Status]bool
	uncertain bool // a write failed or was not logged, so the record may have another status
}

func (tracked *trackedEvent) reportedFor(destination string) *reportedStatuses {
	if tracked.reported[destination] == nil {
		tracked.reported[destination] = &reportedStatuses{statuses: map[history.Status]bool{}}
	}
	return tracked.reported[destination]
}

// recordEventLine records the status that a worker's log line says an event's record should have.
func (c *checker) recordEventLine(tracked *trackedEvent, e local.LogEntry) {
	outcome, destination := e.Field("outcome"), e.Field("destination")
	if outcome == "handed-over" { // a separate line follows for each destination
		return
	}
	if c.mode == fromQueues && destination == "" { // a hand-over that failed
		for _, consumer := range c.consumers {
			tracked.reportedFor(consumer).uncertain = true
		}
		return
	}
	status := map[string]history.Status{
		"handled": history.Handled, "duplicate": history.Handled,
		"dead-lettered": history.Dead, "failed": history.Retrying,
	}[outcome]
	if status == history.Retrying && e.Field("attempt") == strconv.Itoa(attempts) {
		status = history.Dead
	}
	if status == "" || e.Field("Unrecorded") != "" {
		tracked.reportedFor(destination).uncertain = true
	} else {
		tracked.reportedFor(destination).statuses[status] = true
	}
}

// allowedStatuses returns the statuses that an event's record may have. It returns nil if a
// fault makes any status possible.
func (c *checker) allowedStatuses(tracked *trackedEvent) map[history.Status]bool {
	allowed := map[history.Status]bool{}
	for _, consumer := range c.consumers {
		t := tracked.reportedFor(c.messageDestination(consumer))
		switch {
		case t.statuses[history.Handled]: // this consumer is done
		case len(t.statuses) == 0, t.uncertain, len(tracked.unfinished) > 0:
			return nil
		case tracked.delivered[consumer]: // done, although its message failed for the other app
		default:
			maps.Copy(allowed, t.statuses)
		}
	}
	if len(allowed) == 0 {
		allowed[history.Handled] = true
	}
	return allowed
}

// checkHistory compares each record with what happened. A handled event must be recorded as
// handled, whatever the order of the writes.
func (c *checker) checkHistory(t *testing.T, stack *local.Stack) {
	statuses := map[string]history.Status{}
	table := history.New(stack.AWS.Config(), stack.Outputs.HistoryTable, time.Now)
	for s, err := range table.List(t.Context(), time.Time{}, time.Time{}) {
		if err != nil {
			t.Fatal(err)
		}
		statuses[s.ID] = s.Status
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	for id, status := range statuses {
		tracked := c.events[id]
		if tracked == nil || status == history.Handled && len(tracked.runs) < len(c.consumers) {
			c.violations = append(c.violations, id+" has a record of something that did not happen")
		}
	}
	for id, tracked := range c.events {
		status, allowed := statuses[id], c.allowedStatuses(tracked)
		switch {
		case allowed == nil:
			c.counts["records left unchecked, after a fault"]++
		case !allowed[status]:
			violation := fmt.Sprintf("%s is recorded as %q, but the worker logged %v", id, status, allowed)
			c.violations = append(c.violations, violation)
		default:
			c.counts["records found right: "+string(status)]++
		}
	}
}

func TestAllowedStatusesAreFoundForEachApp(t *testing.T) {
	const (
		first       = `"msg": "forward", "destination": "first", "outcome": "delivered"`
		second      = `"msg": "forward", "destination": "second", "outcome": "delivered"`
		secondFails = `"msg": "forward", "destination": "second", "outcome": "undelivered"`
		retried     = `"msg": "event", "outcome": "failed", "attempt": 1`
		lastFails   = `"msg": "event", "outcome": "failed", "attempt": 5`
	)
	for name, test := range map[string]struct {
		lines []string
		want  []history.Status
	}{
		// The last attempt can fail for the first app too, if its done marker cannot be read.
		"each app got the event in another attempt": {
			[]string{first, retried, second, lastFails}, []history.Status{history.Handled},
		},
		"one app never got the event": {
			[]string{first, retried, secondFails, lastFails}, []history.Status{history.Dead, history.Retrying},
		},
		"the second delivery was not recorded": {
			[]string{first, retried, second, lastFails + `, "Unrecorded": 1`}, nil,
		},
	} {
		t.Run(name, func(t *testing.T) {
			checker, tracked := newChecker(1, 0, fromInbox), newTrackedEvent(nil)
			checker.events["event-1"] = tracked
			for _, line := range test.lines {
				checker.observe(local.ParseLogEntry("worker", &os.Process{}, `{"id": "event-1", `+line+`}`))
			}
			got := slices.Sorted(maps.Keys(checker.allowedStatuses(tracked)))
			if !slices.Equal(got, test.want) {
				t.Errorf("the allowed statuses are %v, want %v", got, test.want)
			}
		})
	}
}
