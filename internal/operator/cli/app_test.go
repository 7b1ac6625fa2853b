package cli

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"example.com/hookgate/pkg/verify"
)

// A fakeApp is the destination to which the scripts forward events.
type fakeApp struct {
	*httptest.Server
	status   atomic.Int64
	requests chan verify.Request
}

func startFakeApp() *fakeApp {
	a := &fakeApp{requests: make(chan verify.Request, 1000)}
	a.status.Store(http.StatusOK)
	a.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		w.WriteHeader(int(a.status.Load()))
		fmt.Fprint(w, "said \x1b[2J")
		a.requests <- verify.Request{URL: r.URL, Header: r.Header, Body: body}
	}))
	return a
}

// respond STATUS sets the status of the app's responses.
func (f fixture) respond(ts *testscript.TestScript, args []string) {
	status, err := strconv.ParseInt(args[0], 10, 64)
	ts.Check(err)
	f.app.status.Store(status)
}

// received N KEY... waits for exactly N requests, and prints a line for each. Every request must
// verify with every key. The scheme is $SCHEME, or Standard Webhooks if that is not set.
func (f fixture) received(ts *testscript.TestScript, args []string) {
	n, err := strconv.Atoi(args[0])
	ts.Check(err)
	scheme, _ := verify.Named(cmp.Or(ts.Getenv("SCHEME"), "standard"))
	out := ts.Stdout()
	for ; n > 0; n-- {
		select {
		case r := <-f.app.requests:
			for _, key := range args[1:] {
				verifier, err := verify.New(scheme, verify.Keys{verify.Current: key})
				ts.Check(err)
				_, err = verifier.Verify(r)
				ts.Check(err)
			}
			fmt.Fprintf(out, "%s id=%s bytes=%d webhook-id=%s replay=%t signatures=%d authorization=%s\n",
				r.URL, r.Header.Get("Hookgate-Id"), len(r.Body), r.Header.Get("Webhook-Id"), r.Header.Get("Hookgate-Replay") != "",
				len(strings.Fields(r.Header.Get("Webhook-Signature"))), r.Header.Get("Authorization"))
		case <-time.After(time.Minute):
			ts.Fatalf("%d requests did not come", n)
		}
	}
	if len(f.app.requests) > 0 {
		ts.Fatalf("the app got %d more requests", len(f.app.requests))
	}
}
