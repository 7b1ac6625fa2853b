package worker

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

var seeds = flag.Int("seeds", 80, "how many random sequences the model test runs")

var (
	modelApps    = []string{"a", "b", "c"}
	modelSources = []string{"shop", "repo"}
	modelTypes   = []string{"paid", "refunded"}
)

// noDestination stands for the destination that an event waits for, while none names its source.
const noDestination = "?"

// A model applies random steps to a testStack, and checks after each that nothing is lost or repeated.
type model struct {
	*testStack
	random *rand.Rand
	steps  []string
	events []*modelEvent
	// A first attempt may use a cached document, so the model gives it the current cache.
	// Every other message gets the stale cache, which the worker must refresh.
	current, stale *destinations.Cache
}

type modelEvent struct {
	event.Envelope
	// expected has the destinations that matched the event when it was last routed.
	expected []string
	// unrecorded says that the history was down at some time, so its status may be behind.
	unrecorded bool
}

func TestRandomSequencesLoseNothingAndTheStatusAgrees(t *testing.T) {
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := &model{testStack: newTestStack(t), random: rand.New(rand.NewPCG(seed, 1))}
			m.current, m.stale = destinations.NewCache(m.readDocument, 0, m.Log), m.Destinations
			m.changeDestination(seed%2 == 0)
			for range 70 {
				m.step(seed%2 == 0)
			}
			m.finish()
		})
	}
}

func pick[T any](m *model, from []T) T { return from[m.random.IntN(len(from))] }

func (m *model) note(format string, args ...any) {
	m.steps = append(m.steps, fmt.Sprintf(format, args...))
}

func (m *model) fail(format string, args ...any) {
	m.t.Fatalf("%s, after:\n%s", fmt.Sprintf(format, args...), strings.Join(m.steps, "\n"))
}

func (m *model) step(queues bool) {
	switch n := m.random.IntN(100); {
	case len(m.events) == 0 || n < 2:
		sent := m.send(pick(m, modelSources), fmt.Sprint("evt_", len(m.events)), pick(m, modelTypes), "first")
		m.events = append(m.events, &modelEvent{Envelope: sent.envelope})
		m.note("send %s from %s, of the type %s", sent.envelope.ID, sent.envelope.Source, sent.envelope.Type)
	case n < 7:
		e := pick(m, m.events)
		m.send(e.Source, e.ID, e.Type, fmt.Sprint("retry ", len(m.steps)))
		m.note("the sender retries %s", e.ID)
	case n < 13 && len(m.messagesIn("")) > 0:
		again := pick(m, m.messagesIn(""))
		m.note("SQS repeats %s", m.describe(m.enqueue(inbox, again.text)))
	case n < 21:
		if record := m.recordOf(pick(m, m.events).ID); record != nil {
			m.note("replay %s", m.describe(m.replay(record.Envelope, pick(m, []string{"", "", "a", "b", "c"}))))
		}
	case n < 25 && len(m.messagesIn(deadLetters)) > 0:
		letter := pick(m, m.messagesIn(deadLetters))
		m.redrive(letter)
		m.note("redrive %s", m.describe(letter))
	case n < 33:
		app, status := pick(m, modelApps), pick(m, []int{200, 200, 500, 410})
		m.statuses[app] = status
		m.note("%s answers %d", app, status)
	case n < 48:
		m.changeDestination(queues)
	default:
		if waiting := m.waiting(); len(waiting) > 0 {
			faults := []string{m.resources.LedgerTable, m.resources.LedgerTable, m.resources.HistoryTable, pick(m, modelApps), deadLetters}
			m.processAndCheck(pick(m, waiting), pick(m, append(faults, make([]string, 12)...)))
		}
	}
}

