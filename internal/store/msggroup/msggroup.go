// Package msggroup chooses a message's group for SQS fair queues. Every message needs a group,
// since SQS treats one without as a new, quiet tenant, and delivers it ahead of every busy source.
package msggroup

import (
	"strings"

	"example.com/hookgate/pkg/event"
)

const (
	fallback  = ".unknown" // for a message with no usable source; a source's name has no dot
	maxLength = 128        // SQS's limit
)

// Of returns the message group for e, which is its source. A source's replays are a separate
// group, so that a large replay does not delay the source's new events.
func Of(e event.Envelope) string {
	group := e.Source
	if e.Replay != "" {
		group += ".replay"
	}
	isForbidden := func(r rune) bool { return r <= ' ' || r > '~' }
	if e.Source == "" || len(group) > maxLength || strings.ContainsFunc(group, isForbidden) {
		return fallback
	}
	return group
}
