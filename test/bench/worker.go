package main

import (
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/secret"
	"example.com/hookgate/pkg/event"
)

// batchSize is the value in template.yaml: the number of events that a worker handles concurrently.
const batchSize = 10

// An app is a destination's server that accepts every request.
type app struct {
	*httptest.Server
	connections atomic.Int64
}

func startApp() *app {
	a := &app{Server: httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		must(io.Copy(io.Discard, r.Body))
	}))}
	a.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			a.connections.Add(1)
		}
	}
	a.Start()
	return a
}

// newDestination returns a destination that gets every event.
func newDestination(url string) destinations.Spec {
	return destinations.SpecForAllSources(url, destinations.NewKey())
}

// A workerRig is what a worker needs to run: the AWS emulator and an app.
type workerRig struct {
	aws          *emulator.Emulator
	app          *app
	env          []string // sets up forwarding and the history
	bodies       *bodies.Store
	destinations *secret.Secret
}

// newWorkerRig returns a rig in which the named destinations forward every event to the rig's app.
// The interceptor may be nil.
func newWorkerRig(intercept emulator.Interceptor, destinationNames ...string) *workerRig {
	r := &workerRig{aws: emulator.Start(intercept), app: startApp()}
	resources := must(r.aws.Provision(ctx, 1))
	r.bodies = bodies.New(r.aws.Config(), resources.Bucket)
	r.destinations = secret.New(r.aws.Config(), "destinations")
	specs := map[string]destinations.Spec{}
	for _, name := range destinationNames {
		specs[name] = newDestination(r.app.URL)
	}
	r.setDestinations(specs)
	r.env = slices.Concat(offlineEnv, []string{
		"AWS_ENDPOINT_URL=" + r.aws.URL, "QUEUE_URL=" + resources.QueueURL, "EVENT_BUS=" + resources.Bus,
		"BODY_BUCKET=" + resources.Bucket, "LEDGER_TABLE=" + resources.LedgerTable, "HISTORY_TABLE=" + resources.HistoryTable,
		"DELIVERY=http", "DESTINATIONS_SECRET_ID=destinations",
	})
	return r
}

func (r *workerRig) setDestinations(specs map[string]destinations.Spec) {
	check(r.destinations.Replace(ctx, toJSON(map[string]any{"destinations": specs})))
}

func (r *workerRig) close() {
	r.aws.Close()
	r.app.Close()
}

// start starts a binary against the rig. The variables in overrides replace the rig's own.
func (r *workerRig) start(binary string, overrides ...string) *function.Instance {
	return must(function.Start(functionConfig(binary, slices.Concat(r.env, overrides))))
}

func functionConfig(binary string, env []string) function.Config {
	return function.Config{Binary: filepath.Join(workDir, binary), Env: env, Timeout: 10 * time.Second}
}

// timeBatch gives a worker a batch of new QStash events, and returns how long the worker took.
func (r *workerRig) timeBatch(worker *function.Instance, body []byte) time.Duration {
	var batch events.SQSEvent
	for range batchSize {
		d := event.Delivery{Source: "jobs", Scheme: "qstash", ID: rand.Text(), Nonce: rand.Text(), ReceivedAt: time.Now()}
		message := must(r.bodies.Pack(ctx, event.Event{Delivery: d, Body: body}, mib))
		batch.Records = append(batch.Records, events.SQSMessage{MessageId: d.ID, Body: message})
	}
	payload := toJSON(batch)
	began := time.Now()
	mustBeHandled(worker.Invoke(ctx, payload))
	return time.Since(began)
}

func benchWorkerThroughput() {
	const rounds = 41
	var awsCalls atomic.Int64
	rig := newWorkerRig(func(_ emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		awsCalls.Add(1)
		next.ServeHTTP(w, r)
	}, "app")
	defer rig.close()
	type variant struct {
		name     string
		worker   *function.Instance
		awsCalls int64
	}
	var variants []*variant
	for _, delivery := range []string{"handler", "http", "eventbridge"} {
		variants = append(variants,
			&variant{name: delivery, worker: rig.start("idleworker", "DELIVERY="+delivery, "HISTORY_TABLE=")},
			&variant{name: delivery + ", with a history", worker: rig.start("idleworker", "DELIVERY="+delivery)})
	}
	body := jsonBody(kib)
	var measurements []measurement
	for _, v := range variants {
		defer v.worker.Stop()
		rig.timeBatch(v.worker, body) // warm-up
		measurements = append(measurements, func() time.Duration {
			awsCalls.Store(0)
			took := rig.timeBatch(v.worker, body)
			v.awsCalls += awsCalls.Load()
			return took
		})
	}

	printHeading("One worker against the emulator, in batches of ten events of 1 KiB")
	for i, took := range medianTimes(rounds, measurements...) {
		v := variants[i]
		fmt.Printf("  %-34s %9.0f events a second  %4.1f AWS calls for each  %5.1f MB at its peak\n",
			v.name, batchSize/took.Seconds(), float64(v.awsCalls)/(rounds*batchSize), peakMB(v.worker))
	}
}
