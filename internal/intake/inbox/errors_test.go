package inbox

import (
	"context"
	"errors"
	"testing"
	"time"

	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/pkg/event"
)

func TestPutFailsIfItsDeadlinePassesBeforeSQSResponds(t *testing.T) {
	aws, resources := localtest.AWS(t, nil)
	inbox := New(aws.Config(), resources.QueueURL, bodies.New(aws.Config(), resources.Bucket))
	ctx, cancel := context.WithDeadline(t.Context(), time.Now())
	defer cancel()
	err := inbox.Put(ctx, event.Event{Delivery: event.Delivery{Source: "jobs", ID: "msg_1"}})
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want the context's error", err)
	}
}
