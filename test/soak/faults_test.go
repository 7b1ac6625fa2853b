//go:build soak

package soak

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"example.com/hookgate/internal/local/emulator"
)

type fault int

const (
	none fault = iota
	failure
	lostReply
	timeout
)

// faults spoils a share of the AWS calls.
type faults struct {
	mu       sync.Mutex
	random   *rand.Rand
	counts   map[string]*[4]int // by caller and action, then by fault
	stubborn map[string]fault   // by SDK invocation: the fault of all its attempts
	onMarks  int                // faults that met a mark of "done"
}

func newFaults(seed uint64) *faults {
	return &faults{random: rand.New(rand.NewPCG(seed, 1)), counts: map[string]*[4]int{}, stubborn: map[string]fault{}}
}

func (f *faults) intercept(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
	// Of the test's own calls, only the trigger's delete stands for one of AWS's.
	if call.Caller == "local" && call.Action != "sqs:DeleteMessage" {
		next.ServeHTTP(w, r)
		return
	}
	switch f.draw(call, r.Header.Get("Amz-Sdk-Invocation-Id"), emulator.Peek(r)) {
	case none:
		next.ServeHTTP(w, r)
	case failure:
		w.WriteHeader(http.StatusInternalServerError)
	case lostReply:
		next.ServeHTTP(httptest.NewRecorder(), r)
		panic(http.ErrAbortHandler)
	case timeout:
		<-r.Context().Done()
	}
}

func (f *faults) draw(call emulator.Call, invocation string, body []byte) fault {
	f.mu.Lock()
	defer f.mu.Unlock()
	name := call.Caller + " " + call.Action
	if f.counts[name] == nil {
		f.counts[name] = new([4]int)
	}
	counts := f.counts[name]

	drawn, again := f.stubborn[invocation]
	if !again {
		unmet := slices.Index(counts[:], 0)
		switch n := f.random.IntN(2000); {
		case unmet >= 0: // so that even the rarest call meets each fault
			drawn = fault(unmet)
		case n < 1:
			drawn = timeout
		case n < 30:
			drawn = failure
		case n < 60:
			drawn = lostReply
		}
		// Half outlast the SDK's retries, and reach our own code.
		if (drawn == failure || drawn == lostReply) && f.random.IntN(2) == 0 {
			f.stubborn[invocation] = drawn
		}
	}
	counts[drawn]++
	if drawn != none && bytes.Contains(body, []byte(`"done"`)) {
		f.onMarks++
	}
	return drawn
}

func (f *faults) report(t *testing.T) {
	f.mu.Lock()
	defer f.mu.Unlock()
	t.Logf("%-44s %7s %7s %7s %7s", "AWS calls", "good", "errors", "lost", "hung")
	for _, name := range slices.Sorted(maps.Keys(f.counts)) {
		c := f.counts[name]
		t.Logf("%-44s %7d %7d %7d %7d", name, c[none], c[failure], c[lostReply], c[timeout])
		if slices.Contains(c[:], 0) {
			t.Errorf("%s did not meet every fault", name)
		}
	}
}
