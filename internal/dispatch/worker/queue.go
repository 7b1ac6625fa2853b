package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/store/msggroup"
	"example.com/hookgate/pkg/event"
)

const (
	delayLimit = time.Hour
	jitter     = 0.2 // the fraction by which a delay is randomly lengthened
)

// A Queue has the worker's SQS settings. URL is the inbox's. If the URLs are empty, a failed
// message follows its queue's own visibility timeout and redrive policy.
type Queue struct {
	Client             *sqs.Client
	URL, DeadLetterURL string
	// FirstDelay is the wait before the first retry. It doubles with each retry, up to MaxDelay if
	// that is set, and never beyond an hour.
	FirstDelay, MaxDelay time.Duration
	// MaxAttempts is the inbox's maxReceiveCount. A destination's queue may have its own.
	MaxAttempts int
	// Random returns a number from 0 up to 1. Without it there is no jitter.
	Random func() float64
}

// attemptNumber returns how many times m has been received, including this time.
func attemptNumber(m events.SQSMessage) int {
	receives, _ := strconv.Atoi(m.Attributes["ApproximateReceiveCount"]) // 0 if absent
	return max(receives, 1)
}

// delay returns the backoff after a failed attempt, which is at least retryAfter. It has jitter,
// so that an app that recovers does not get all its retries together.
func (q *Queue) delay(attempt int, retryAfter time.Duration) time.Duration {
	maxDelay := min(cmp.Or(q.MaxDelay, delayLimit), delayLimit)
	delay := q.FirstDelay
	for n := 1; n < attempt && delay < maxDelay; n++ {
		delay *= 2
	}
	retryAfter = min(retryAfter, delayLimit)
	delay = max(min(delay, maxDelay), retryAfter)
	if q.Random == nil {
		return delay
	}
	// Near delayLimit the jitter cannot lengthen the delay, so it shortens it.
	latest := min(delay+time.Duration(jitter*float64(delay)), delayLimit)
	earliest := max(min(delay, delayLimit-time.Duration(jitter*float64(delayLimit))), retryAfter)
	return earliest + time.Duration(q.Random()*float64(latest-earliest))
}

// isFromInbox reports whether m comes from the inbox, and not from a destination's own queue.
func (q *Queue) isFromInbox(m events.SQSMessage) bool {
	isUnknown := m.EventSourceARN == "" || q.URL == ""
	return isUnknown || destinations.QueueName(m.EventSourceARN) == destinations.QueueName(q.URL)
}

// urlOf returns the URL of the queue that m came from. Only its name differs from the inbox's.
func (q *Queue) urlOf(m events.SQSMessage) string {
	if q.isFromInbox(m) {
		return q.URL
	}
	return strings.TrimSuffix(q.URL, destinations.QueueName(q.URL)) + destinations.QueueName(m.EventSourceARN)
}

// backOff delays the next attempt at m by extending its visibility timeout.
func (q *Queue) backOff(ctx context.Context, m events.SQSMessage, retryAfter time.Duration) error {
	if q.URL == "" {
		return nil
	}
	_, err := q.Client.ChangeMessageVisibility(ctx, &sqs.ChangeMessageVisibilityInput{
		QueueUrl:          new(q.urlOf(m)),
		ReceiptHandle:     &m.ReceiptHandle,
		VisibilityTimeout: int32(q.delay(attemptNumber(m), retryAfter) / time.Second),
	})
	if err != nil {
		return fmt.Errorf("delay the retry: %w", err)
	}
	return nil
}

func (q *Queue) deadLetter(ctx context.Context, m events.SQSMessage, e event.Envelope) error {
	if q.DeadLetterURL == "" {
		return errors.New("DEAD_LETTER_QUEUE_URL is not set, so a permanent failure is retried like any other")
	}
	if err := q.send(ctx, q.DeadLetterURL, m.Body, e); err != nil {
		return fmt.Errorf("dead-letter the event: %w", err)
	}
	return nil
}

// send queues a message in the same message group that its event had in the inbox.
func (q *Queue) send(ctx context.Context, queueURL, message string, e event.Envelope) error {
	in := &sqs.SendMessageInput{QueueUrl: &queueURL, MessageBody: &message, MessageGroupId: new(msggroup.Of(e))}
	_, err := q.Client.SendMessage(ctx, in)
	return err
}
