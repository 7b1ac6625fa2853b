package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"time"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/operator/inspector"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

// benchInspector times the inspector's list of events, from the request to the page's last byte.
func benchInspector() {
	printHeading("The inspector's first page, on the local stack")
	t := medianTimes(51, measureFirstPage(10_000), measureFirstPage(1000))
	printRatio("with 10,000 events", t[0], "with 1,000", t[1])
}

// measureFirstPage starts a stack with that many recorded events. It runs until the program exits.
func measureFirstPage(events int) measurement {
	s := must(local.Start(ctx, local.Options{Binaries: workDir, NoWorker: true}))
	table := must(s.OperatorView().History())
	recorder := history.Recorder{Table: table, Bodies: bodies.New(s.AWS.Config(), ""), Retention: 24 * time.Hour}
	for i := range events {
		at := time.Now().Add(time.Duration(i-events) * time.Second)
		delivery := event.Delivery{Source: "jobs", ID: fmt.Sprint("msg_", i), ReceivedAt: at}
		envelope := event.Wrap(event.Event{Delivery: delivery, Body: jsonBody(kib)})
		results := []history.Result{{Outcome: history.Delivered, At: at}}
		check(recorder.Record(ctx, history.Report{Envelope: envelope, Results: results, ProbablyNew: true}))
	}
	link := must(inspector.Start(0, inspector.Config{Stack: s.OperatorView()})).Link
	browser := http.Client{Jar: must(cookiejar.New(nil))}
	return meanOf(1, func() {
		response, err := browser.Get(link)
		check(err)
		defer response.Body.Close()
		mustContain(must(io.ReadAll(response.Body)), fmt.Sprintf(">msg_%d<", events-1))
	})
}
