package history

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"golang.org/x/sync/errgroup"

	"example.com/hookgate/internal/store/dynamo"
)

// A shard's first page is small, since most callers want only the newest events.
const firstPageSize, maxPageSize = 16, 1024

// List yields the events that arrived between since and until, newest first. A zero time is no
// bound. It merges the shards, and reads only as many pages as the caller consumes.
func (t *Table) List(ctx context.Context, since, until time.Time) iter.Seq2[Summary, error] {
	return func(yield func(Summary, error) bool) {
		if !until.IsZero() && until.Before(since) {
			return
		}
		readers := t.shardReaders(ReceivedIndex)
		err := readConcurrently(readers, func(r *shardReader) error {
			r.from, r.to = since, until
			return r.fill(ctx)
		})
		for err == nil {
			readers = slices.DeleteFunc(readers, func(r *shardReader) bool { return len(r.buffer) == 0 })
			if len(readers) == 0 {
				return
			}
			newest := slices.MaxFunc(readers, func(a, b *shardReader) int {
				return CompareArrival(a.buffer[0], b.buffer[0])
			})
			if !yield(newest.buffer[0], nil) {
				return
			}
			newest.buffer = newest.buffer[1:]
			err = newest.fill(ctx)
		}
		yield(Summary{}, err)
	}
}

// A shardReader pages through one shard of one index, newest entries first.
type shardReader struct {
	table        *Table
	index, shard string
	from, to     time.Time

	buffer   []Summary
	pageSize int32
	lastKey  dynamo.Item // where the previous page ended
	ended    bool

	// A Follower keeps the time of the newest entry here, and when it first saw that entry.
	newest, newestSeenAt time.Time
}

func (t *Table) shardReaders(indexes ...string) (readers []*shardReader) {
	for _, index := range indexes {
		for shard := range shards {
			readers = append(readers, &shardReader{table: t, index: index, shard: strconv.Itoa(shard)})
		}
	}
	return readers
}

func readConcurrently(readers []*shardReader, read func(*shardReader) error) error {
	var group errgroup.Group
	for _, r := range readers {
		group.Go(func() error { return read(r) })
	}
	return group.Wait()
}

// fill reads pages until the buffer has an entry, or the shard has no more.
func (r *shardReader) fill(ctx context.Context) error {
	for len(r.buffer) == 0 && !r.ended {
		if err := r.readPage(ctx); err != nil {
			return err
		}
	}
	return nil
}

// readPage appends the next page's unexpired entries to the buffer.
func (r *shardReader) readPage(ctx context.Context) error {
	to := "~" // sorts after every digit and hex letter
	if !r.to.IsZero() {
		to = sortKeyPrefix(r.to) + "~"
	}
	r.pageSize = min(max(2*r.pageSize, firstPageSize), maxPageSize)
	page, err := r.table.db.Client.Query(ctx, &dynamodb.QueryInput{
		TableName:                &r.table.db.Name,
		IndexName:                &r.index,
		KeyConditionExpression:   new("#shard = :shard AND #position BETWEEN :from AND :to"),
		ExpressionAttributeNames: map[string]string{"#shard": "shard", "#position": r.index},
		ExpressionAttributeValues: dynamo.Item{
			":shard": dynamo.String(r.shard), ":from": dynamo.String(sortKeyPrefix(r.from)), ":to": dynamo.String(to),
		},
		ScanIndexForward:  new(false),
		ExclusiveStartKey: r.lastKey,
		Limit:             &r.pageSize,
	})
	if err != nil {
		return fmt.Errorf("read the history: %w", err)
	}
	r.lastKey = page.LastEvaluatedKey
	r.ended = len(r.lastKey) == 0
	for _, item := range page.Items {
		summary, expiresAt, err := decodeSummary(item)
		if err != nil {
			return err
		}
		if !r.table.isExpired(expiresAt) {
			r.buffer = append(r.buffer, summary)
		}
	}
	return nil
}

// A Cursor is a position in the order of arrival. As in the index, events of the same millisecond
// are ordered by Ref. A Cursor without a Ref comes before all the events of its millisecond.
type Cursor struct {
	ReceivedAt time.Time
	Ref        string
}

// Cursor returns the event's position in the order of arrival.
func (s Summary) Cursor() Cursor { return Cursor{s.ReceivedAt, s.Ref} }

// CompareArrival orders events by arrival, oldest first. No two events are equal.
func CompareArrival(a, b Summary) int { return a.Cursor().Compare(b.Cursor()) }

// Compare returns -1 if c comes before other, +1 if it comes after, and otherwise 0.
func (c Cursor) Compare(other Cursor) int {
	return cmp.Or(c.ReceivedAt.Compare(other.ReceivedAt), strings.Compare(c.Ref, other.Ref))
}

// String returns TIME/REF, which needs no quotes in a shell.
func (c Cursor) String() string {
	return strings.TrimSuffix(c.ReceivedAt.UTC().Format("2006-01-02T15:04:05.000Z")+"/"+c.Ref, "/")
}

var cursorPattern = regexp.MustCompile(`^([^/]+)(?:/([0-9a-f]{16}))?$`)

// ParseCursor parses the result of [Cursor.String].
func ParseCursor(text string) (c Cursor, ok bool) {
	parts := cursorPattern.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return Cursor{}, false
	}
	receivedAt, err := time.Parse(time.RFC3339, parts[1])
	return Cursor{receivedAt, parts[2]}, err == nil
}
