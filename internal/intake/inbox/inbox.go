// Package inbox puts verified events on the SQS queue that the worker reads.
package inbox

import (
	"context"
	"fmt"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/pkg/event"
)

// An Inbox is the queue that the receiver fills.
type Inbox struct {
	client   *sqs.Client
	queueURL string
	bodies   *bodies.Store
}

// New returns the Inbox at queueURL.
func New(config aws.Config, queueURL string, bodies *bodies.Store) *Inbox {
	return &Inbox{client: sqs.NewFromConfig(config), queueURL: queueURL, bodies: bodies}
}

// Put queues e. Once it returns nil, the event cannot be lost. After an error the event may still
// have been queued. It returns [bodies.ErrEnvelopeTooBig] if the event cannot fit in a message.
func (in *Inbox) Put(ctx context.Context, e event.Event) error {
	message, err := in.bodies.Pack(ctx, e, bodies.MaxMessageSize)
	if err != nil {
		return err
	}
	_, err = in.client.SendMessage(ctx, &sqs.SendMessageInput{
		QueueUrl:       &in.queueURL,
		MessageBody:    &message,
		MessageGroupId: &e.Source, // for SQS fair queues: a busy source cannot starve the others
	})
	if err != nil {
		return fmt.Errorf("queue the event: %w", err)
	}
	return nil
}
