// Package history keeps a record of each event that reaches the worker: the request, and what
// happened to it. Writes are best-effort, and never affect delivery.
//
// Start at [Recorder.Record], which adds the worker's [Report] to a [Record]. A record has a [Run]
// for each destination, and the event's status is the worst of theirs. [Table] reads records.
//
// An item's partition key is a hash of the event's id, so one query finds an id. The index
// "received" lists events by time. The sparse index "changed" has the events that were recorded
// late or changed status, for [Follower]. Both are sharded, since DynamoDB allows a partition key
// 1,000 writes a second. Later releases read these items, so existing fields may not change.
package history

import (
	"cmp"
	"strings"
	"time"

	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/pkg/event"
)

const (
	maxAttempts    = 20
	maxTextLength  = 256 // of a run's reason, and of an id, so that an index entry stays under 1 KB
	maxErrorLength = 2048

	// These are the lengths of the truncated hashes, in hex digits.
	partitionLength = 32
	refLength       = 16
	requestIDLength = 12
)

// A Summary is the part of a record that a list shows.
type Summary struct {
	Source     string    `json:"source"`
	ID         string    `json:"id"`
	Type       string    `json:"type,omitempty"`
	Status     Status    `json:"status"`
	ReceivedAt time.Time `json:"receivedAt"`
	RecordedAt time.Time `json:"recordedAt"` // when the worker first reported the event
	ChangedAt  time.Time `json:"changedAt"`  // when the status last changed
	Ref        string    `json:"ref"`        // distinguishes events that share an id

	partition string
}

// Key returns the hex string with which [Table.ByKey] finds the record.
func (s Summary) Key() string { return s.partition + s.Ref }

// A Record is the history of one event.
type Record struct {
	Summary
	Detail

	expiresAt time.Time
	revision  string // changes with each write
}

// Detail is the part of a record that the indexes do not have.
type Detail struct {
	// Envelope is the request that ran last, without the fields of a replay.
	Envelope event.Envelope `json:"envelope,omitzero"`
	// EnvelopeItem is set if the envelope is stored in a separate item. [Table.Open] loads it.
	EnvelopeItem string `json:"envelopeItem,omitempty"`
	// RanAt is when that envelope last ran.
	RanAt time.Time `json:"ranAt,omitzero"`
	// Runs have the state of the event, and of its latest replays, at each destination.
	Runs []Run `json:"runs,omitempty"`
	// Attempts are the latest twenty attempts, oldest first.
	Attempts []Attempt `json:"attempts,omitempty"`
	// Duplicates counts the duplicates that were dropped.
	Duplicates int `json:"copies,omitempty"`
	// LegacyStatus is the status apart from replays, in an old record that has no Runs.
	LegacyStatus Status `json:"unreplayed,omitempty"`
	// DecidedAt is when the worker last reported on the event.
	DecidedAt time.Time `json:"decidedAt,omitzero"`
}

// An Attempt is one call to the handler or to a destination.
type Attempt struct {
	At           time.Time `json:"at"`
	Milliseconds int64     `json:"ms"`
	Destination  string    `json:"destination,omitempty"`
	Replay       string    `json:"replay,omitempty"`
	SenderWaited bool      `json:"senderWaited,omitempty"` // the attempt was for a reply
	Error        string    `json:"error,omitempty"`        // empty for a success
	Status       int       `json:"status,omitempty"`       // the app's HTTP status, if it responded
	Response     string    `json:"answer,omitempty"`       // the start of the app's response body
}

// NewAttempt returns an attempt that started at the given time. err is nil for a success.
func NewAttempt(at time.Time, took time.Duration, err error) Attempt {
	a := Attempt{At: toMillis(at), Milliseconds: took.Milliseconds()}
	if err != nil {
		a.Error = cmp.Or(truncate(err.Error(), maxErrorLength), "an error with no text")
	}
	return a
}

// keyOf returns a Summary with only the record's key, which is the same for every duplicate.
func keyOf(e event.Envelope) Summary {
	return Summary{partition: partitionOf(e.ID), Ref: digest.Hex(dedupe.KeysOf(e).Event)[:refLength]}
}

func partitionOf(id string) string { return digest.Hex(id)[:partitionLength] }

// requestID distinguishes the duplicates of one event.
func requestID(e event.Envelope) string {
	return digest.Hex(e.ReceivedAt.UTC().Format(time.RFC3339Nano) + e.BodySHA256)[:requestIDLength]
}

func truncate(text string, maxLength int) string {
	if len(text) <= maxLength {
		return text
	}
	return strings.ToValidUTF8(text[:maxLength], "") + "…"
}

func toMillis(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }
