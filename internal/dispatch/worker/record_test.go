package worker

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

// keepHistory gives the worker a history in a separate emulator, whose calls go through intercept.
func (r *rig) keepHistory(intercept emulator.Interceptor) {
	aws, resources := localtest.AWS(r.t, intercept)
	r.History = &history.Recorder{Table: history.New(aws.Config(), resources.HistoryTable, time.Now), Bodies: r.Bodies, Retention: time.Hour}
}

// expectRecord checks the record of the event "a".
func (r *rig) expectRecord(status history.Status, attempts, duplicates int) {
	r.t.Helper()
	found, err := r.History.Table.Find(r.t.Context(), "a")
	if len(found) != 1 {
		r.t.Fatalf("there are %d records: %v", len(found), err)
	}
	if got := found[0]; got.Status != status || len(got.Attempts) != attempts || got.Duplicates != duplicates {
		r.t.Errorf("got %+v, want it %s after %d attempts, with %d duplicates", got, status, attempts, duplicates)
	}
}

func replayOf(m events.SQSMessage, replay string) events.SQSMessage {
	e, _ := event.Decode([]byte(m.Body))
	e.Replay = replay
	m.Body, _ = e.Encode()
	return m
}

func TestTheRecordOfADeadEventThatIsReplayed(t *testing.T) {
	r := newRig(t, func(_ context.Context, e event.Event) error {
		if e.Replay == "" {
			return errors.New("a bug")
		}
		return nil
	})
	r.keepHistory(nil)
	r.Queue.MaxAttempts = 2
	m := message("a", "nonce")

	r.expectFailed(r.consume(m), 0)
	r.expectRecord(history.Retrying, 1, 0)
	m.Attributes = map[string]string{"ApproximateReceiveCount": "2"}
	r.expectFailed(r.consume(m), 0)
	r.expectRecord(history.Dead, 2, 0)

	for _, again := range []events.SQSMessage{replayOf(m, "first"), replayOf(m, "first"), m, replayOf(m, "second")} {
		r.expectFailed(r.consume(again))
	}
	r.expectRecord(history.Handled, 4, 2)
}

func TestAReusedNonceIsNotRecorded(t *testing.T) {
	r := newRig(t, succeed)
	r.keepHistory(nil)
	r.expectFailed(r.consume(message("a", "nonce")))
	r.down.Store("dynamodb:")
	r.expectFailed(r.consume(message("forged", "nonce")), 0)
	r.down.Store("nothing")
	r.expectFailed(r.consume(message("forged", "nonce")))
	r.expectRecord(history.Handled, 1, 0)
	if found, err := r.History.Table.Find(t.Context(), "forged"); len(found) > 0 || err != nil {
		t.Errorf("got %+v, %v", found, err)
	}
}

func TestAHistoryOutageNeitherFailsNorRepeatsAnEvent(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]http.HandlerFunc{
		"down": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) },
		"slow": func(_ http.ResponseWriter, r *http.Request) { emulator.PeekBody(r); <-r.Context().Done() },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, succeed)
			r.keepHistory(func(call emulator.Call, w http.ResponseWriter, request *http.Request, next http.Handler) {
				if strings.HasSuffix(call.Action, "Item") {
					next = fault
				}
				next.ServeHTTP(w, request)
			})
			r.expectFailed(r.consume(message("a", "")))
			r.expectFailed(r.consume(message("a", "")))
			r.expectRuns("a")
			r.expectLogs(`"Unrecorded":1`, "record the event")
		})
	}
}
