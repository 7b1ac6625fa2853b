package main

import (
	"context"
	"errors"
	"net/http"

	"example.com/hookgate/pkg/event"
)

// reply is called instead of handle for a source that has "reply" set. The sender waits, and gets
// what you return as its HTTP response. Replace the example case with your own.
//
// A 2xx marks the event done. After any other status, hookgate leaves the retry to the sender. An
// error becomes a 502 and is logged, so keep the body out of it. Return when the context ends.
func reply(_ context.Context, e event.Event) (event.Reply, error) {
	switch e.Source {
	case "calls": // Twilio asks what to say to a caller.
		return event.Reply{
			Status:  http.StatusOK,
			Headers: map[string]string{"Content-Type": "text/xml"},
			Body:    []byte("<Response><Say>Thank you for calling.</Say></Response>"),
		}, nil

	default:
		return event.Reply{}, errors.New("functions/worker/reply.go has no case for this source")
	}
}
