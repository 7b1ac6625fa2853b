// Worker is the soak test's worker. Its handler logs the start and the end of each run, and
// sometimes fails. When it forwards or replies instead, it logs each event that it receives.
package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	"github.com/aws/aws-lambda-go/lambda"

	"example.com/hookgate/internal/dispatch/worker"
	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/pkg/event"
)

func main() {
	log := slog.New(slog.NewJSONHandler(os.Stdout, nil))
	var runs atomic.Int64
	w := worker.FromEnv(func(_ context.Context, e event.Event) error {
		log.Info("started", "id", e.ID)
		time.Sleep(time.Millisecond)
		if runs.Add(1)%40 == 0 {
			return errors.New("a temporary failure")
		}
		log.Info("ended", "id", e.ID, "hash", digest.Hex(e.Body))
		return nil
	})
	lambda.Start(func(ctx context.Context, in worker.Invocation) (any, error) {
		if in.Request != nil {
			if e, err := event.Decode([]byte(in.Request.Envelope)); err == nil {
				log.Info("received", "id", e.ID, "destination", e.Reply.Destination)
			}
		}
		for _, message := range in.Records {
			e, err := event.Decode([]byte(message.Body))
			if err == nil && w.Destinations != nil {
				log.Info("received", "id", e.ID, "destination", e.Destination)
			}
		}
		return w.Serve(ctx, in)
	})
}