func (m *model) changeDestination(queues bool) {
	name := pick(m, modelApps)
	switch n := m.random.IntN(11); {
	case n < 1:
		delete(m.specs, name)
	case n < 4:
		m.setDestination(name, sources(pick(m, append(modelSources, "*"))))
	case n < 7 || !queues:
		m.setDestination(name, types(pick(m, append(modelTypes, "*"))))
	case n < 8:
		m.setDestination(name, func(s *destinations.Spec) { s.Queue, s.Paused = "", false })
	default:
		m.setDestination(name, ownQueue(name), func(s *destinations.Spec) { s.Paused = n == 10 })
	}
	spec, exists := m.specs[name]
	m.note("%s: exists %v, sources %v, types %v, queue %v, paused %v", name, exists, spec.Sources, spec.Types, spec.Queue != "", spec.Paused)
}

func (m *model) describe(q *queued) string {
	e := q.envelope
	return fmt.Sprintf("%s (%s) in %q, replay %q to %q, for %q, received %d times", e.ID, e.Text, q.queue, e.Replay, e.ReplayTo, e.Destination, q.receives)
}

func (m *model) waiting() []*queued {
	return slices.DeleteFunc(slices.Clone(m.messages), func(q *queued) bool { return q.queue == "" || q.queue == deadLetters })
}

// matching returns the destinations that match an event now, and whether any names its source.
func (m *model) matching(e event.Envelope) (names []string, named bool) {
	for _, name := range slices.Sorted(maps.Keys(m.specs)) {
		spec := m.specs[name]
		if spec.Sources[0] == "*" || spec.Sources[0] == e.Source {
			named = true
			if spec.Types == nil || spec.Types[0] == "*" || spec.Types[0] == e.Type {
				names = append(names, name)
			}
		}
	}
	return names, named
}

// wasAccepted reports whether an app has accepted that replay of the event. With no replay any run
// counts, and with no app any app does.
func (m *model) wasAccepted(id, replay, app string) bool { return accepted(m.calls, id, replay, app) }

func accepted(calls []appCall, id, replay, app string) bool {
	return slices.ContainsFunc(calls, func(c appCall) bool {
		return c.status == 200 && c.id == id && (app == "" || c.app == app) && (replay == "" || c.replay == replay)
	})
}

func (m *model) processAndCheck(q *queued, down string) {
	m.note("work on %s, with %q down", m.describe(q), down)
	e := q.envelope
	m.Destinations = m.stale
	if e.Destination != "" || q.receives == 0 && e.Replay == "" && q.sent.Sub(e.ReceivedAt).Minutes() < 1 {
		m.Destinations = m.current
	}
	callsBefore, messagesBefore, recordBefore := len(m.calls), len(m.messages), m.recordOf(e.ID)
	expected := m.expectedFor(e)
	needless := !slices.ContainsFunc(expected, func(app string) bool { return !m.wasAccepted(e.ID, e.Replay, app) })
	m.down = down
	m.process(q)
	m.down = ""
	// Hand-overs run concurrently, and their order must not change what the seed picks.
	slices.SortFunc(m.messages[messagesBefore:], func(a, b *queued) int { return strings.Compare(a.queue, b.queue) })

	for _, c := range m.calls[callsBefore:] {
		if accepted(m.calls[:callsBefore], c.id, c.replay, c.app) || m.specs[c.app].Paused {
			m.fail("%s was called, though it has had the event or is paused", c.app)
		}
	}
	if q.queue == "" {
		m.checkNothingIsLost(e, expected)
	}

	tracked := m.events[slices.IndexFunc(m.events, func(other *modelEvent) bool { return other.ID == e.ID })]
	tracked.unrecorded = tracked.unrecorded || down == m.resources.HistoryTable
	m.trackExpected(tracked, e)
	m.checkRecord(tracked)
	if needless && !tracked.unrecorded && recordBefore != nil && recordBefore.Status == history.Handled && m.recordOf(e.ID).Status != history.Handled {
		m.fail("a message that nobody needed has changed the status of %s", e.ID)
	}
}

