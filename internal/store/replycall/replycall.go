// Package replycall defines the request and response with which the receiver gets a reply from the
// worker. During a deployment the two can be different releases, so existing fields may not change.
package replycall

import (
	"time"

	"example.com/hookgate/pkg/event"
)

// Grace is how long after a request's deadline the worker may take to respond.
const Grace = 500 * time.Millisecond

// An Invocation is the worker's payload.
type Invocation struct {
	Request *Request `json:"replyRequest"`
}

// A Request asks for the reply to one event.
type Request struct {
	// Envelope is the encoded envelope. Its Reply field names the destination that replies.
	Envelope string `json:"envelope"`
	// Deadline is when the app must have responded.
	Deadline time.Time `json:"deadline"`
}

// A Response has either a Reply or a Refusal.
type Response struct {
	Reply   *event.Reply `json:"reply,omitempty"`
	Refusal Refusal      `json:"refusal,omitempty"`
	// Cause explains the refusal, and is safe to log.
	Cause string `json:"cause,omitempty"`
}

// A Refusal is the reason that the sender is given when there is no reply.
type Refusal string

// The refusals.
const (
	NoReply       Refusal = "no_reply"
	Timeout       Refusal = "reply_timeout"
	Replayed      Refusal = "replayed"
	Misconfigured Refusal = "misconfigured"
	Unavailable   Refusal = "unavailable"
)
