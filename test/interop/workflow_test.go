package interop

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/pkg/verify"
)

func TestUpstashWorkflowRunsThroughReplies(t *testing.T) {
	// The app's keys are not QStash's, so it accepts only what the worker has signed.
	api := &fakeQStash{key: "sig_" + rand.Text()}
	apiServer := httptest.NewServer(api)
	defer apiServer.Close()
	stack := localtest.Start(t, local.Options{Binaries: buildFunctions(t), Env: []string{"DELIVERY=http"}}, fmt.Sprintf(
		`{"sources": {"jobs": {"scheme": "qstash", "keys": {"current": %q}, "reply": {"destination": "app"}}}}`, api.key))
	hookURL := must(stack.Sender(t.Context(), "jobs"))(t).URL

	spec := destinations.Spec{Sources: []string{"jobs"}, AppendPath: true, SignAs: &destinations.SignAs{Scheme: "qstash"}}
	appKey := must(spec.NewKey())(t)
	node := exec.CommandContext(t.Context(), "node", "workflow.js")
	node.Env = []string{ // nothing is inherited, so that no setting can send the SDK to the real QStash
		"QSTASH_URL=" + apiServer.URL, "QSTASH_TOKEN=test", "UPSTASH_DISABLE_TELEMETRY=1", "UPSTASH_WORKFLOW_URL=" + hookURL,
		"QSTASH_CURRENT_SIGNING_KEY=" + appKey, "QSTASH_NEXT_SIGNING_KEY=" + must(spec.NewKey())(t),
	}
	spec.URL = startServer(t, node)
	spec.Keys = map[string]string{verify.Current: appKey}
	setDestination(t, stack, "app", spec)

	order := func(base, card string) message {
		return message{
			id: "msg_" + rand.Text(), url: base + "/api/order", body: fmt.Appendf(nil, `{"item": "pão", "card": %q}`, card),
			header: http.Header{"Content-Type": {"application/json"}, "X-Customer": {"customer 7"}},
		}
	}

	t.Run("a step that fails is retried", func(t *testing.T) {
		responses, result := api.runWorkflow(t, order(hookURL, "good"))
		// The requests are the start, three steps of which the second fails once, and the end.
		expectStatuses(t, responses, 200, 200, 500, 200, 200, 200)
		expectResponse(t, responses[2], "the bank is busy", "Upstash-Error-Step-Name", "charge")
		expectResponse(t, responses[5], `"finishCondition":"success"`, "Upstash-Workflow-Sdk-Version", "1")
		const want = `"pão reserved, charged, shipped to customer 7"`
		if result != want {
			t.Errorf("the run ended with %s, want %s", result, want)
		}
	})

	t.Run("a non-retryable error ends the run", func(t *testing.T) {
		responses, _ := api.runWorkflow(t, order(hookURL, "stolen"))
		expectStatuses(t, responses, 200, 200, 489)
		expectResponse(t, responses[2], "the card is stolen", "Upstash-NonRetryable-Error", "true")
	})

	t.Run("the app checks signatures", func(t *testing.T) {
		direct := api.deliver(t, order(spec.URL, "good"), 0)
		if direct.status != 500 || !strings.Contains(direct.body, "signature verification failed") {
			t.Errorf("a request that the worker did not sign got %+v", direct)
		}
	})

	t.Run("no step ran more often than expected", func(t *testing.T) {
		response, err := http.Get(spec.URL + "/steps")
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		const want = "reserve charge charge ship reserve charge"
		got := string(must(io.ReadAll(response.Body))(t))
		if got != want {
			t.Errorf("the app began %q, want %q", got, want)
		}
	})
}

func expectStatuses(t *testing.T, responses []outcome, want ...int) {
	t.Helper()
	if !slices.EqualFunc(responses, want, func(a outcome, status int) bool { return a.status == status }) {
		t.Fatalf("QStash got %+v, want the statuses %v", responses, want)
	}
}

func expectResponse(t *testing.T, got outcome, inBody, header, value string) {
	t.Helper()
	if !strings.Contains(got.body, inBody) || got.header.Get(header) != value {
		t.Errorf("QStash got %+v, want %q and %s: %s", got, inBody, header, value)
	}
}
