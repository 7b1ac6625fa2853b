package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/sender"
)

// A secondApp describes a second destination that also gets every event.
type secondApp struct {
	delay  time.Duration // before it responds
	isDown bool
}

func (a secondApp) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body) // so that the server detects a closed connection
	select {
	case <-time.After(a.delay):
	case <-r.Context().Done():
	}
}

// benchIsolation measures how much a slow or failing destination delays the events of another.
func benchIsolation() {
	compare := func(title string, intercept emulator.Interceptor) {
		with := func(second *secondApp) measurement {
			return func() time.Duration { return timeThousandEvents(intercept, second) }
		}
		t := medianTimes(3, with(nil),
			with(&secondApp{delay: 3 * time.Second}), with(&secondApp{delay: time.Hour}), with(&secondApp{isDown: true}))
		printHeading(title)
		printRatio("a second app takes 3 s", t[1], "alone", t[0])
		printRatio("a second app hangs", t[2], "alone", t[0])
		printRatio("a second app is down", t[3], "alone", t[0])
	}
	compare("1,000 events through the local stack to one app, with 5 ms added to each AWS call", new(slowAWS).intercept)
	compare("The same with nothing added, where both destinations and the emulator compete for the CPUs", nil)
}

// timeThousandEvents returns the time from the first delivery until the app has received all events.
func timeThousandEvents(intercept emulator.Interceptor, second *secondApp) time.Duration {
	const events = 1000
	s := must(local.Start(ctx, local.Options{
		Binaries: workDir, Intercept: intercept, Instances: 2,
		Env: []string{"DELIVERY=http", "RETRY_DELAY=30s", "RETRY_LONGEST_DELAY=1h"},
	}))
	defer s.Close()
	check(s.Sources.Replace(ctx, []byte(sourcesDocument(1, "qstash"))))

	var received atomic.Int64
	complete := make(chan struct{})
	app := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		if received.Add(1) == events {
			close(complete)
		}
	}))
	defer app.Close()
	check(apps.Add(ctx, s.OperatorView(), "app", newDestination(app.URL), func() {}, nil))
	if second != nil {
		server := httptest.NewServer(second)
		defer server.Close()
		defer server.CloseClientConnections()
		check(apps.Add(ctx, s.OperatorView(), "other", newDestination(server.URL), func() {}, nil))
		if second.isDown {
			server.Close()
		}
	}

	from := must(s.Sender(ctx, "jobs"))
	began := time.Now()
	for i := range events {
		response := must(from.Send(ctx, sender.Delivery{ID: fmt.Sprint("msg_", i), Body: jsonBody(kib)}))
		if !response.OK() {
			panic(fmt.Sprint("the response is ", response))
		}
	}
	select {
	case <-complete:
		return time.Since(began)
	case <-time.After(2 * time.Minute):
		panic(fmt.Sprint("the app has received only ", received.Load(), " events"))
	}
}
