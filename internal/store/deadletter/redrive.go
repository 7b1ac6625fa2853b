package deadletter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/internal/store/msggroup"
)

// MinRate is the slowest redrive, in letters a second. The ten letters of one receive must be
// sent before they become visible again.
const MinRate = 0.1

// Redrive sends the letters with that id back to the inbox, at most perSecond of them a second,
// and returns how many it sent. With [ErrIncomplete], it has sent all the letters that it found.
func (q Queue) Redrive(ctx context.Context, id string, perSecond float64) (moved int, err error) {
	limiter := rateLimiter{perSecond: perSecond}
	acceptAll := func([]Letter) error { return nil }
	return q.removeByID(ctx, id, acceptAll, func(l Letter) error {
		if err := limiter.wait(ctx); err != nil {
			return err
		}
		return q.sendBack(ctx, l)
	})
}

// Delete deletes the letters with that id, and returns how many it deleted. It deletes none unless
// they are all for the same event and the same destination.
func (q Queue) Delete(ctx context.Context, id string) (deleted int, err error) {
	return q.removeByID(ctx, id, checkSameEventAndDestination, func(l Letter) error {
		if err := q.deleteMessage(ctx, l); err != nil {
			return fmt.Errorf("delete the dead letter: %w", err)
		}
		return nil
	})
}

func checkSameEventAndDestination(letters []Letter) error {
	var destinations []string
	for _, l := range letters {
		if dedupe.KeysOf(l.Envelope).Event != dedupe.KeysOf(letters[0].Envelope).Event {
			return errors.New(`several events have that id: give the message id of one, from "hookgate dlq list"`)
		}
		destinations = append(destinations, cmp.Or(l.Destination(), "all that take it"))
	}
	slices.Sort(destinations)
	destinations = slices.Compact(destinations)
	if len(destinations) > 1 {
		return fmt.Errorf(`the event has dead letters for several destinations (%s): choose one with --destination, `+
			`or give a message id from "hookgate dlq list"`, strings.Join(destinations, ", "))
	}
	return nil
}

// removeByID finds the letters with that id, and calls remove for each if check accepts them. It
// finds them all first. Otherwise a redriven letter that fails again would be found again.
func (q Queue) removeByID(
	ctx context.Context, id string, check func([]Letter) error, remove func(Letter) error,
) (removed int, err error) {
	hidden := receipts{}
	defer func() { err = errors.Join(err, q.unhide(ctx, hidden)) }()

	var found []Letter
	scanErr := q.scanAndHide(ctx, hidden, func(l Letter) (more bool) {
		if l.HasID(id) {
			found = append(found, l)
		}
		return l.MessageID != id // A message id is unique, but several letters can share an event id.
	})
	if scanErr != nil && !errors.Is(scanErr, ErrIncomplete) {
		return 0, scanErr
	}
	if err := check(found); err != nil {
		return 0, err
	}
	for i, l := range found {
		l.receipt = hidden[l.MessageID] // The scan may have received the letter again.
		if err := remove(l); err != nil {
			return i, err
		}
		delete(hidden, l.MessageID)
	}
	return len(found), scanErr
}

// sendBack sends a letter to the inbox and then deletes it, so a failure can duplicate the letter
// but not lose it. It finishes even if ctx is cancelled.
func (q Queue) sendBack(ctx context.Context, l Letter) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	group := msggroup.Of(l.Envelope)
	message := &sqs.SendMessageInput{QueueUrl: &q.InboxURL, MessageBody: &l.Text, MessageGroupId: &group}
	if _, err := q.Client.SendMessage(ctx, message); err != nil {
		return fmt.Errorf("send the event back: %w", err)
	}
	if err := q.deleteMessage(ctx, l); err != nil {
		return fmt.Errorf("the event was sent back, and its dead letter remains: %w", err)
	}
	return nil
}

func (q Queue) deleteMessage(ctx context.Context, l Letter) error {
	_, err := q.Client.DeleteMessage(ctx, &sqs.DeleteMessageInput{QueueUrl: &q.URL, ReceiptHandle: &l.receipt})
	return err
}

// A rateLimiter spaces letters evenly. After a delay it does not catch up in a burst.
type rateLimiter struct {
	perSecond float64
	next      time.Time
}

// wait returns when the next letter may be sent.
func (r *rateLimiter) wait(ctx context.Context) error {
	if err := pause.For(ctx, time.Until(r.next)); err != nil {
		return err
	}
	r.next = time.Now().Add(time.Duration(float64(time.Second) / r.perSecond))
	return ctx.Err()
}
