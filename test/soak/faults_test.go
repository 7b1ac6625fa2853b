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

// A fault is a failure that is injected into an AWS call.
type fault int

const (
	none         fault = iota
	serverError        // a 500, and the call has no effect
	lostResponse       // the call takes effect, but the connection is reset
	timeout            // no response, and the call has no effect
)

// A faultInjector makes a share of the AWS calls fail.
type faultInjector struct {
	mu            sync.Mutex
	random        *rand.Rand
	counts        map[string]*[4]int // by caller and action, then by fault
	persistent    map[string]fault   // by SDK invocation id: a fault that also hits the SDK's retries
	onDoneMarkers int                // faults injected into the write of a done marker
}

func newFaultInjector(seed uint64) *faultInjector {
	return &faultInjector{
		random: rand.New(rand.NewPCG(seed, 1)), counts: map[string]*[4]int{}, persistent: map[string]fault{},
	}
}

func (f *faultInjector) intercept(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
	// The test's own calls get no faults, except DeleteMessage, which Lambda's trigger makes on AWS.
	if call.Caller == "local" && call.Action != "sqs:DeleteMessage" {
		next.ServeHTTP(w, r)
		return
	}
	switch f.chooseFault(call, r.Header.Get("Amz-Sdk-Invocation-Id"), emulator.PeekBody(r)) {
	case none:
		next.ServeHTTP(w, r)
	case serverError:
		w.WriteHeader(http.StatusInternalServerError)
	case lostResponse:
		next.ServeHTTP(httptest.NewRecorder(), r)
		panic(http.ErrAbortHandler)
	case timeout:
		<-r.Context().Done()
	}
}

func (f *faultInjector) chooseFault(call emulator.Call, invocation string, body []byte) fault {
	f.mu.Lock()
	defer f.mu.Unlock()
	name := call.Caller + " " + call.Action
	if f.counts[name] == nil {
		f.counts[name] = new([4]int)
	}
	counts := f.counts[name]

	chosen, isPersistent := f.persistent[invocation]
	if !isPersistent {
		untested := slices.Index(counts[:], 0)
		n := f.random.IntN(2000)
		switch {
		case untested >= 0: // so that even the rarest call gets each fault
			chosen = fault(untested)
		case n < 1:
			chosen = timeout
		case n < 30:
			chosen = serverError
		case n < 60:
			chosen = lostResponse
		}
		// Half of these faults persist through the SDK's retries, so that hookgate's code sees them.
		if (chosen == serverError || chosen == lostResponse) && f.random.IntN(2) == 0 {
			f.persistent[invocation] = chosen
		}
	}
	counts[chosen]++
	if chosen != none && bytes.Contains(body, []byte(`"done"`)) {
		f.onDoneMarkers++
	}
	return chosen
}

func (f *faultInjector) report(t *testing.T) {
	f.mu.Lock()
	defer f.mu.Unlock()
	t.Logf("%-44s %7s %7s %7s %7s", "AWS calls", "good", "errors", "lost", "hung")
	for _, name := range slices.Sorted(maps.Keys(f.counts)) {
		c := f.counts[name]
		t.Logf("%-44s %7d %7d %7d %7d", name, c[none], c[serverError], c[lostResponse], c[timeout])
	}
}

func (f *faultInjector) checkCoverage(t *testing.T) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for name, counts := range f.counts {
		if slices.Contains(counts[:], 0) {
			t.Errorf("%s did not get every fault", name)
		}
	}
}
