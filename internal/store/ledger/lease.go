package ledger

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"

	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/internal/store/dynamo"
)

// doneHolder is the holder of a done marker. A lease's holder is a random string.
const doneHolder = "done"

var (
	// ErrDone means that the destination or handler that asked for the lease has finished the event.
	ErrDone = errors.New("the event has been handled")
	// ErrEventDone means that the destination is skipped, because the Go handler or an earlier
	// release has marked the event done.
	ErrEventDone = errors.New("the event has been handled as a whole")
	// ErrLeased means that another worker has a lease that has not expired.
	ErrLeased = errors.New("another worker holds the event")
)

// A Lease is the exclusive, temporary right to deliver an event to one destination.
type Lease struct {
	ledger     *Ledger
	pk, holder string
	originalPK string // for a replay, the key of the original event's done marker
}

// Lease takes the lease on an event for a destination, or for the handler if destination is "".
// End it with [Lease.MarkDone] or [Lease.Release]. Otherwise it expires within two seconds after
// the deadline, and another worker can then deliver the event.
//
// Callers test for [ErrDone], [ErrEventDone] and [ErrLeased].
func (l *Ledger) Lease(ctx context.Context, keys dedupe.Keys, destination string, deadline time.Time) (*Lease, error) {
	lease := &Lease{ledger: l, holder: rand.Text(), pk: eventPK(keys.Lease)}
	if destination != "" {
		lease.pk = markerPK(keys.Run, destination)
	}
	if keys.Run != keys.Event {
		lease.originalPK = markerPK(keys.Event, destination)
	}

	// Only leases with the same key always exclude each other. The handler does not read the
	// destinations' leases. And to save a round trip, the related items are read concurrently with
	// the write, so two workers that start at the same instant can miss each other's lease.
	related := relatedPKs(keys, destination)
	relatedErrs := make([]error, len(related))
	var reads sync.WaitGroup
	for i, pk := range related {
		reads.Go(func() { relatedErrs[i] = l.checkFree(ctx, pk) })
	}
	takeErr := lease.take(ctx, deadline)
	reads.Wait()

	err := cmp.Or(takeErr, cmp.Or(relatedErrs...))
	if err == nil {
		return lease, nil
	}
	if takeErr == nil {
		_ = lease.Release(ctx) // If this fails, the lease expires.
	}
	relatedIsDone := slices.Contains(relatedErrs, ErrDone)
	switch {
	case errors.Is(takeErr, ErrDone), relatedIsDone && destination == "":
		return nil, ErrDone
	case relatedIsDone:
		return nil, ErrEventDone
	}
	return nil, err
}

// relatedPKs returns the other items whose lease or done marker also prevents this delivery.
func relatedPKs(keys dedupe.Keys, destination string) (pks []string) {
	if destination != "" {
		pks = append(pks, eventPK(keys.Lease))
	}
	if keys.Legacy != "" {
		pks = append(pks, eventPK(keys.Legacy))
	}
	if keys.LegacyIsPerDestination && destination != "" {
		pks = append(pks, markerPK(keys.Legacy, destination))
	}
	return pks
}

func eventPK(key string) string { return "event#" + key }

func markerPK(key, destination string) string {
	if destination == "" {
		return eventPK(key)
	}
	return "delivery#" + key + "#" + destination
}

// take writes the lease. If the item exists already, take reads it to report why.
func (s *Lease) take(ctx context.Context, deadline time.Time) error {
	claimed, err := s.ledger.claim(ctx, s.pk, s.holder, deadline.Add(time.Second))
	if claimed || err != nil {
		return err
	}
	return cmp.Or(s.ledger.checkFree(ctx, s.pk), ErrLeased)
}

// checkFree returns [ErrDone] if pk is a done marker, and [ErrLeased] if it is a lease.
func (l *Ledger) checkFree(ctx context.Context, pk string) error {
	item, err := l.get(ctx, pk)
	if err != nil {
		return err
	}
	holder := dynamo.StringAt(item, "holder")
	switch {
	case holder == "" || l.isExpired(item):
		return nil
	case holder == doneHolder:
		return ErrDone
	}
	return ErrLeased
}

// MarkDone replaces the lease with a done marker, even if the lease has expired. For a replay it
// also marks the original event done, for the lease's destination only.
func (s *Lease) MarkDone(ctx context.Context) error {
	err := s.ledger.putDoneMarker(ctx, s.pk)
	if s.originalPK != "" {
		err = errors.Join(err, s.ledger.putDoneMarker(ctx, s.originalPK))
	}
	return err
}

func (l *Ledger) putDoneMarker(ctx context.Context, pk string) error {
	if err := l.table.Put(ctx, newItem(pk, doneHolder, l.now().Add(retention))); err != nil {
		return fmt.Errorf("mark the event done: %w", err)
	}
	return nil
}

// Release deletes the lease, so that the event can be retried. It does nothing if another worker
// has taken the lease or marked the event done since.
func (s *Lease) Release(ctx context.Context) error {
	_, err := s.ledger.table.Client.DeleteItem(ctx, &dynamodb.DeleteItemInput{
		TableName:                 &s.ledger.table.Name,
		Key:                       itemKey(s.pk),
		ConditionExpression:       new("holder = :holder"),
		ExpressionAttributeValues: dynamo.Item{":holder": dynamo.String(s.holder)},
	})
	if err != nil && !dynamo.IsConditionFailure(err) {
		return fmt.Errorf("free the lease: %w", err)
	}
	return nil
}
