// Package deadletter lists, deletes and redrives the messages in the dead-letter queue. To redrive
// a message is to send it back to the inbox. Start at [Queue.Scan] and [Queue.Redrive].
package deadletter

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"example.com/hookgate/pkg/event"
)

const (
	// visibilityTimeout is how long a scan may take, and how long a killed scan hides messages.
	visibilityTimeout = 5 * time.Minute
	maxBatchSize      = 10 // SQS's limit
)

// A Queue is a stack's dead-letter queue.
type Queue struct {
	Client        *sqs.Client
	URL, InboxURL string
	// Destination, if set, limits every operation to the letters with that [Letter.Destination].
	Destination string
	// Progress is called during a scan or a redrive with the number of letters so far.
	Progress func(done int)
}

// A Letter is one message in the dead-letter queue.
type Letter struct {
	MessageID string
	Queued    time.Time
	Text      string
	Envelope  event.Envelope // zero if Text is not an envelope
	DecodeErr error          // why Text is not an envelope, or nil

	receipt string
}

// HasID reports whether id, with or without surrounding space, is the message id or the event's id.
func (l Letter) HasID(id string) bool {
	matches := func(id string) bool { return id != "" && (l.MessageID == id || l.Envelope.ID == id) }
	return matches(id) || matches(strings.TrimSpace(id))
}

// Destination returns the only destination that the letter is for. It returns "" if the letter is
// for the handler, or for every destination that matches the event.
func (l Letter) Destination() string { return cmp.Or(l.Envelope.Destination, l.Envelope.ReplayTo) }

// WithoutBody returns the letter without its body, so that thousands fit in memory.
func (l Letter) WithoutBody() Letter {
	l.Text, l.Envelope.Text, l.Envelope.Binary = "", "", nil
	return l
}

func (q Queue) isSelected(l Letter) bool {
	return q.Destination == "" || q.Destination == l.Destination()
}

// receipts has the receipt handles of the letters that an operation has hidden, by message id.
type receipts map[string]string

// receive returns the next letters, which SQS hides until [Queue.unhide] or visibilityTimeout.
func (q Queue) receive(ctx context.Context) ([]Letter, error) {
	out, err := q.Client.ReceiveMessage(ctx, &sqs.ReceiveMessageInput{
		QueueUrl:                    &q.URL,
		MaxNumberOfMessages:         maxBatchSize,
		VisibilityTimeout:           int32(visibilityTimeout / time.Second),
		WaitTimeSeconds:             1, // without a wait, SQS asks only some of its servers
		MessageSystemAttributeNames: []types.MessageSystemAttributeName{types.MessageSystemAttributeNameSentTimestamp},
	})
	if err != nil {
		return nil, fmt.Errorf("read the dead-letter queue: %w", err)
	}
	var letters []Letter
	for _, m := range out.Messages {
		sent, _ := strconv.ParseInt(m.Attributes["SentTimestamp"], 10, 64) // SQS always sends it
		l := Letter{MessageID: *m.MessageId, Queued: time.UnixMilli(sent), Text: *m.Body, receipt: *m.ReceiptHandle}
		l.Envelope, l.DecodeErr = event.Decode([]byte(l.Text))
		letters = append(letters, l)
	}
	return letters, nil
}

// unhide makes letters visible again, even after a Ctrl-C has cancelled ctx. It ignores a failure
// for a single letter, which reappears after visibilityTimeout.
func (q Queue) unhide(ctx context.Context, hidden receipts) error {
	for batch := range slices.Chunk(slices.Collect(maps.Values(hidden)), maxBatchSize) {
		in := &sqs.ChangeMessageVisibilityBatchInput{QueueUrl: &q.URL}
		for i, receipt := range batch {
			entry := types.ChangeMessageVisibilityBatchRequestEntry{Id: new(strconv.Itoa(i)), ReceiptHandle: &receipt}
			in.Entries = append(in.Entries, entry)
		}
		if _, err := q.Client.ChangeMessageVisibilityBatch(context.WithoutCancel(ctx), in); err != nil {
			return fmt.Errorf("some events stay hidden for up to %s: %w", visibilityTimeout, err)
		}
	}
	return nil
}

// Count returns the approximate number of letters, including hidden ones.
func (q Queue) Count(ctx context.Context) (int, error) {
	out, err := q.attributes(ctx)
	if err != nil {
		return 0, err
	}
	visible, _ := strconv.Atoi(out.Attributes["ApproximateNumberOfMessages"])
	hidden, _ := strconv.Atoi(out.Attributes["ApproximateNumberOfMessagesNotVisible"])
	return visible + hidden, nil
}

func (q Queue) attributes(ctx context.Context) (*sqs.GetQueueAttributesOutput, error) {
	all := []types.QueueAttributeName{types.QueueAttributeNameAll}
	out, err := q.Client.GetQueueAttributes(ctx, &sqs.GetQueueAttributesInput{QueueUrl: &q.URL, AttributeNames: all})
	if err != nil {
		return nil, fmt.Errorf("inspect the queue: %w", err)
	}
	return out, nil
}
