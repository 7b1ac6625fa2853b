package history

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"example.com/hookgate/internal/platform/gunzip"
	"example.com/hookgate/internal/store/dynamo"
	"example.com/hookgate/pkg/event"
)

// The indexes. Each has "shard" as its partition key, and its own name as its sort key.
const (
	ReceivedIndex = "received"
	ChangedIndex  = "changed"
)

const (
	versionInline = 1 // the record's item includes the envelope
	versionSplit  = 2 // the envelope is in a separate item

	shards = 8
	// lateAfter is how long after its arrival a record counts as late, and is put in ChangedIndex.
	lateAfter       = 10 * time.Second
	maxUnpackedSize = 64 << 20 // far more than any record
)

func itemKey(pk, sk string) dynamo.Item {
	return dynamo.Item{"pk": dynamo.String(pk), "sk": dynamo.String(sk)}
}

// envelopeKey is in a separate partition, so that a query for an id finds only records.
func envelopeKey(s Summary, requestID string) dynamo.Item {
	return itemKey("envelope#"+s.partition, s.Ref+"#"+requestID)
}

func encodeRecord(r *Record) (dynamo.Item, error) {
	summary, summaryErr := json.Marshal(r.Summary)
	detail, detailErr := compress(r.Detail)
	item := itemKey(r.partition, r.Ref)
	item["version"] = dynamo.Number(versionInline)
	if r.EnvelopeItem != "" {
		item["version"] = dynamo.Number(versionSplit)
	}
	item["revision"] = dynamo.String(r.revision)
	item["summary"] = dynamo.String(string(summary))
	item["detail"] = detail
	item["expiresAt"] = dynamo.Number(r.expiresAt.Unix())
	item["shard"] = dynamo.String(shardOf(r.Ref))
	item[ReceivedIndex] = dynamo.String(sortKeyPrefix(r.ReceivedAt) + r.Ref)
	if r.ChangedAt.After(r.RecordedAt) || r.RecordedAt.Sub(r.ReceivedAt) > lateAfter {
		item[ChangedIndex] = dynamo.String(sortKeyPrefix(r.ChangedAt) + r.Ref)
	}
	return item, errors.Join(summaryErr, detailErr)
}

// encodeEnvelope returns an envelope's separate item, which is in no index.
func encodeEnvelope(r *Record, e event.Envelope) (dynamo.Item, error) {
	packed, err := compress(e)
	item := envelopeKey(r.Summary, requestID(e))
	item["version"] = dynamo.Number(versionSplit)
	item["envelope"] = packed
	item["expiresAt"] = dynamo.Number(r.expiresAt.Unix())
	return item, err
}

func decodeRecord(item dynamo.Item) (r *Record, err error) {
	version, _ := dynamo.NumberAt(item, "version")
	if version != versionInline && version != versionSplit {
		return nil, fmt.Errorf("a record has version %d, and this release knows only up to %d", version, versionSplit)
	}
	r = &Record{revision: dynamo.StringAt(item, "revision")}
	r.Summary, r.expiresAt, err = decodeSummary(item)
	if err != nil {
		return nil, err
	}
	if err := decompress(item["detail"], &r.Detail); err != nil {
		return nil, fmt.Errorf("read a record's detail: %w", err)
	}
	return r, nil
}

// decodeSummary reads the attributes that the indexes have.
func decodeSummary(item dynamo.Item) (s Summary, expiresAt time.Time, err error) {
	if err := json.Unmarshal([]byte(dynamo.StringAt(item, "summary")), &s); err != nil {
		return s, expiresAt, errors.New("a record's summary is damaged")
	}
	s.partition = dynamo.StringAt(item, "pk")
	seconds, _ := dynamo.NumberAt(item, "expiresAt")
	return s, time.Unix(seconds, 0), nil
}

// compressors are pooled because a gzip.Writer is expensive to allocate.
var compressors = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}

// compress returns value as gzipped JSON, since writes are billed by the kilobyte.
func compress(value any) (types.AttributeValue, error) {
	var packed bytes.Buffer
	compressor := compressors.Get().(*gzip.Writer)
	defer compressors.Put(compressor)
	compressor.Reset(&packed)
	err := errors.Join(json.NewEncoder(compressor).Encode(value), compressor.Close())
	return &types.AttributeValueMemberB{Value: packed.Bytes()}, err
}

func decompress(value types.AttributeValue, into any) error {
	packed, ok := value.(*types.AttributeValueMemberB)
	if !ok {
		return errors.New("it is missing")
	}
	unpacked, err := gunzip.Unpack(packed.Value, maxUnpackedSize)
	if err != nil || json.Unmarshal(unpacked, into) != nil {
		return errors.New("it is damaged")
	}
	return nil
}

func shardOf(ref string) string {
	firstByte, _ := strconv.ParseUint(ref[:2], 16, 8) // A ref is always hex.
	return strconv.FormatUint(firstByte%shards, 10)
}

// sortKeyPrefix returns the start of an index's sort key, padded so that keys sort by time.
func sortKeyPrefix(t time.Time) string { return fmt.Sprintf("%013d#", max(t.UnixMilli(), 0)) }
