package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/dispatch/reshape"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/pkg/event"
)

// benchForwarding times only the request to the app: building its headers, signing and sending it.
func benchForwarding() {
	const rounds, batchesPerRound = 61, 50
	app := startApp()
	defer app.Close()
	to := must(destinations.New("app", newDestination(app.URL)))
	e := event.Event{Body: jsonBody(kib), Delivery: event.Delivery{
		Source: "jobs", Scheme: "qstash", ID: "msg_1", Method: http.MethodPost,
		Headers: map[string]string{
			"content-type": "application/json", "user-agent": "Upstash-QStash",
			"upstash-message-id": "msg_1", "x-forwarded-for": "203.0.113.7",
		},
	}}
	dedupeKeys := dedupe.KeysOf(event.Wrap(e)) // not timed: the worker already has them for the ledger
	forwarder := forward.NewClient()
	plainClient := http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: batchSize}}

	inBatches := func(post func()) measurement {
		return meanOf(batchesPerRound, func() {
			var batch sync.WaitGroup
			for range batchSize {
				batch.Go(post)
			}
			batch.Wait()
		})
	}
	t := medianTimes(rounds, inBatches(func() {
		must(forwarder.Post(ctx, to, forward.NewMessage(dedupeKeys, e), to.Timeout))
	}), inBatches(func() {
		response, err := plainClient.Post(app.URL, "application/json", bytes.NewReader(e.Body))
		check(err)
		response.Body.Close()
	}))
	printHeading("Forwarding over loopback")
	printRatio("a batch of ten, 1 KiB each", t[0], "bare POSTs", t[1])
	const requests = 2 * rounds * batchesPerRound * batchSize
	fmt.Printf("  %-34s %9d for %d requests\n", "connections, of both", app.connections.Load(), requests)
}

// benchExpressions times a simple filter, and measures the memory of a worker that transforms the
// largest bodies.
func benchExpressions() {
	filter := must(destinations.Compile("filter", new(".[0].price > 1000")))
	measureFilter := func(name string, size, runs int) {
		e := event.Event{Body: jsonBody(size)}
		t := medianTimes(21,
			meanOf(runs, func() { must(reshape.Apply(ctx, e, filter, nil)) }),
			meanOf(runs, func() { check(json.Unmarshal(e.Body, new(any))) }))
		printRatio(name, t[0], "decoding", t[1])
	}
	printHeading("A simple filter, from the body's bytes to its result")
	measureFilter("1 KiB", kib, 500)
	measureFilter("1 MiB", mib, 2)

	rig := newWorkerRig(nil)
	defer rig.close()
	spec := newDestination(rig.app.URL)
	spec.Transform = new(".[1:]")
	rig.setDestinations(map[string]destinations.Spec{"app": spec})
	config := functionConfig("idleworker", append(rig.env, "AWS_LAMBDA_FUNCTION_MEMORY_SIZE=512"))
	config.Timeout = 5 * time.Minute
	measureTransform := func(name string, body []byte) {
		worker := must(function.Start(config))
		rig.timeBatch(worker, body)
		took := rig.timeBatch(worker, body)
		printPeakAndStop(fmt.Sprintf("%s, %.1f s a batch", name, took.Seconds()), worker)
	}
	printHeading("The worker's peak memory at 512 MB, over two batches of ten of the largest bodies, each transformed")
	measureTransform("usual JSON", jsonBody(largestBody))
	measureTransform("a list of tiny objects", []byte("["+strings.Repeat(`{"a":0},`, largestBody/8-1)+"0]"))
}
