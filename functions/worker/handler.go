package main

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"

	"example.com/hookgate/pkg/event"
)

// handle is your code: replace its cases with your own.
//
// Return nil when the work is done, an error to have it retried, or
// event.Permanent to send the event straight to the dead-letter queue. Errors
// are logged, so keep the body out of them. Several events run at once, and
// each must stop when ctx ends.
func handle(ctx context.Context, e event.Event) error {
	switch e.Source {
	case "jobs":
		var job struct {
			Image int `json:"image"`
		}
		if json.Unmarshal(e.Body, &job) != nil {
			return event.Permanent(errors.New(`the body is not a job such as {"image": 7}`))
		}
		slog.InfoContext(ctx, "your handler got a job", "id", e.ID)
		return nil

	case "orders":
		var order struct {
			Number int `json:"order"`
		}
		if json.Unmarshal(e.Body, &order) != nil {
			return event.Permanent(errors.New(`the body is not an order such as {"order": 7}`))
		}
		slog.InfoContext(ctx, "your handler got an order", "id", e.ID)
		return nil

	default:
		// Returning nil would lose the event. This keeps it for a redrive.
		return event.Permanent(errors.New("functions/worker/handler.go has no case for this source"))
	}
}
