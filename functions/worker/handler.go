package main

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"

	"example.com/hookgate/pkg/event"
)

// handle is called for each verified event. Replace the example cases with your own, here and in
// handler_test.go.
//
// Return nil when the work is done, an error to retry the event later, or an error wrapped in
// [event.Permanent] to move it to the dead-letter queue now. Errors are logged, so keep the body
// out of them.
//
// Calls run concurrently, and must return when ctx ends. Duplicates are dropped, but an event can
// still run twice, such as after a crash, so make the work safe to repeat.
func handle(ctx context.Context, e event.Event) error {
	switch e.Source { // the source's name, from the URL /webhooks/{source}
	case "jobs":
		var job struct {
			Image int `json:"image"`
		}
		if err := json.Unmarshal(e.Body, &job); err != nil {
			// A retry cannot fix the body. err is not returned, because it may quote the body.
			return event.Permanent(errors.New(`the body is not a job such as {"image": 7}`))
		}
		slog.InfoContext(ctx, "your handler got a job", "id", e.ID)
		return nil

	case "orders":
		var order struct {
			Number int `json:"order"`
		}
		if err := json.Unmarshal(e.Body, &order); err != nil {
			return event.Permanent(errors.New(`the body is not an order such as {"order": 7}`))
		}
		slog.InfoContext(ctx, "your handler got an order", "id", e.ID)
		return nil

	default:
		// Returning nil would mark the event done. This keeps it in the dead-letter queue.
		return event.Permanent(errors.New("functions/worker/handler.go has no case for this source"))
	}
}
