// Package compat runs the functions of each released commit together with the current ones, as
// happens during a deployment, and checks that each can read what the other stored.
// Start at TestEachReleaseWithTheCurrentCode.
package compat

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/local/httpapi"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/pkg/event"
)

// The releases. The second added destinations, the history and the local stack's state.
const firstRelease, secondRelease = "a1c73be", "237d773"

const document = `{"sources": {
	"jobs":     {"scheme": "qstash", "keys": {"current": "sig_1"}},
	"repo":     {"scheme": "github", "keys": {"current": "secret"}},
	"payments": {"scheme": "stripe", "keys": {"current": "whsec_1"}},
	"orders":   {"scheme": "sensedia", "keys": {"current": "mutual-0123456789-0123456789-0123456789"},
	             "token": {"type": "dynamic", "in": "header", "name": "t",
	                       "keys": {"current": "minting-0123456789-0123456789-0123456789"}}}
}}`

// binaries locates the current functions and the functions of one release.
type binaries struct {
	dir    string // has the binaries of both
	prefix string // starts the name of each of the release's binaries
	tree   string // the release's source
}

func run(t *testing.T, dir string, args ...string) error {
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Dir, cmd.Stderr = dir, t.Output()
	return cmd.Run()
}

// buildRelease adds a commit's functions to dir.
func buildRelease(t *testing.T, commit, dir string) binaries {
	t.Helper()
	if run(t, "../..", "git", "cat-file", "-e", commit+"^{commit}") != nil {
		t.Skipf("this copy has no git history with the commit %s", commit)
	}
	b := binaries{dir: dir, prefix: commit + "-", tree: t.TempDir()}
	must(t, run(t, "../..", "git", "archive", "--output", filepath.Join(b.tree, "release.tar"), commit))
	must(t, run(t, b.tree, "tar", "-xf", "release.tar"))
	// The release's "make run" uses the same flags and folder, so it can reuse these binaries.
	must(t, run(t, b.tree, "go", "build", "-tags", "lambda.norpc", "-ldflags", "-s -w", "-o", "bin/functions/",
		"./functions/receiver", "./functions/token-issuer", "./functions/worker"))
	for _, name := range []string{"receiver", "token-issuer", "worker"} {
		must(t, os.Link(filepath.Join(b.tree, "bin", "functions", name), filepath.Join(dir, b.prefix+name)))
	}
	return b
}

// A deployment is one set of resources, with both releases' functions.
type deployment struct {
	*local.Stack
	old, current release

	mu        sync.Mutex
	published []event.Envelope
}

// A release is one commit's functions. Its worker publishes to EventBridge or
// forwards, so that the test does not depend on the handler.
type release struct {
	*deployment
	t                *testing.T
	receiver, issuer string // URLs
	worker           *function.Pool
}

func deploy(t *testing.T, b binaries, delivery string) *deployment {
	d := &deployment{}
	d.Stack = localtest.Start(t, local.Options{
		Binaries: b.dir, NoWorker: true, Env: []string{"DELIVERY=" + delivery}, Intercept: d.recordPublishedEvents,
	}, document)
	start := func(prefix string) release {
		serve := func(name string) string {
			server := httptest.NewServer(httpapi.Integration(d.NewPool(prefix + name).Invoke))
			t.Cleanup(server.Close)
			return server.URL
		}
		return release{d, t, serve("receiver"), serve("token-issuer"), d.NewPool(prefix + "worker")}
	}
	d.old, d.current = start(b.prefix), start("")
	return d
}

func (d *deployment) recordPublishedEvents(_ emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
	var call struct{ Entries []struct{ Detail string } }
	if r.Header.Get("X-Amz-Target") == "AWSEvents.PutEvents" && json.Unmarshal(emulator.PeekBody(r), &call) == nil {
		envelope, _ := event.Decode([]byte(call.Entries[0].Detail)) // a malformed envelope fails the test later
		d.mu.Lock()
		d.published = append(d.published, envelope)
		d.mu.Unlock()
	}
	next.ServeHTTP(w, r)
}

func (r release) sender(source string) sender.Sender {
	r.t.Helper()
	from, err := r.Sender(r.t.Context(), source)
	must(r.t, err)
	from.URL, from.TokenURL = r.receiver+"/webhooks/"+source, r.issuer+"/token/"+source
	return from
}

// receive returns the message that the release's receiver queues for a delivery.
func (r release) receive(from sender.Sender, d sender.Delivery) string {
	r.t.Helper()
	request, err := from.Request(r.t.Context(), d)
	must(r.t, err)
	request.Header.Set("X-GitHub-Event", "push")
	response, err := sender.Do(request)
	if err != nil || !response.OK() {
		r.t.Fatalf("the receiver responded %s, %v", response, err)
	}
	return localtest.Drain(r.t, r.AWS, r.Outputs.QueueURL)[0]
}

// attempt gives the release's worker a message, and reports whether the worker finished it.
func (r release) attempt(message string) (done bool) {
	r.t.Helper()
	batch, err := json.Marshal(events.SQSEvent{Records: []events.SQSMessage{{MessageId: "m", Body: message}}})
	must(r.t, err)
	response, err := r.worker.Invoke(r.t.Context(), batch)
	must(r.t, err)
	return string(response) == `{"batchItemFailures":[]}`
}

// process gives the worker a message that it must finish, and returns the events that it published.
func (r release) process(message string) (handled []event.Event) {
	r.t.Helper()
	if !r.attempt(message) {
		r.t.Fatal("the worker reported the message as failed")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, envelope := range r.published {
		e, err := bodies.New(r.AWS.Config(), "").Unpack(r.t.Context(), envelope)
		must(r.t, err)
		handled = append(handled, e)
	}
	r.published = nil
	return handled
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
