package ledger

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/local/emulator"
)

func TestSlotsAreAnIntervalApartAcrossWorkers(t *testing.T) {
	r := newRig(t, nil)
	r.now = r.now.Truncate(time.Second)
	slots := make([]time.Duration, 8)
	var all sync.WaitGroup
	for i := range slots {
		worker := &Ledger{table: r.table, now: r.Ledger.now}
		all.Go(func() {
			slot, err := worker.ReserveSlot(t.Context(), "app", time.Second, r.now.Add(time.Minute))
			slots[i] = slot.Sub(r.now) / time.Second
			if err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	slices.Sort(slots)
	if !slices.Equal(slots, []time.Duration{0, 1, 2, 3, 4, 5, 6, 7}) {
		t.Errorf("the slots are after %d seconds", slots)
	}
}

func TestASlotIsNeitherSavedUpNorReservedTooFarAhead(t *testing.T) {
	r := newRig(t, nil)
	r.now = r.now.Truncate(time.Second)
	expect := func(destination string, want time.Duration, wantErr error) {
		t.Helper()
		slot, err := r.ReserveSlot(t.Context(), destination, 4*time.Second, r.now.Add(5*time.Second))
		if !errors.Is(err, wantErr) || err == nil && slot.Sub(r.now) != want {
			t.Errorf("got a slot after %s, and %v", slot.Sub(r.now), err)
		}
	}
	expect("app", 0, nil)
	expect("app", 4*time.Second, nil)
	expect("app", 0, ErrNoSlot)
	expect("other", 0, nil)
	r.now = r.now.Add(time.Hour)
	expect("app", 0, nil)
	expect("app", 4*time.Second, nil)
}

// With many workers, a backlog can begin or end between any two writes.
func TestASlotIsReservedAfterManyConflictingWrites(t *testing.T) {
	var writes atomic.Int64
	r := newRig(t, func(call emulator.Call, w http.ResponseWriter, request *http.Request, next http.Handler) {
		if call.Action == "dynamodb:UpdateItem" && writes.Add(1) <= 10 {
			w.WriteHeader(http.StatusBadRequest)
			fmt.Fprint(w, `{"__type": "ConditionalCheckFailedException"}`)
			return
		}
		next.ServeHTTP(w, request)
	})
	slot, err := r.ReserveSlot(t.Context(), "app", time.Second, r.now.Add(time.Minute))
	if err != nil || !slot.Equal(r.now) {
		t.Errorf("got a slot after %s, and %v", slot.Sub(r.now), err)
	}
}
