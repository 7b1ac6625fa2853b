//go:build soak

package soak

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/platform/digest"
)

// A trackedEvent is everything that the checker knows about one event.
type trackedEvent struct {
	hash          string // of the body that was signed
	acknowledged  bool
	replierCalled bool // the app that replies got a request, whatever it responded
	// runs counts how often each consumer processed the event. allowedRepeats counts the faults
	// that justify one more run each: a failed done marker or a lost response.
	runs, allowedRepeats map[string]int
	unfinished           []workerAttempt
	delivered            map[string]bool // the apps whose 2xx a worker has logged
	// reported is keyed by the destination in the event's messages. See messageDestination.
	reported map[string]*reportedStatuses
}

// A workerAttempt is a worker that has started on an event.
type workerAttempt struct {
	pid         int
	destination string // of the message, if it has one
}

func newTrackedEvent(body []byte) *trackedEvent {
	return &trackedEvent{
		hash: digest.Hex(body), runs: map[string]int{}, allowedRepeats: map[string]int{},
		delivered: map[string]bool{}, reported: map[string]*reportedStatuses{},
	}
}

func (tracked *trackedEvent) finish(w workerAttempt) {
	i := slices.Index(tracked.unfinished, w)
	if i >= 0 {
		tracked.unfinished = slices.Delete(tracked.unfinished, i, i+1)
	}
}

// handler is the name of the only consumer when events go to the Go handler.
const handler = "the handler"

// A checker records what the senders were told and what the consumers processed, and compares the
// two. It also kills workers, because it reads their logs and so knows when one is mid-event.
type checker struct {
	mu                 sync.Mutex
	mode               mode
	consumers          []string // the handler, or the destinations
	random             *rand.Rand
	killOdds           int // each mid-event log line kills with a probability of 1/killOdds; 0 never kills
	events             map[string]*trackedEvent
	violations         []string
	counts             map[string]int
	watchedPIDs        map[string]int      // by function: the process whose memory is sampled, which is never killed
	processes          map[int]*os.Process // by pid
	killed             map[int]bool
	doneMarkerFailures int
}

func newChecker(seed uint64, killOdds int, mode mode) *checker {
	consumers := appNames
	if mode == toHandler {
		consumers = []string{handler}
	}
	return &checker{
		mode: mode, consumers: consumers, random: rand.New(rand.NewPCG(seed, 2)), killOdds: killOdds,
		events: map[string]*trackedEvent{}, counts: map[string]int{"forgeries handled": 0, "events lost": 0},
		watchedPIDs: map[string]int{}, processes: map[int]*os.Process{}, killed: map[int]bool{},
	}
}

func (c *checker) withLock(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f()
}

func (c *checker) count(what string) { c.withLock(func() { c.counts[what]++ }) }

// failf fails the test, even one that expects violations. It also records the message as a
// violation, so that it is printed again at the end. The caller must not hold the lock.
func (c *checker) failf(t *testing.T, format string, args ...any) {
	t.Helper()
	t.Errorf(format, args...)
	c.withLock(func() { c.violations = append(c.violations, fmt.Sprintf(format, args...)) })
}

func (c *checker) copyViolations() (violations []string) {
	c.withLock(func() { violations = slices.Clone(c.violations) })
	return violations
}

func (c *checker) copyWatchedPIDs() (pids map[string]int) {
	c.withLock(func() { pids = maps.Clone(c.watchedPIDs) })
	return pids
}

// observe is called with each line that a function logs.
func (c *checker) observe(e local.LogEntry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	pid, msg, id := e.Process.Pid, e.Field("msg"), e.Field("id")
	c.processes[pid] = e.Process
	if c.watchedPIDs[e.Function] == 0 {
		c.watchedPIDs[e.Function] = pid
	}

	outcome := e.Field("outcome")
	if outcome == "handled" || outcome == "duplicate" {
		c.counts["messages finished"]++
	}
	if msg == "ended" {
		c.recordRun(id, e.Field("hash"), handler)
	}
	tracked := c.events[id]
	attempt := workerAttempt{pid, e.Field("destination")}
	switch {
	case tracked == nil:
	case msg == "ended", msg == "received":
		tracked.unfinished = append(tracked.unfinished, attempt)
	case msg == "reply":
		c.recordReplyLine(tracked, e)
		tracked.finish(attempt)
	case msg == "event":
		c.recordEventLine(tracked, e)
		tracked.finish(attempt)
		if strings.Contains(e.Field("warning"), "mark the event done") {
			c.doneMarkerFailures++
			c.allowRepeatsIfUnmarked(id, e.Field("warning"))
		}
	case msg == "forward" && outcome == "delivered":
		tracked.delivered[e.Field("destination")] = true
	case msg == "forward" && strings.HasPrefix(e.Field("check"), "timeout"):
		c.allowRepeat(id, e.Field("destination"))
	}

	midEvent := msg == "started" || msg == "ended" || msg == "forward" || outcome == "handed-over"
	if midEvent && c.maybeKill(pid, c.killOdds) {
		c.counts["workers killed"]++
	}
}

