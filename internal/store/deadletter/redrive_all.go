package deadletter

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws/middleware"
	"golang.org/x/sync/errgroup"

	"example.com/hookgate/internal/platform/pause"
)

// RedriveAll sends back every letter that is in the queue now, at most perSecond of them a second.
// Letters that arrive meanwhile stay, so an event that fails again is not sent twice. It returns
// how many it sent, even with an error. Callers test for [ErrIncomplete].
//
// It does not use SQS's own move task, which cannot give a letter a message group.
func (q Queue) RedriveAll(ctx context.Context, perSecond float64) (moved int, err error) {
	expected, err := q.Count(ctx)
	if err != nil {
		return 0, err
	}
	cutoff, err := q.awaitCutoff(ctx)
	if err != nil {
		return 0, err
	}
	r := bulkRedrive{queue: q, limiter: rateLimiter{perSecond: perSecond}, hidden: receipts{}}
	defer func() { err = errors.Join(err, q.unhide(ctx, r.hidden)) }()

	skipped := map[string]bool{} // the message ids of other destinations' letters
	misses := 0
	lastFound := time.Now()
	for {
		letters, err := q.receive(ctx)
		if err != nil {
			return r.moved, err
		}
		seenBefore := r.moved + len(skipped)
		var toSend []Letter
		for _, l := range letters {
			r.hidden[l.MessageID] = l.receipt
			switch {
			case !l.Queued.Before(cutoff): // The letter arrived during this redrive.
			case q.isSelected(l):
				toSend = append(toSend, l)
			default:
				skipped[l.MessageID] = true
			}
		}
		if err := r.sendBack(ctx, toSend); err != nil {
			return r.moved, err
		}

		seen := r.moved + len(skipped)
		seenAll := seen >= expected
		if seen > seenBefore {
			misses = 0
			lastFound = time.Now()
		} else if len(letters) == 0 || seenAll { // Otherwise old letters may wait behind the new ones.
			misses++
		}
		if seenAll && misses >= minMisses {
			return r.moved, nil
		}
		if misses >= maxMisses || time.Since(lastFound) > visibilityTimeout {
			return r.moved, incompleteError(expected, seen)
		}
	}
}

// maxDateLag is how far a response's Date header can be behind the server's clock. The header has
// whole seconds, and a server may cache it for another second.
const maxDateLag = 2 * time.Second

// awaitCutoff returns a time that is after every letter now in the queue, and waits until that time
// has passed. It uses SQS's clock, which also stamps the letters.
func (q Queue) awaitCutoff(ctx context.Context) (time.Time, error) {
	out, err := q.attributes(ctx)
	if err != nil {
		return time.Time{}, err
	}
	now, ok := middleware.GetServerTime(out.ResultMetadata)
	if !ok {
		now = time.Now()
	}
	return now.Add(maxDateLag), pause.For(ctx, maxDateLag)
}

// A bulkRedrive is the state of one call to RedriveAll.
type bulkRedrive struct {
	queue   Queue
	limiter rateLimiter

	mu     sync.Mutex // guards hidden and moved during sendBack
	hidden receipts
	moved  int
}

// sendBack sends letters at the limiter's rate. The calls overlap, so that a slow connection does
// not lower the rate. One letter's failure does not stop the others.
func (r *bulkRedrive) sendBack(ctx context.Context, letters []Letter) error {
	var group errgroup.Group
	var waitErr error
	for _, l := range letters {
		waitErr = r.limiter.wait(ctx)
		if waitErr != nil {
			break
		}
		group.Go(func() error {
			if err := r.queue.sendBack(ctx, l); err != nil {
				return err
			}
			r.mu.Lock()
			defer r.mu.Unlock()
			delete(r.hidden, l.MessageID)
			r.moved++
			return nil
		})
	}
	sendErr := group.Wait()
	r.queue.Progress(r.moved)
	return cmp.Or(sendErr, waitErr)
}
