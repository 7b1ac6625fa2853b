package main

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/store/secret"
	"example.com/hookgate/pkg/event"
)

const (
	awsLatency   = 5 * time.Millisecond // about what a call to AWS takes from Lambda
	slackTimeout = 3 * time.Second      // the time that Slack gives an app to respond
)

// A slowAWS adds awsLatency to each AWS call, and records when the call began and ended.
type slowAWS struct {
	mu    sync.Mutex
	calls []span
}

type span struct{ began, ended time.Time }

func (a *slowAWS) intercept(_ emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
	began := time.Now()
	time.Sleep(awsLatency)
	next.ServeHTTP(w, r)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.calls = append(a.calls, span{began, time.Now()})
}

// sequentialCalls counts the calls between two times. Calls that overlap count as one.
func (a *slowAWS) sequentialCalls(from, to time.Time) (n int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	slices.SortFunc(a.calls, func(a, b span) int { return a.ended.Compare(b.ended) })
	for _, call := range a.calls {
		if call.began.After(from) && call.began.Before(to) {
			n++
			from = call.ended
		}
	}
	return n
}

// benchWorkerLatency times a worker from its invocation to its request to the app.
func benchWorkerLatency() {
	requestTimes := make(chan time.Time, 1)
	app := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requestTimes <- time.Now() }))
	defer app.Close()
	var aws slowAWS
	rig := newWorkerRig(aws.intercept)
	defer rig.close()

	direct, queued := newDestination(app.URL), newDestination(app.URL)
	direct.Sources = []string{"direct"}
	queued.Sources = []string{"queued"}
	queued.Queue = "http://127.0.0.1:1/000000000000/queued" // never called: the benchmark acts as its trigger
	limited := queued
	limited.Rate = "1000/s"
	rig.setDestinations(map[string]destinations.Spec{"direct": direct, "queued": queued, "limited": limited})
	worker := rig.start("idleworker")
	defer worker.Stop()

	printHeading("From a worker's invocation to its request to the app, with 5 ms added to each AWS call")
	for _, test := range []struct {
		name, source, scheme string
		destination          string // set if the message comes from that destination's queue
		bodySize             int
	}{
		{"QStash, with its nonce", "direct", "qstash", "", kib},
		{"Stripe, with its body in S3", "direct", "stripe", "", 8 * kib},
		{"from a queue", "queued", "qstash", "queued", kib},
		{"from a queue, with a rate", "queued", "qstash", "limited", kib},
	} {
		var callCounts []int
		deliver := func() time.Duration {
			d := event.Delivery{Source: test.source, Scheme: test.scheme, ID: rand.Text(), ReceivedAt: time.Now()}
			if d.Scheme == "qstash" {
				d.Nonce = rand.Text()
			} else {
				d.DedupeKey = d.ID
			}
			envelope := event.Wrap(event.Event{Delivery: d, Body: jsonBody(test.bodySize)})
			envelope = must(rig.bodies.Shrink(ctx, envelope, 4*kib))
			envelope.Destination = test.destination
			message := events.SQSMessage{MessageId: d.ID, Body: must(envelope.Encode())}
			if test.destination != "" {
				message.EventSourceARN = emulator.QueueARN("queued")
			}
			payload := toJSON(events.SQSEvent{Records: []events.SQSMessage{message}})
			began := time.Now()
			mustBeHandled(worker.Invoke(ctx, payload))
			requestTime := <-requestTimes
			callCounts = append(callCounts, aws.sequentialCalls(began, requestTime))
			return requestTime.Sub(began)
		}
		t := medianTimes(41, deliver, meanOf(1, func() { must(rig.destinations.Read(ctx)) }))
		printRatio(test.name, t[0], "one call", t[1])
		fmt.Printf("  %-34s %9d\n", "  sequential AWS calls", median(callCounts))
	}
}

// benchReplies times a reply through the receiver and the worker, from an app with no delay.
func benchReplies() {
	rig := newWorkerRig(new(slowAWS).intercept, "app")
	defer rig.close()
	sources := secret.New(rig.aws.Config(), "sources")
	const document = `{"sources": {"jobs": {"scheme": "qstash", "keys": {"current": "` + currentKey + `"},
		"reply": {"destination": "app"}}}}`
	check(sources.Replace(ctx, []byte(document)))

	// A new pool starts its instance during the first invocation, which is therefore a cold start.
	newPools := func() (receiver, worker *function.Pool) {
		receiverEnv := slices.Concat(rig.env, []string{"SOURCES_SECRET_ID=sources", "WORKER_FUNCTION=worker"})
		receiver = function.NewPool(functionConfig("receiver", receiverEnv), 1)
		worker = function.NewPool(functionConfig("idleworker", rig.env), 1)
		rig.aws.SetFunction("worker", func(payload []byte) ([]byte, error) { return worker.Invoke(ctx, payload) })
		return receiver, worker
	}
	timeReply := func(receiver *function.Pool) time.Duration {
		event := signedEvent("qstash", "application/json", jsonBody(kib))
		began := time.Now()
		mustBeAccepted(receiver.Invoke(ctx, event))
		return time.Since(began)
	}

	printHeading("A reply from an app that responds immediately, with 5 ms added to each AWS call")
	receiver, worker := newPools()
	warm := medianTimes(101, func() time.Duration { return timeReply(receiver) }, meanOf(1, func() {
		for range 4 {
			must(sources.Read(ctx))
		}
	}))
	printRatio("warm", warm[0], "four calls", warm[1])
	receiver.Stop()
	worker.Stop()

	cold := medianTimes(21, func() time.Duration {
		receiver, worker := newPools()
		defer receiver.Stop()
		defer worker.Stop()
		return timeReply(receiver)
	})
	printRatio("both functions start", cold[0], "Slack waits", slackTimeout)
}