// maybeKill kills a worker with a probability of 1/odds, and reports whether it did. The caller
// must hold the lock, as for recordRun and allowRepeat.
func (c *checker) maybeKill(pid, odds int) bool {
	if pid == c.watchedPIDs["worker"] || odds == 0 || c.random.IntN(odds) != 0 || c.killed[pid] {
		return false
	}
	c.killed[pid] = c.processes[pid].Kill() == nil
	return c.killed[pid]
}

func (c *checker) recordRun(id, hash, consumer string) {
	tracked := c.events[id]
	if tracked != nil && tracked.hash == hash {
		tracked.runs[consumer]++
		return
	}
	c.counts["forgeries handled"]++
	c.violations = append(c.violations, id+" was forged and handled")
}

func (c *checker) allowRepeat(id, consumer string) {
	if tracked, ok := c.events[id]; ok {
		tracked.allowedRepeats[consumer]++
	}
}

// allowRepeatsIfUnmarked allows a repeat for each consumer whose done marker could not be written.
// The worker's warning names each such destination, but not the handler.
func (c *checker) allowRepeatsIfUnmarked(id, warning string) {
	for _, consumer := range c.consumers {
		if consumer == handler || strings.Contains(warning, consumer+": mark the event done") {
			c.allowRepeat(id, consumer)
		}
	}
}

// messageDestination returns the destination field of the messages that cause a call to a consumer.
// The field is empty for a message from the inbox.
func (c *checker) messageDestination(consumer string) string {
	if c.mode == fromQueues || c.mode == withReplies {
		return consumer
	}
	return ""
}

// countKills counts the workers that were killed while they could have been calling the consumer.
func (c *checker) countKills(tracked *trackedEvent, consumer string) (n int) {
	for _, w := range tracked.unfinished {
		if c.killed[w.pid] && w.destination == c.messageDestination(consumer) {
			n++
		}
	}
	return n
}

// checkRound checks the delivery guarantee for the events so far, which must have left the queues.
// It then drops the events, and keeps only the counts and the violations.
func (c *checker) checkRound() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id, tracked := range c.events {
		for _, consumer := range c.consumers {
			c.counts["events handled by "+consumer] += min(tracked.runs[consumer], 1)
			c.counts["events handled again by "+consumer] += max(tracked.runs[consumer]-1, 0)
			if tracked.runs[consumer]-1 > tracked.allowedRepeats[consumer]+c.countKills(tracked, consumer) {
				c.violations = append(c.violations, id+" was handled twice with no fault to explain it, by "+consumer)
			}
		}
		if tracked.replierCalled && tracked.runs[otherApp] == 0 {
			c.violations = append(c.violations, id+" reached the app that replies, and the other app missed it")
		}
		if tracked.acknowledged {
			c.counts["events acknowledged"]++
		}
		if tracked.acknowledged && len(tracked.runs) < len(c.consumers) {
			c.counts["events lost"]++
			c.violations = append(c.violations, id+" was acknowledged and lost")
		}
	}
	c.counts["events checked"] += len(c.events)
	c.events = map[string]*trackedEvent{}
	c.killed = map[int]bool{} // the system may reuse a pid
}

func (c *checker) finishedMessages() (messages int) {
	c.withLock(func() { messages = c.counts["messages finished"] })
	return messages
}

func (c *checker) report(t *testing.T) {
	c.mu.Lock()
	defer c.mu.Unlock()
	counts := maps.Clone(c.counts)
	for _, tracked := range c.events { // unchecked events remain only if the run stopped early
		counts["events not checked"]++
		if tracked.acknowledged && len(tracked.runs) < len(c.consumers) {
			counts["events not checked, nor yet handled"]++
		}
	}
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%-44s %7d", name, counts[name])
	}
}
