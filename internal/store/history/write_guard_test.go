package history_test

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/history"
)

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
