package history

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"

	"example.com/hookgate/internal/store/dynamo"
	"example.com/hookgate/pkg/event"
)

// A Table is the history's table. It hides expired records, which DynamoDB deletes days late.
type Table struct {
	db  dynamo.Table
	now func() time.Time
}

// New returns the history in the named table.
func New(config aws.Config, name string, now func() time.Time) *Table {
	return &Table{db: dynamo.Table{Client: dynamodb.NewFromConfig(config), Name: name}, now: now}
}

// Find returns the records of the events with that id, newest first.
func (t *Table) Find(ctx context.Context, id string) ([]*Record, error) {
	var records []*Record
	pages := dynamodb.NewQueryPaginator(t.db.Client, &dynamodb.QueryInput{
		TableName:                 &t.db.Name,
		KeyConditionExpression:    aws.String("pk = :pk"),
		ExpressionAttributeValues: dynamo.Item{":pk": dynamo.String(partitionOf(id))},
		ConsistentRead:            aws.Bool(true),
	})
	for pages.HasMorePages() {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return nil, fmt.Errorf("read the history: %w", err)
		}
		for _, item := range page.Items {
			r, err := decodeRecord(item)
			if err != nil {
				return nil, err
			}
			if t.isExpired(r.expiresAt) {
				continue
			}
			if err := t.loadEnvelope(ctx, r); err != nil {
				return nil, err
			}
			records = append(records, r)
		}
	}
	slices.SortFunc(records, func(a, b *Record) int { return b.ReceivedAt.Compare(a.ReceivedAt) })
	return records, nil
}

// Open returns the full record for a summary, or nil if it has expired since.
func (t *Table) Open(ctx context.Context, s Summary) (*Record, error) {
	r, err := t.OpenWithoutEnvelope(ctx, s)
	if r == nil {
		return nil, err
	}
	if err := t.loadEnvelope(ctx, r); err != nil {
		return nil, err
	}
	return r, nil
}

// OpenWithoutEnvelope is like [Table.Open], but does not read an envelope's separate item.
func (t *Table) OpenWithoutEnvelope(ctx context.Context, s Summary) (*Record, error) {
	r, err := t.get(ctx, s)
	if r == nil || t.isExpired(r.expiresAt) {
		return nil, err
	}
	return r, nil
}

// ByKey returns the record with that [Summary.Key], or nil if there is none.
func (t *Table) ByKey(ctx context.Context, key string) (*Record, error) {
	if len(key) <= partitionLength || len(key) > 2*partitionLength {
		return nil, nil
	}
	return t.Open(ctx, Summary{partition: key[:partitionLength], Ref: key[partitionLength:]})
}

// ByEnvelope returns the record of the event in an envelope, or nil if there is none.
func (t *Table) ByEnvelope(ctx context.Context, e event.Envelope) (*Record, error) {
	return t.Open(ctx, keyOf(e))
}

// get returns a record even if it has expired, or nil if there is none.
func (t *Table) get(ctx context.Context, s Summary) (*Record, error) {
	item, err := t.db.Get(ctx, itemKey(s.partition, s.Ref))
	if err != nil {
		return nil, fmt.Errorf("read the history: %w", err)
	}
	if len(item) == 0 {
		return nil, nil
	}
	return decodeRecord(item)
}

// loadEnvelope fills in r.Envelope if it is stored in a separate item.
func (t *Table) loadEnvelope(ctx context.Context, r *Record) error {
	if r.EnvelopeItem == "" {
		return nil
	}
	item, err := t.db.Get(ctx, envelopeKey(r.Summary, r.EnvelopeItem))
	if err != nil {
		return fmt.Errorf("read the history: %w", err)
	}
	if err := decompress(item["envelope"], &r.Envelope); err != nil {
		return fmt.Errorf("read a record's envelope: %w", err)
	}
	return nil
}

func (t *Table) isExpired(expiresAt time.Time) bool { return !expiresAt.After(t.now()) }
