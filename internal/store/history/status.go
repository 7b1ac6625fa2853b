package history

import (
	"cmp"
	"slices"
	"strings"
)

// A Status is the state of an event, overall or at one destination.
type Status string

// The statuses.
const (
	Handled  Status = "handled"
	Waiting  Status = "waiting" // in a destination's own queue, or for a reply
	Retrying Status = "retrying"
	Failed   Status = "failed" // the sender waited for a reply, and got no 2xx
	Dead     Status = "dead"
	Filtered Status = "filtered" // no destination matches the event
)

// Statuses lists every Status.
var Statuses = []Status{Handled, Waiting, Retrying, Failed, Dead, Filtered}

var bestToWorst = []Status{Filtered, Handled, Waiting, Retrying, Failed, Dead}

// IsWorseThan compares statuses in the order filtered, handled, waiting, retrying, failed, dead.
func (s Status) IsWorseThan(other Status) bool {
	return slices.Index(bestToWorst, s) > slices.Index(bestToWorst, other)
}

func (s Status) isUndelivered() bool { return s.IsWorseThan(Handled) }

// A Run is the state of the original event, or of one replay of it, at one destination.
type Run struct {
	// Destination is empty for the handler, and until destinations have been chosen.
	Destination string `json:"destination,omitempty"`
	Replay      string `json:"replay,omitempty"`
	// Status is empty after [EventDone], which leaves it unknown for this destination.
	Status Status `json:"status,omitempty"`
	// Reason says why the event was not delivered.
	Reason string `json:"reason,omitempty"`
	// AtMicros is when the status was reached, in Unix microseconds.
	AtMicros int64 `json:"micros,omitempty"`
	// InOwnQueue is true if the destination has its own message for this run. A duplicate in the
	// inbox then cannot end the run.
	InOwnQueue bool `json:"ownMessage,omitempty"`
	// Duplicates counts the dropped duplicates of that message.
	Duplicates int `json:"copies,omitempty"`
}

// currentRuns returns each destination's latest run, sorted by destination. A filtered run is
// returned only if the destination has no other.
func currentRuns(runs []Run) []Run {
	recency := func(r Run) int64 {
		if r.Status == Filtered {
			return -1
		}
		return r.AtMicros
	}
	sorted := slices.DeleteFunc(slices.Clone(runs), func(r Run) bool { return r.Status == "" })
	slices.SortStableFunc(sorted, func(a, b Run) int {
		return cmp.Or(cmp.Compare(a.Destination, b.Destination), cmp.Compare(recency(b), recency(a)))
	})
	return slices.CompactFunc(sorted, func(a, b Run) bool { return a.Destination == b.Destination })
}

// Destinations returns the current run at each destination, sorted by name. It returns none for
// the handler, and for an old record that has no Runs.
func (d Detail) Destinations() []Run {
	return slices.DeleteFunc(currentRuns(d.Runs), func(r Run) bool { return r.Destination == "" })
}

// currentRunAt returns the zero Run if the destination has none.
func (r *Record) currentRunAt(destination string) Run {
	for _, run := range r.Destinations() {
		if run.Destination == destination {
			return run
		}
	}
	return Run{}
}

// StatusAt returns the event's status at one destination, or "" if it was not meant for it.
func (r *Record) StatusAt(destination string) Status {
	if len(r.Destinations()) > 0 {
		return r.currentRunAt(destination).Status
	}
	// An old record names its destinations only in its attempts.
	for _, a := range slices.Backward(r.Attempts) {
		if a.Destination != destination {
			continue
		}
		if a.Error != "" && r.Status.isUndelivered() {
			return r.Status
		}
		return Handled
	}
	return ""
}

// WaitingAt returns the names of the destinations at which the event is waiting.
func (r *Record) WaitingAt() (names []string) {
	for _, run := range r.Destinations() {
		if run.Status == Waiting {
			names = append(names, run.Destination)
		}
	}
	return names
}

// Cause returns why the event is undelivered at each destination, or else its latest error, or "".
func (r *Record) Cause() string {
	var causes []string
	for _, run := range currentRuns(r.Runs) {
		if run.Status.isUndelivered() && run.Reason != "" {
			causes = append(causes, withDestination(run.Destination, r.fullReason(run)))
		}
	}
	return cmp.Or(strings.Join(causes, "; "), r.causeFromAttempts())
}

// CauseAt is like [Record.Cause] for one destination.
func (r *Record) CauseAt(destination string) string {
	run := r.currentRunAt(destination)
	if run.Status.isUndelivered() && run.Reason != "" {
		return r.fullReason(run)
	}
	for _, a := range slices.Backward(r.Attempts) {
		if a.Destination == destination && a.Error != "" {
			return a.Error
		}
	}
	return ""
}

// fullReason returns a run's reason untruncated, if the record still has the attempt that gave it.
func (r *Record) fullReason(run Run) string {
	for _, a := range slices.Backward(r.Attempts) {
		if a.Destination == run.Destination && truncate(a.Error, maxTextLength) == run.Reason {
			return a.Error
		}
	}
	return run.Reason
}

// causeFromAttempts returns the error of each destination whose latest attempt failed, or else the
// latest error. An attempt without a destination is superseded by any later attempt.
func (r *Record) causeFromAttempts() string {
	var latestError string
	var causes []string
	superseded := map[string]bool{}
	for _, a := range slices.Backward(r.Attempts) {
		if a.Error != "" {
			cause := withDestination(a.Destination, a.Error)
			latestError = cmp.Or(latestError, cause)
			if !superseded[a.Destination] {
				causes = append(causes, cause)
			}
		}
		superseded[a.Destination], superseded[""] = true, true
	}
	slices.Sort(causes)
	return cmp.Or(strings.Join(causes, "; "), latestError)
}

func withDestination(destination, text string) string {
	return strings.TrimPrefix(destination+": "+text, ": ")
}
