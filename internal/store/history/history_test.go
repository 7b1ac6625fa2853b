package history_test

import (
	"context"
	"flag"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
	"github.com/aws/smithy-go/middleware"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

var endpoint = flag.String("dynamodb", "", "the `URL` of another emulator on loopback, which is stricter than kumo")

const retention = 14 * 24 * time.Hour

var noon = time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)

type rig struct {
	history.Recorder
	t      *testing.T
	client *dynamodb.Client
	name   string
	clock  atomic.Int64 // the time since noon
	read   atomic.Int64 // items read by queries
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t}
	aws, resources := localtest.AWS(t, nil)
	config := aws.Config()
	r.name = resources.HistoryTable
	if *endpoint != "" {
		config = stack.EmulatorConfig(*endpoint)
		if _, err := dynamodb.NewFromConfig(config).CreateTable(t.Context(), emulator.HistoryTable(r.name)); err != nil {
			t.Fatal(err)
		}
	}
	r.client = dynamodb.NewFromConfig(config)
	config.APIOptions = append(config.APIOptions, func(s *middleware.Stack) error {
		return s.Initialize.Add(middleware.InitializeMiddlewareFunc("count", r.count), middleware.Before)
	})
	r.Recorder = history.Recorder{Table: history.New(config, r.name, r.now), Bodies: bodies.New(aws.Config(), resources.Bucket), Retention: retention}
	return r
}

func (r *rig) count(ctx context.Context, in middleware.InitializeInput, next middleware.InitializeHandler) (middleware.InitializeOutput, middleware.Metadata, error) {
	out, metadata, err := next.HandleInitialize(ctx, in)
	switch result := out.Result.(type) {
	case *dynamodb.QueryOutput:
		r.read.Add(int64(len(result.Items)))
	case *dynamodb.ScanOutput:
		r.t.Error("the table was scanned")
	}
	return out, metadata, err
}

func (r *rig) now() time.Time               { return noon.Add(time.Duration(r.clock.Load())) }
func (r *rig) advanceClock(d time.Duration) { r.clock.Add(int64(d)) }

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) arrival(id, body string) event.Envelope {
	return event.Wrap(event.Event{Delivery: event.Delivery{Source: "shop", ID: id, ReceivedAt: r.now()}, Body: []byte(body)})
}

func (r *rig) report(e event.Envelope, status history.Status, cause error) {
	r.t.Helper()
	result := history.Result{Outcome: history.Rejected, At: r.now(), Attempt: new(history.NewAttempt(r.now(), 0, cause))}
	result.Reason = result.Attempt.Error
	if status == history.Handled {
		result.Outcome = history.Delivered
	}
	r.must(r.Record(r.t.Context(), history.Report{Envelope: e, Results: []history.Result{result}, Final: status == history.Dead, ProbablyNew: true}))
}

func (r *rig) of(e event.Envelope) *history.Record {
	r.t.Helper()
	record, err := r.Table.ByEnvelope(r.t.Context(), e)
	r.must(err)
	return record
}

func (r *rig) list(since, until time.Time, limit int) (ids []string) {
	for s, err := range r.Table.List(r.t.Context(), since, until) {
		r.must(err)
		ids = append(ids, s.ID)
		if len(ids) == limit {
			break
		}
	}
	return ids
}

func (r *rig) items() []map[string]types.AttributeValue {
	out, err := r.client.Scan(r.t.Context(), &dynamodb.ScanInput{TableName: &r.name})
	r.must(err)
	return out.Items
}
