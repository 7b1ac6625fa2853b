package history

import (
	"slices"
	"time"

	"example.com/hookgate/pkg/event"
)

// An Outcome is what happened to one message at one destination.
type Outcome string

// The outcomes.
const (
	Delivered  Outcome = "delivered"   // the handler or the app was called, and succeeded
	Rejected   Outcome = "rejected"    // the handler or the app was called, and failed
	Blocked    Outcome = "blocked"     // an error prevented the call
	Deferred   Outcome = "deferred"    // the call must wait, as for a paused destination
	HandedOver Outcome = "handed over" // the event was sent to the destination's own queue
	LeftOut    Outcome = "left out"    // the destination's types, filter or transform exclude the event
	Duplicate  Outcome = "duplicate"   // the ledger has this destination's done marker
	EventDone  Outcome = "event done"  // the ledger has a done marker that counts for all destinations
)

// NeedsRetry reports whether the message must be retried for this destination.
func (o Outcome) NeedsRetry() bool { return o == Rejected || o == Blocked || o == Deferred }

// GoReply is the destination name of the Go function reply. No real destination can have it.
const GoReply = "(reply)"

// A Result is an Outcome with its details.
type Result struct {
	// Destination is empty for the handler, and for an error before destinations were chosen.
	Destination string
	Outcome     Outcome
	// At is taken before the lease ends, so one destination's results are in order.
	At time.Time
	// Reason says why the event was not delivered.
	Reason string
	// Attempt is nil unless the outcome is Delivered, Rejected or Blocked.
	Attempt *Attempt
}

// A Report is what the worker did with one message.
type Report struct {
	Envelope event.Envelope
	Results  []Result
	// Matching names every destination that matches the event, even if the message was a replay to
	// only one. It is empty if the worker did not choose among destinations.
	Matching []string
	// Final is true if the message will not be retried, so its failures are final.
	Final bool
	// SenderWaited is true for a reply, which has no queue message. The sender does any retry.
	SenderWaited bool
	// ProbablyNew is a hint that the event has no record yet, which saves a read.
	ProbablyNew bool
}

// Has reports whether any result has one of the outcomes.
func (r Report) Has(outcomes ...Outcome) bool {
	return slices.ContainsFunc(r.Results, func(res Result) bool { return slices.Contains(outcomes, res.Outcome) })
}

// ranOriginal reports whether the handler or an app was called, and not for a replay.
func (r Report) ranOriginal() bool { return r.Envelope.Replay == "" && r.Has(Delivered, Rejected) }

// finishedAt returns the time of the latest result.
func (r Report) finishedAt() (latest time.Time) {
	for _, result := range r.Results {
		latest = later(latest, result.At)
	}
	return latest
}
