package deadletter

import (
	"context"
	"errors"
	"fmt"
)

// SQS may return no messages although some wait, and its count lags. So a scan ends only after
// several misses in a row. A miss is a receive that returns no new letter.
const (
	minMisses = 3  // if the count agrees that no letter is left
	maxMisses = 10 // if the count disagrees, or cannot be read
)

// ErrIncomplete means that a scan found fewer letters than SQS counts. Those it found are valid.
var ErrIncomplete = errors.New("some dead letters may be missing")

// Scan calls visit for each letter, until visit returns false. SQS can only be read by receiving,
// so the letters are hidden from other readers during the scan. Callers test for [ErrIncomplete].
func (q Queue) Scan(ctx context.Context, visit func(Letter) (more bool)) error {
	hidden := receipts{}
	err := q.scanAndHide(ctx, hidden, visit)
	return errors.Join(err, q.unhide(ctx, hidden))
}

// scanAndHide is like Scan, but leaves the letters hidden and adds their receipts to hidden.
func (q Queue) scanAndHide(ctx context.Context, hidden receipts, visit func(Letter) (more bool)) error {
	misses := 0
	for {
		letters, err := q.receive(ctx)
		if err != nil {
			return err
		}
		var unseen []Letter
		for _, letter := range letters {
			if hidden[letter.MessageID] == "" {
				unseen = append(unseen, letter)
			}
			hidden[letter.MessageID] = letter.receipt
		}
		for _, letter := range unseen {
			if q.isSelected(letter) && !visit(letter) {
				return nil
			}
		}
		if len(unseen) > 0 {
			misses = 0
			q.Progress(len(hidden))
			continue
		}

		misses++
		if misses < minMisses {
			continue
		}
		count, err := q.Count(ctx)
		switch {
		case err == nil && count <= len(hidden):
			return nil
		case misses >= maxMisses && err != nil:
			return ctx.Err() // A scan must work without the permission to count.
		case misses >= maxMisses:
			return incompleteError(count, len(hidden))
		}
	}
}

func incompleteError(count, seen int) error {
	return fmt.Errorf("%w: SQS counts about %d and handed over %d. Its count lags, and another dlq command "+
		"hides them for up to %.0f minutes: try again", ErrIncomplete, count, seen, visibilityTimeout.Minutes())
}
