// Package bus publishes events to EventBridge. Start at [Bus.Publish].
package bus

import (
	"context"
	"fmt"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge/types"

	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/pkg/event"
)

// maxDetailSize leaves room in an entry's 256 KB for its other fields.
const maxDetailSize = 255_000

// A Bus is one event bus.
type Bus struct {
	client *eventbridge.Client
	name   string
	bodies *bodies.Store
}

// New returns the named Bus.
func New(config aws.Config, name string, bodies *bodies.Store) *Bus {
	return &Bus{client: eventbridge.NewFromConfig(config), name: name, bodies: bodies}
}

// Publish puts e on the bus, with its source's name as the detail type.
func (b *Bus) Publish(ctx context.Context, e event.Event) error {
	detail, err := b.bodies.Pack(ctx, e, maxDetailSize)
	if err != nil {
		return err
	}
	out, err := b.client.PutEvents(ctx, &eventbridge.PutEventsInput{Entries: []types.PutEventsRequestEntry{{
		EventBusName: &b.name,
		Source:       aws.String("hookgate"),
		DetailType:   &e.Source,
		Detail:       &detail,
	}}})
	if err != nil {
		return fmt.Errorf("publish the event: %w", err)
	}
	// EventBridge responds with 200 even if it rejects the entry.
	if out.FailedEntryCount > 0 {
		var code *string
		if len(out.Entries) > 0 {
			code = out.Entries[0].ErrorCode
		}
		return fmt.Errorf("publish the event: EventBridge refused the entry: %s", aws.ToString(code))
	}
	return nil
}
