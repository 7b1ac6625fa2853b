// Command worker is a worker for tests. Its handler succeeds or fails according to the event's id,
// so the tests reach every code path even after a user has replaced the real handler.
package main

import (
	"context"
	"errors"

	"github.com/aws/aws-lambda-go/lambda"

	"example.com/hookgate/internal/dispatch/worker"
	"example.com/hookgate/pkg/event"
)

func main() {
	w := worker.FromEnv(func(_ context.Context, e event.Event) error {
		switch e.ID {
		case "fail":
			return errors.New("as told")
		case "give-up":
			return event.Permanent(errors.New("as told"))
		}
		return nil
	})
	w.Reply = func(context.Context, event.Event) (event.Reply, error) {
		return event.Reply{Body: []byte("the reply")}, nil
	}
	lambda.Start(w.Serve)
}
