// The worker is the Lambda function that runs your code. Put it in handle (handler.go) for queued
// events, and in reply (reply.go) for events whose sender waits for your response.
package main

import (
	"log/slog"
	"os"

	"github.com/aws/aws-lambda-go/lambda"

	"example.com/hookgate/internal/dispatch/worker"
)

func main() {
	slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stdout, nil)))
	w := worker.FromEnv(handle)
	w.Reply = reply
	lambda.Start(w.Serve)
}
