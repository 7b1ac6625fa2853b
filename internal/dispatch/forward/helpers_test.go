package forward

import (
	"cmp"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/pkg/event"
)

type received struct {
	*http.Request
	body []byte
}

// An app is a destination that records its requests.
type app struct {
	*httptest.Server
	mu          sync.Mutex
	requests    []received
	connections atomic.Int32
}

func newApp(t *testing.T, respond http.HandlerFunc) *app {
	a := &app{}
	a.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		a.mu.Lock()
		a.requests = append(a.requests, received{r, body})
		a.mu.Unlock()
		respond(w, r)
	}))
	a.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			a.connections.Add(1)
		}
	}
	a.Start()
	t.Cleanup(func() { a.CloseClientConnections(); a.Close() })
	return a
}

func (a *app) got() []received {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.requests)
}

func status(code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
}

func hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

var key = destinations.NewKey()

func destination(t *testing.T, url string, change ...func(*destinations.Spec)) *destinations.Destination {
	t.Helper()
	spec := destinations.SpecForAllSources(url, key)
	for _, apply := range change {
		apply(&spec)
	}
	d, err := destinations.New("app", spec)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func message(d event.Delivery, body string) Message {
	d.Source, d.ID = cmp.Or(d.Source, "shop"), cmp.Or(d.ID, "evt_1")
	e := event.Event{Delivery: d, Body: []byte(body)}
	return NewMessage(dedupe.KeysOf(event.Wrap(e)), e)
}

// post sends m to an app that responds with 200, and returns the request that the app got.
func post(t *testing.T, path string, m Message, change ...func(*destinations.Spec)) received {
	t.Helper()
	a := newApp(t, status(200))
	if _, err := NewClient().Post(t.Context(), destination(t, a.URL+path, change...), m, time.Minute); err != nil {
		t.Fatal(err)
	}
	return a.got()[0]
}

func expectError(t *testing.T, err error, reason string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), "SECRET") {
		t.Errorf("got the error %v, want %q and no secret", err, reason)
	}
}
