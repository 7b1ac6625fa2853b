package interop

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

const returnedFalse = "the library returned false"

// refusals has, for each app in apps.js, its library's error for a changed body.
var refusals = map[string]string{
	"stripe": "No signatures found matching", "qstash": "body hash does not match", "github": returnedFalse,
	"slack": "signature mismatch", "standard": "No matching signature", "clerk": "No matching signature",
	"twilio": returnedFalse,
}

// A verdict has an app's responses to a worker's request, and to that request with a changed body.
type verdict struct{ scheme, id, original, changed string }

func TestUnchangedAppsAcceptAnEventThatIsThreeDaysOld(t *testing.T) {
	options := local.Options{Binaries: buildFunctions(t), Env: []string{"DELIVERY=http"}, NoWorker: true}
	stack := localtest.Start(t, options, "{}")
	verdicts := make(chan verdict, 100)
	keys := map[string]string{}
	relay := httptest.NewUnstartedServer(nil)
	defer relay.Close()

	var events []event.Event
	for scheme := range refusals {
		spec := destinations.Spec{
			URL: fmt.Sprintf("http://%s/%s", relay.Listener.Addr(), scheme), Sources: []string{scheme},
			AppendPath: true, SignAs: &destinations.SignAs{Scheme: scheme},
		}
		keys[scheme] = must(spec.NewKey())(t)
		spec.Keys = map[string]string{verify.Current: keys[scheme]}
		sender, _ := verify.Lookup(scheme)
		if verify.SignsWithSeveralKeys(sender.Scheme) {
			// A rotation is in progress, and the app still has the old key.
			spec.Keys.Replace(verify.Current, must(spec.NewKey())(t))
		}
		setDestination(t, stack, scheme, spec)
		events = append(events, oldEvent(scheme, "json", "application/json", body))
	}
	for _, scheme := range []string{"twilio", "slack"} {
		form := []byte("To=%2B15550100&text=a%C3%A7%C3%A3o+1")
		events = append(events, oldEvent(scheme, "form", "application/x-www-form-urlencoded", form))
	}
	relay.Config.Handler = relayTwice(startApps(t, keys), verdicts)
	relay.Start()

	queue := sqs.NewFromConfig(stack.AWS.Config())
	for _, e := range events {
		message := must(event.Wrap(e).Encode())(t)
		must(queue.SendMessage(t.Context(), &sqs.SendMessageInput{QueueUrl: &stack.Outputs.QueueURL, MessageBody: &message}))(t)
	}
	stack.LoadWorker()

	for seen := map[string]bool{}; len(seen) < len(events); {
		select {
		case v := <-verdicts:
			seen[v.id] = true
			if v.original != "200 " {
				t.Errorf("%s was refused: %s", v.id, v.original)
			}
			if !strings.HasPrefix(v.changed, "401 ") || !strings.Contains(v.changed, refusals[v.scheme]) {
				t.Errorf("%s, with a changed body: got %s, want %q", v.id, v.changed, refusals[v.scheme])
			}
		case <-time.After(2 * time.Minute):
			t.Fatalf("the worker sent only %v", seen)
		}
	}
}

func setDestination(t *testing.T, stack *local.Stack, name string, spec destinations.Spec) {
	t.Helper()
	store := must(stack.OperatorView().Destinations())(t)
	err := destinations.Edit(t.Context(), store, func(d *destinations.Document) error { return d.Set(name, spec) })
	if err != nil {
		t.Fatal(err)
	}
}

// buildFunctions returns a folder with the functions' binaries. It builds them in the root module,
// so that they get the root module's dependency versions.
func buildFunctions(t *testing.T) string {
	t.Helper()
	binaries := t.TempDir()
	out, err := run(nil, "go", "build", "-C", "../..", "-tags", "lambda.norpc", "-ldflags", "-s -w",
		"-o", binaries, local.AllFunctions)
	if err != nil {
		t.Fatal(err, out)
	}
	return binaries
}

// oldEvent returns an event as the receiver queued it three days ago, with the sender's timestamp.
func oldEvent(scheme, kind, contentType string, body []byte) event.Event {
	then := time.Now().Add(-72 * time.Hour)
	return event.Event{Body: body, Delivery: event.Delivery{
		Source: scheme, Scheme: scheme, ID: scheme + "_" + kind, ReceivedAt: then,
		Method: http.MethodPost, Path: "/a b", Query: "z=1&a=2",
		Headers: map[string]string{
			"content-type": contentType, "x-slack-request-timestamp": fmt.Sprint(then.Unix()),
			"svix-timestamp": fmt.Sprint(then.Unix()),
		},
	}}
}

// startApps runs apps.js until the test ends, and returns its URL.
func startApps(t *testing.T, keys map[string]string) string {
	t.Helper()
	node := exec.CommandContext(t.Context(), "node", "apps.js")
	node.Stdin = bytes.NewReader(must(json.Marshal(keys))(t))
	return startServer(t, node)
}

// startServer starts a program that prints its port, and returns its URL.
func startServer(t *testing.T, node *exec.Cmd) string {
	t.Helper()
	node.Stderr = os.Stderr
	out := must(node.StdoutPipe())(t)
	if err := node.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = node.Wait() }) // the test's context kills the process
	var port int
	must(fmt.Fscan(out, &port))(t)
	return fmt.Sprintf("http://127.0.0.1:%d", port)
}

// relayTwice forwards each request to the apps twice: unchanged, and with one byte added to the body.
func relayTwice(appsURL string, verdicts chan<- verdict) http.HandlerFunc {
	return func(_ http.ResponseWriter, r *http.Request) {
		forward := func(body []byte) string {
			again, err := http.NewRequestWithContext(r.Context(), r.Method, appsURL+r.RequestURI, bytes.NewReader(body))
			if err != nil {
				return err.Error()
			}
			again.Host, again.Header = r.Host, r.Header
			response, err := http.DefaultClient.Do(again)
			if err != nil {
				return err.Error()
			}
			defer response.Body.Close()
			text, _ := io.ReadAll(response.Body)
			return fmt.Sprintf("%d %s", response.StatusCode, text)
		}
		sent, _ := io.ReadAll(r.Body)
		verdicts <- verdict{
			scheme: r.Header.Get("Hookgate-Source"), id: r.Header.Get("Hookgate-Id"),
			original: forward(sent), changed: forward(bytes.Replace(sent, []byte("1"), []byte("11"), 1)),
		}
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}
