// Idleworker is hookgate's worker, with a handler that does nothing.
package main

import (
	"context"

	"github.com/aws/aws-lambda-go/lambda"

	"example.com/hookgate/internal/dispatch/worker"
	"example.com/hookgate/pkg/event"
)

func main() {
	lambda.Start(worker.FromEnv(func(context.Context, event.Event) error { return nil }).Serve)
}