// expectedFor returns the destinations that a message is for.
func (m *model) expectedFor(e event.Envelope) []string {
	matching, named := m.matching(e)
	switch {
	case e.Destination != "":
		return []string{e.Destination}
	case e.ReplayTo != "":
		return []string{e.ReplayTo}
	case !named:
		return []string{noDestination}
	}
	return matching
}

// checkNothingIsLost is for a message that has just been deleted.
func (m *model) checkNothingIsLost(e event.Envelope, expected []string) {
	for _, app := range expected {
		kept := slices.ContainsFunc(m.messages, func(q *queued) bool {
			sameRun := q.envelope.ID == e.ID && q.envelope.Replay == e.Replay
			return sameRun && (q.queue == deadLetters && q.envelope.Destination == e.Destination || q.queue != "" && q.envelope.Destination == app)
		})
		if !kept && !m.wasAccepted(e.ID, e.Replay, app) {
			m.fail("%s is lost for %s", e.ID, app)
		}
	}
}

func (m *model) trackExpected(tracked *modelEvent, e event.Envelope) {
	matching, named := m.matching(e)
	_, targetExists := m.specs[e.ReplayTo]
	switch {
	case e.Destination != "":
	case e.Replay == "" && named:
		tracked.expected = append([]string{}, matching...)
	case e.Replay == "" && tracked.expected == nil:
		tracked.expected = []string{noDestination}
	case len(matching) > 0 && slices.Contains(tracked.expected, noDestination) && (targetExists || e.ReplayTo == ""):
		tracked.expected = matching
	}
}

func (m *model) checkRecord(e *modelEvent) {
	record := m.recordOf(e.ID)
	if record != nil && record.Status == history.Handled && !m.wasAccepted(e.ID, "", "") {
		m.fail("%s is handled, and no app has had it", e.ID)
	}
	if e.unrecorded {
		return
	}
	if record == nil {
		m.fail("%s has no record", e.ID)
	}

	queuedIn := func(keep func(queue string) bool) bool {
		return slices.ContainsFunc(m.messages, func(q *queued) bool { return q.envelope.ID == e.ID && keep(q.queue) })
	}
	pending := queuedIn(func(queue string) bool { return queue != "" && queue != deadLetters })
	dead := queuedIn(func(queue string) bool { return queue == deadLetters })
	lacking := slices.ContainsFunc(e.expected, func(app string) bool { return !m.wasAccepted(e.ID, "", app) })
	agrees := map[history.Status]bool{
		history.Handled:  !lacking,
		history.Filtered: !lacking && !m.wasAccepted(e.ID, "", ""),
		history.Waiting:  pending,
		history.Retrying: pending,
		history.Dead:     dead || pending, // a dead letter that was sent back is dead until it has run
	}
	if !agrees[record.Status] {
		m.fail("%s is %s, and is expected at %v; pending %v, dead letter %v; the runs are %+v", e.ID, record.Status, e.expected, pending, dead, record.Runs)
	}

	for _, c := range slices.Backward(m.calls) {
		if c.id == e.ID && c.replay == "" {
			if c.body != record.Envelope.Text {
				m.fail("the record of %s has the body %q, and %q ran last", e.ID, record.Envelope.Text, c.body)
			}
			break
		}
	}
}

// finish lets every app take everything, and redrives. No event may then be left open.
func (m *model) finish() {
	clear(m.statuses)
	for _, app := range modelApps {
		m.setDestination(app, sources("*"), types("*"), func(s *destinations.Spec) { s.Paused = false })
	}
	m.note("every app takes everything, and every dead letter is sent back")
	for _, letter := range m.messagesIn(deadLetters) {
		m.redrive(letter)
	}
	for len(m.waiting()) > 0 {
		m.processAndCheck(pick(m, m.waiting()), "")
	}
	if letters := m.messagesIn(deadLetters); len(letters) > 0 {
		m.fail("%s is left", m.describe(letters[0]))
	}
}
