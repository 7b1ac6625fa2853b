//go:build emulators

// Package emulators runs the functions against two emulators that other people wrote: ElasticMQ
// for SQS, and AWS's runtime interface emulator for Lambda. "make test-emulators" installs both.
package emulators

import (
	"flag"
	"net/http"
	"testing"
	"time"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/operator/sender"
)

var (
	jars = flag.String("elasticmq", "", "the `folder` that holds ElasticMQ's jar files")
	rie  = flag.String("rie", "", "the `path` of aws-lambda-rie")
)

const sourcesDocument = `{"sources": {
	"jobs": {"scheme": "qstash", "keys": {"current": "sig_the-key-of-the-source-jobs"}},
	"calls": {"scheme": "twilio", "keys": {"current": "the-auth-token-of-the-source-calls"}, "reply": {}}
}}`

// build compiles the functions and the CLI, and returns their folder.
func build(t *testing.T) string {
	dir := t.TempDir()
	must(t, function.Build(t.Context(), dir, local.AllFunctions, "example.com/hookgate/cmd/hookgate"))
	return dir
}

// send signs a request as its sender would, and fails the test unless the status is 200.
func send(t *testing.T, from sender.Sender, delivery sender.Delivery) (body string) {
	t.Helper()
	delivery.Method = http.MethodPost
	response, err := from.Send(t.Context(), delivery)
	must(t, err)
	if response.Status != http.StatusOK {
		t.Fatalf("the receiver responded %s", response)
	}
	return response.Body
}

func waitUntil(t *testing.T, what string, isDone func() bool) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for !isDone() {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until " + what)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
