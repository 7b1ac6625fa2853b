package history

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	mathrand "math/rand/v2"
	"time"

	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/dynamo"
)

const (
	// maxEnvelopeSize is about where a write to S3 becomes cheaper than a write to the table.
	maxEnvelopeSize = 64 << 10
	// backoffStep is how much the longest random wait grows with each write conflict.
	backoffStep = 20 * time.Millisecond
)

// A Recorder writes to the history.
type Recorder struct {
	Table  *Table
	Bodies *bodies.Store
	// Retention is how long a record lasts, counted from when its event arrived.
	Retention time.Duration
}

// Record adds a report, which must have at least one result, to its event's record. If another
// writer changes the record meanwhile, Record reads it again and retries until ctx ends.
func (r *Recorder) Record(ctx context.Context, report Report) error {
	var stored *Detail // stored at most once, however often the record is retried
	for conflicts := 0; ; conflicts++ {
		record, err := r.loadOrCreate(ctx, report)
		if err != nil {
			return err
		}
		if record.shouldStoreEnvelope(report) {
			if stored == nil {
				stored, err = r.storeEnvelope(ctx, record, report)
			}
			if err != nil {
				return fmt.Errorf("record the event: %w", err)
			}
			record.Envelope, record.EnvelopeItem = stored.Envelope, stored.EnvelopeItem
		}
		record.add(report, toMillis(r.Table.now()))
		written, err := r.Table.compareAndSwap(ctx, record)
		if written || err != nil {
			return err
		}
		report.ProbablyNew = false
		if err := pause.For(ctx, mathrand.N(1+time.Duration(min(conflicts, 3))*backoffStep)); err != nil {
			return fmt.Errorf("record the event: %w", err)
		}
	}
}

// loadOrCreate returns the event's record, or a new one if it has none or that has expired.
func (r *Recorder) loadOrCreate(ctx context.Context, report Report) (*Record, error) {
	e := report.Envelope
	record := &Record{Summary: keyOf(e)}
	if !report.ProbablyNew {
		existing, err := r.Table.get(ctx, record.Summary)
		if err != nil {
			return nil, err
		}
		if existing != nil && !r.Table.isExpired(existing.expiresAt) {
			return existing, nil
		}
		if existing != nil {
			record.revision = existing.revision // This lets the new record replace the expired one.
		}
	}
	now := toMillis(r.Table.now())
	record.Source, record.ID = e.Source, truncate(e.ID, maxTextLength)
	record.RecordedAt, record.ChangedAt = now, now
	record.ReceivedAt = cmp.Or(toMillis(e.ReceivedAt), now)
	record.expiresAt = record.ReceivedAt.Add(r.Retention)
	return record, nil
}

// shouldStoreEnvelope reports whether the record needs the report's envelope. Duplicates of an
// event can have different bodies, and the record keeps the one that ran last.
func (r *Record) shouldStoreEnvelope(report Report) bool {
	storedID := r.EnvelopeItem
	if r.Envelope.Version != 0 {
		storedID = requestID(r.Envelope)
	}
	ranLast := report.ranOriginal() && !report.finishedAt().Before(r.RanAt)
	return storedID == "" || ranLast && storedID != requestID(report.Envelope)
}

// storeEnvelope returns a Detail with either Envelope or EnvelopeItem set. It writes the envelope to
// a separate item if the event goes through destinations' queues. Each destination then rewrites the
// record, and a write is billed by its size.
func (r *Recorder) storeEnvelope(ctx context.Context, record *Record, report Report) (*Detail, error) {
	e, err := r.Bodies.Shrink(ctx, report.Envelope.Original(), maxEnvelopeSize)
	if err != nil {
		return nil, err
	}
	if report.Envelope.Destination == "" && !report.Has(HandedOver) {
		return &Detail{Envelope: e}, nil
	}
	item, err := encodeEnvelope(record, e)
	if err != nil {
		return nil, err
	}
	return &Detail{EnvelopeItem: requestID(e)}, r.Table.db.Put(ctx, item)
}

// RecordDiscard marks as dead every run that was waiting in a destination's queue when that queue
// was discarded, since no worker will report on those runs again. It reads the whole index.
func (t *Table) RecordDiscard(ctx context.Context, destination string) error {
	for summary, err := range t.List(ctx, time.Time{}, time.Time{}) {
		if err != nil {
			return err
		}
		if !summary.Status.isUndelivered() {
			continue
		}
		if err := t.recordDiscardOf(ctx, summary, destination); err != nil {
			return err
		}
	}
	return nil
}

// recordDiscardOf updates one record, and retries after a write conflict.
func (t *Table) recordDiscardOf(ctx context.Context, s Summary, destination string) error {
	for {
		record, err := t.OpenWithoutEnvelope(ctx, s)
		if record == nil {
			return err
		}
		changed := record.discardRuns(destination, toMillis(t.now()))
		if !changed {
			return nil
		}
		written, err := t.compareAndSwap(ctx, record)
		if written || err != nil {
			return err
		}
	}
}

// compareAndSwap writes a record, unless another writer has changed it since it was read.
func (t *Table) compareAndSwap(ctx context.Context, r *Record) (written bool, err error) {
	readRevision := cmp.Or(r.revision, "none")
	r.revision = rand.Text()[:12]
	item, err := encodeRecord(r)
	if err != nil {
		return false, fmt.Errorf("record the event: %w", err)
	}
	// The new revision also passes, so the SDK can safely retry a write whose response was lost.
	const condition = "attribute_not_exists(pk) OR revision = :read OR revision = :own"
	values := dynamo.Item{":read": dynamo.String(readRevision), ":own": item["revision"]}
	written, err = t.db.PutIf(ctx, item, condition, values)
	if err != nil {
		return false, fmt.Errorf("record the event: %w", err)
	}
	return written, nil
}
