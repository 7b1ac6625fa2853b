//go:build emulators

package emulators

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/httpapi"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/sender"
)

// A lambda is one function's binary under the runtime interface emulator.
type lambda struct {
	address string // of its Invoke API
	logFile string
}

func startLambda(t *testing.T, binary, address string, env []string) lambda {
	output, err := os.Create(filepath.Join(t.TempDir(), "log"))
	must(t, err)
	defer output.Close()
	// Without the first address, the emulator listens on every interface.
	cmd := exec.Command(*rie, "--runtime-interface-emulator-address", address, "--runtime-api-address", localtest.UnusedAddress(t), binary)
	cmd.Env = env
	cmd.Stdout, cmd.Stderr = output, output
	must(t, cmd.Start())

	l := lambda{address, output.Name()}
	t.Cleanup(func() {
		must(t, cmd.Process.Signal(syscall.SIGTERM)) // the emulator then stops the function too
		must(t, cmd.Wait())
		if t.Failed() {
			t.Logf("the log of %s:\n%s", filepath.Base(binary), l.log(t))
		}
	})
	waitUntil(t, "the emulator listens", func() bool {
		connection, err := net.Dial("tcp", address)
		return err == nil && connection.Close() == nil
	})
	return l
}

func (l lambda) invoke(_ context.Context, payload []byte) ([]byte, error) {
	response, err := http.Post("http://"+l.address+"/2015-03-31/functions/function/invocations", "application/json", bytes.NewReader(payload))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}

func (l lambda) log(t *testing.T) string {
	text, err := os.ReadFile(l.logFile)
	must(t, err)
	return string(text)
}

// An emulatedStack has the local stack's queues, tables and secrets, but its receiver and its
// worker run under the runtime interface emulator.
type emulatedStack struct {
	*local.Stack
	gatewayURL string
	worker     lambda
}

func startEmulatedStack(t *testing.T) emulatedStack {
	workerAddress := localtest.UnusedAddress(t)
	toWorker := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: workerAddress})
	intercept := func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "lambda:InvokeFunction" {
			next = toWorker
		}
		next.ServeHTTP(w, r)
	}
	binaries := build(t)
	s := localtest.Start(t, local.Options{Binaries: binaries, NoWorker: true, Intercept: intercept}, sourcesDocument)
	env := []string{
		"AWS_REGION=us-east-1", "AWS_ENDPOINT_URL=" + s.AWS.URL, "AWS_EC2_METADATA_DISABLED=true",
		"AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test",
		"AWS_LAMBDA_FUNCTION_TIMEOUT=29",
		"PUBLIC_URL=" + s.URL,
		"SOURCES_SECRET_ID=" + s.Outputs.SourcesSecret,
		"QUEUE_URL=" + s.Resources.QueueURL,
		"BODY_BUCKET=" + s.Resources.Bucket,
		"LEDGER_TABLE=" + s.Resources.LedgerTable,
		"HISTORY_TABLE=" + s.Resources.HistoryTable,
		"WORKER_FUNCTION=function", // the only name that the emulator serves
	}
	worker := startLambda(t, filepath.Join(binaries, "worker"), workerAddress, env)
	receiver := startLambda(t, filepath.Join(binaries, "receiver"), localtest.UnusedAddress(t), env)
	gateway := httptest.NewServer(httpapi.Integration(receiver.invoke))
	t.Cleanup(gateway.Close)
	return emulatedStack{s, gateway.URL, worker}
}

func (s emulatedStack) sender(t *testing.T, source string) sender.Sender {
	from, err := s.Sender(t.Context(), source)
	must(t, err)
	from.URL = s.gatewayURL + "/webhooks/" + source
	return from
}

func TestADeliveryRunsTheHandlerOnceUnderAWSsRuntime(t *testing.T) {
	s := startEmulatedStack(t)
	send(t, s.sender(t, "jobs"), sender.Delivery{ID: "job-7", Body: []byte(`{"image": 7}`)})
	queued := localtest.Drain(t, s.AWS, s.Resources.QueueURL)
	if len(queued) != 1 {
		t.Fatalf("the inbox holds %d messages, want 1", len(queued))
	}

	batch, err := json.Marshal(events.SQSEvent{Records: []events.SQSMessage{{
		MessageId: "message-1", Body: queued[0], Attributes: map[string]string{"ApproximateReceiveCount": "1"},
	}}})
	must(t, err)
	for range 2 { // SQS may deliver a message twice
		result, err := s.worker.invoke(t.Context(), batch)
		must(t, err)
		var response events.SQSEventResponse
		decoder := json.NewDecoder(bytes.NewReader(result))
		decoder.DisallowUnknownFields() // a function error has other fields
		if decoder.Decode(&response) != nil || len(response.BatchItemFailures) != 0 {
			t.Fatalf("the worker returned %s", result)
		}
	}
	const handlerLine = `"msg":"your handler got a job","id":"job-7"`
	if runs := strings.Count(s.worker.log(t), handlerLine); runs != 1 {
		t.Errorf("the handler ran %d times, want 1", runs)
	}
}

func TestASenderGetsItsReplyUnderAWSsRuntime(t *testing.T) {
	s := startEmulatedStack(t)
	got := send(t, s.sender(t, "calls"), sender.Delivery{
		Header: http.Header{"Content-Type": {"application/x-www-form-urlencoded"}},
		Body:   []byte("CallSid=CA1&CallStatus=ringing"),
	})
	if want := "<Response><Say>Thank you for calling.</Say></Response>"; got != want {
		t.Errorf("the sender got %q, want %q", got, want)
	}
	if invocations := strings.Count(s.worker.log(t), "REPORT RequestId"); invocations != 1 {
		t.Errorf("the emulator invoked the worker %d times, want 1", invocations)
	}
}
