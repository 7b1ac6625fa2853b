//go:build soak

package soak

import (
	"encoding/json"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/internal/store/secret"
	"example.com/hookgate/pkg/verify"
)

// apps are two destinations' servers that sometimes fail, hang or reset the connection.
type apps struct {
	checker *checker
	// While refusesSome is set, the first app refuses some events permanently, with a 410.
	refusesSome atomic.Bool

	mu     sync.Mutex
	random *rand.Rand
	pause  pauseState
}

var appNames = []string{"first", "second"}

func (a *apps) start(t *testing.T, stack *local.Stack) {
	specs := map[string]destinations.Spec{}
	for _, name := range appNames {
		key := destinations.NewKey()
		verifier, err := verify.New(verify.Standard{}, verify.Keys{verify.Current: key})
		if err != nil {
			t.Fatal(err)
		}
		server := httptest.NewServer(a.handler(t, name, verifier))
		t.Cleanup(server.Close)
		spec := destinations.SpecForAllSources(server.URL, key)
		spec.Timeout = "1s"
		specs[name] = spec
	}
	if a.checker.mode == fromQueues {
		addWithQueues(t, stack, specs)
		return
	}
	document, _ := json.Marshal(map[string]any{"destinations": specs})
	store := secret.New(stack.AWS.Config(), stack.Outputs.DestinationsSecret)
	if err := store.Replace(t.Context(), document); err != nil {
		t.Fatal(err)
	}
}

func (a *apps) handler(t *testing.T, name string, verifier *verify.Verifier) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil { // the worker was killed
			return
		}
		if _, err := verifier.Verify(verify.Request{URL: r.URL, Header: r.Header, Body: body}); err != nil {
			a.checker.failf(t, "%s: %v", name, err)
		}
		id, hash := r.Header.Get("Hookgate-Id"), digest.Hex(body)
		a.mu.Lock()
		n := a.random.IntN(400) // chooses the fault, if any
		if a.pause.mustWait(name, id) {
			a.checker.failf(t, "%s got %s while it was paused", name, id)
		}
		a.mu.Unlock()

		respond := func(status int) {
			w.WriteHeader(status)
			if a.checker.isReplier(name) {
				_, _ = io.WriteString(w, replyTo(id, hash)) // the worker may have been killed
			}
		}
		if a.checker.isReplier(name) {
			a.checker.onReplierCalled(id)
		}

		switch {
		case name == appNames[0] && strings.HasSuffix(id, "77") && a.refusesSome.Load():
			a.checker.count("apps responded 410")
			respond(http.StatusGone)
		case n < 12:
			a.checker.count("apps responded 500")
			respond(http.StatusInternalServerError)
		case n < 20:
			a.checker.count("apps processed an event and reset")
			a.checker.withLock(func() {
				a.checker.recordRun(id, hash, name)
				a.checker.allowRepeat(id, name)
			})
			panic(http.ErrAbortHandler)
		case n < 22:
			a.checker.count("apps processed an event and hung")
			a.checker.withLock(func() { a.checker.recordRun(id, hash, name) })
			<-r.Context().Done()
		default:
			a.checker.withLock(func() { a.checker.recordRun(id, hash, name) })
			respond(http.StatusOK)
		}
	}
}
