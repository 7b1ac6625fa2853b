package history_test

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/history"
)

func TestARecordKeepsTheLastTwentyAttempts(t *testing.T) {
	r := newRig(t)
	e := r.arrival("evt_1", "{}")
	for i := range 25 {
		r.advanceClock(time.Second)
		r.report(e, history.Retrying, fmt.Errorf("failure %d", i))
	}
	if got := r.of(e); len(got.Attempts) != 20 || got.Attempts[0].Error != "failure 5" || got.Cause() != "failure 24" || got.Status != history.Retrying {
		t.Errorf("got %+v", got)
	}
}

func TestConcurrentReportsAreAllKept(t *testing.T) {
	r := newRig(t)
	e := r.arrival("evt_1", "{}")
	var all sync.WaitGroup
	for range 8 {
		all.Go(func() {
			if err := r.Record(t.Context(), history.Report{Envelope: e, Results: []history.Result{{Outcome: history.Duplicate, At: r.now()}}}); err != nil {
				t.Error(err)
			}
		})
	}
	r.report(e, history.Handled, nil)
	all.Wait()
	if got := r.of(e); got.Duplicates != 8 || len(got.Attempts) != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestTheLargestRecordFitsAnItem(t *testing.T) {
	r := newRig(t)
	random := rand.NewChaCha8([32]byte{})
	noise := func(size int) string {
		data := make([]byte, size)
		_, _ = random.Read(data)
		return string(data)
	}
	for _, size := range []int{45_000, 700_000} {
		body := noise(size)
		report := history.Report{Envelope: r.arrival(strings.Repeat("é", 4000), body), Final: true}
		for i := range 20 {
			attempt := history.NewAttempt(noon, 0, errors.New(hex.EncodeToString([]byte(noise(9000)))))
			attempt.Response = noise(4096)
			report.Results = append(report.Results, history.Result{Destination: fmt.Sprint(i), Outcome: history.Rejected, At: noon, Reason: attempt.Error, Attempt: &attempt})
		}
		r.must(r.Record(t.Context(), report))
		if e, err := r.Bodies.Unpack(t.Context(), r.of(report.Envelope).Envelope); string(e.Body) != body {
			t.Errorf("a body of %d bytes came back as %d: %v", size, len(e.Body), err)
		}
	}
	for _, item := range r.items() {
		if whole, indexed := sizes(item); whole > 400<<10 || indexed > 1024 {
			t.Errorf("the item has %d bytes, and its index entry %d", whole, indexed)
		}
	}
}

// docs/design/cost.md depends on these sizes.
func TestWhatAnEventOfOneKiBCosts(t *testing.T) {
	r := newRig(t)
	random := rand.New(rand.NewPCG(1, 1))
	var body []byte
	for len(body) < 1024 {
		body = fmt.Appendf(body, `"%x":"%x%x",`, random.Uint32(), random.Uint64(), random.Uint64())
	}
	e := r.arrival("msg_7YoJxFpwkEy6sUx2tmT3XS4Vt2HqDh9W5KcAZgNrbLeMiQ1", string(body[:1024]))
	e.Type, e.Nonce, e.DedupeKey = "invoice.payment_succeeded", "jwt_67kxXD6UBAk7DqU6hzuHMDdXFXfP", strings.Repeat(e.BodySHA256[:32], 2)
	e.Headers = map[string]string{
		"accept-encoding": "gzip", "content-length": "1024", "content-type": "application/json", "host": "a1b2c3d4e5.execute-api.us-east-1.amazonaws.com",
		"upstash-message-id": e.ID, "upstash-retried": "0", "user-agent": "Upstash-QStash", "x-amzn-trace-id": "Root=1-6767a1b2-0c3d4e5f60718293a4b5c6d7",
		"x-forwarded-for": "203.0.113.7", "x-forwarded-port": "443", "x-forwarded-proto": "https",
	}
	r.report(e, history.Handled, nil)
	item := r.items()[0]
	whole, indexed := sizes(item)
	t.Logf("the item has %d bytes, and its index entry %d", whole, indexed)
	if whole > 2048 || indexed > 1024 || item[history.ChangedIndex] != nil {
		t.Error("the event takes more than three write units")
	}
}

func sizes(item map[string]types.AttributeValue) (whole, indexed int) {
	for name, value := range item {
		size := len(name) + reflect.ValueOf(value).Elem().FieldByName("Value").Len()
		whole += size
		if name != "detail" && name != "revision" && name != "version" {
			indexed += size
		}
	}
	return whole, indexed
}

func TestAnItemOfVersionOneStillOpens(t *testing.T) {
	r := newRig(t)
	detail, _ := base64.StdEncoding.DecodeString("H4sIAAAAAAAA/3zOsUrFMBSH8d3H+M+5kJOmae/ZfAadFJE0OaEF25QkFqT03UVwvuO3fPxOyHbIV94FfOKQUpe8gUmh5u8SBIw65x0KNcyy/jUUlgiGHO2ToFAkyHJIfG5gGG3cjczN0CsZ1pq1foPClOPPy+xN78CwljqXfNf3U+eG0RNZ5yO5NMjo7F3uNk02BUNJhkHGjnTQTidHwfuURv//A+O8cCn41mTdWwW/n/APFGsFawUpJRcwtozrQyFKWOIj/vX0GwAA///ez/JoJgEAAA==")
	item := map[string]types.AttributeValue{
		"version": &types.AttributeValueMemberN{Value: "1"}, "expiresAt": &types.AttributeValueMemberN{Value: "1799064000"},
		"detail": &types.AttributeValueMemberB{Value: detail},
	}
	for name, value := range map[string]string{
		"pk":       "7d4e5a76eae6d8c165410ac19fe67565",
		"received": "1797854400000#ed55000419a0698f",
		"revision": "ONXRIQ3IKCR7",
		"shard":    "5",
		"sk":       "ed55000419a0698f",
		"summary":  `{"source":"shop","id":"evt_1","status":"retrying","receivedAt":"2026-12-21T12:00:00Z","recordedAt":"2026-12-21T12:00:00Z","changedAt":"2026-12-21T12:00:00Z","ref":"ed55000419a0698f"}`,
	} {
		item[name] = &types.AttributeValueMemberS{Value: value}
	}
	put := func() {
		_, err := r.client.PutItem(t.Context(), &dynamodb.PutItemInput{TableName: &r.name, Item: item})
		r.must(err)
	}
	put()
	e := r.arrival("evt_1", "{}")
	r.report(e, history.Handled, nil)
	if got := r.of(e); got.Envelope.Text != "{}" || got.Cause() != "no" || len(got.Attempts) != 2 || len(r.list(noon, noon, 0)) != 1 {
		t.Errorf("got %+v", got)
	}

	item["version"] = &types.AttributeValueMemberN{Value: "3"}
	put()
	if err := r.Record(t.Context(), history.Report{Envelope: e, Results: []history.Result{{Outcome: history.Duplicate}}}); err == nil || !strings.Contains(err.Error(), "has version 3") {
		t.Errorf("a later release's record: got %v", err)
	}
}

// docs/design/cost.md depends on this too.
func TestADeliveryFromAQueueRewritesOneKiBWhateverTheBody(t *testing.T) {
	r := newRig(t)
	body := make([]byte, 20_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(body)
	e := r.arrival("msg_7YoJxFpwkEy6sUx2tmT3XS4Vt2HqDh9W5KcAZgNrbLeMiQ1", string(body))
	e.Type = "invoice.payment_succeeded"
	names := []string{"shop", "billing", "analytics", "audit"}
	handOver := history.Report{Envelope: e, ProbablyNew: true}
	for _, name := range names {
		handOver.Results = append(handOver.Results, history.Result{Destination: name, Outcome: history.HandedOver, At: r.now()})
	}
	r.must(r.Record(t.Context(), handOver))

	var all sync.WaitGroup
	for _, name := range names {
		e.Destination = name
		r.advanceClock(37 * time.Millisecond)
		attempt := history.Attempt{At: r.now(), Milliseconds: 35, Status: 200, Response: `{"received":true}`}
		report := history.Report{Envelope: e, Results: []history.Result{{Destination: e.Destination, Outcome: history.Delivered, At: r.now(), Attempt: &attempt}}}
		all.Go(func() { r.must(r.Record(t.Context(), report)) })
	}
	all.Wait()

	got := r.of(e)
	if got.Status != history.Handled || len(got.Attempts) != len(names) || string(got.Envelope.Binary) != string(body) || got.Envelope.Destination != "" {
		t.Errorf("got %s after %d attempts, with a body of %d bytes", got.Status, len(got.Attempts), len(got.Envelope.Binary))
	}
	items := r.items()
	for _, item := range items {
		if whole, _ := sizes(item); item["summary"] != nil && whole > 1024 || len(items) != 2 {
			t.Errorf("the record has %d bytes, in one of %d items", whole, len(items))
		}
	}
}

func TestAReportIsRecordedOnceIfTheResponseToItsWriteIsLost(t *testing.T) {
	var lost atomic.Bool
	aws, resources := localtest.AWS(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "dynamodb:PutItem" && lost.CompareAndSwap(false, true) {
			next.ServeHTTP(httptest.NewRecorder(), r)
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		next.ServeHTTP(w, r)
	})
	r := newRig(t)
	r.Table = history.New(aws.Config(), resources.HistoryTable, r.now)

	e := r.arrival("evt_1", "{}")
	r.report(e, history.Handled, nil)
	if attempts := r.of(e).Attempts; len(attempts) != 1 || !lost.Load() {
		t.Errorf("the record has the attempts %+v, want one", attempts)
	}
}

func TestDiscardingAQueueLeavesOtherDestinationsWaiting(t *testing.T) {
	r := newRig(t)
	e := r.arrival("evt_1", "{}")
	r.must(r.Record(t.Context(), history.Report{Envelope: e, Results: []history.Result{
		{Destination: "removed", Outcome: history.HandedOver, At: r.now()},
		{Destination: "kept", Outcome: history.HandedOver, At: r.now()},
	}}))

	r.must(r.Table.RecordDiscard(t.Context(), "removed"))
	record := r.of(e)
	if record.StatusAt("removed") != history.Dead || record.StatusAt("kept") != history.Waiting {
		t.Errorf("the runs are %+v", record.Runs)
	}
}
