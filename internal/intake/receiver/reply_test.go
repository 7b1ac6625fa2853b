package receiver

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/intake/replies"
	"example.com/hookgate/internal/platform/invoke/invoketest"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/replycall"
	"example.com/hookgate/pkg/event"
)

const replyDocument = `{"sources": {
	"jobs":  {"scheme": "qstash", "keys": {"current": "SECRET-1"}, "reply": {"destination": "app", "timeout": "20s"}},
	"quick": {"scheme": "qstash", "keys": {"current": "SECRET-1"}, "reply": {"timeout": "1ms"}},
	"slow":  {"scheme": "qstash", "keys": {"current": "SECRET-1"}, "reply": {"timeout": "29s"}},
	"typo":  {"scheme": "qstash", "keys": {"current": "SECRET-1"}, "reply": {"from": "app"}}
}}`

// withWorker returns a receiver whose worker is faked by serve, and the requests that it got.
func withWorker(t *testing.T, function string, serve http.HandlerFunc) (*rig, chan replycall.Request) {
	requests := make(chan replycall.Request, 10)
	lambda := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var in replycall.Invocation
		if err := json.NewDecoder(r.Body).Decode(&in); err != nil {
			t.Error(err)
		}
		requests <- *in.Request
		serve(w, r)
	}))
	t.Cleanup(lambda.Close)
	r, config := newRig(t, replyDocument), invoketest.Config(lambda.URL)
	r.receiver.Worker = replies.New(config, function, bodies.New(config, "none"))
	return r, requests
}

func TestTheSenderGetsTheReplyAndNothingIsQueued(t *testing.T) {
	r, requests := withWorker(t, "worker", invoketest.Returns(`{"reply": {"status": 503, "headers": {"retry-after": "7"}, "bodyBase64": "/wA="}}`))
	began := time.Now()
	response, err := r.Endpoint.Invoke(t.Context(), r.Event(r.Sign(r.Sender("jobs"), delivery)))
	if want := `{"statusCode":503,"headers":{"retry-after":"7"},"body":"/wA=","isBase64Encoded":true}`; string(response) != want || err != nil {
		t.Errorf("got %s, %v", response, err)
	}

	request := <-requests
	envelope, err := event.Decode([]byte(request.Envelope))
	if err != nil || envelope.Reply.Destination != "app" || envelope.Text != string(delivery.Body) || len(r.queued) > 0 {
		t.Errorf("got %+v, %v, and %d queued", envelope, err, len(r.queued))
	}
	if request.Deadline.Before(began.Add(20*time.Second)) || request.Deadline.After(time.Now().Add(20*time.Second)) {
		t.Errorf("the app has %s", request.Deadline.Sub(began))
	}
}

func TestEachReasonForNoReply(t *testing.T) {
	refuses := func(reason string) http.HandlerFunc {
		return invoketest.Returns(`{"refusal": "` + reason + `", "cause": "the worker's cause"}`)
	}
	for name, test := range map[string]struct {
		source, function string
		worker           http.HandlerFunc
		status           int
		reason, check    string
	}{
		"no reply":            {"jobs", "worker", refuses("no_reply"), 502, "no_reply", "the worker's cause"},
		"a late one":          {"jobs", "worker", refuses("reply_timeout"), 504, "reply_timeout", "the worker's cause"},
		"a captured request":  {"jobs", "worker", refuses("replayed"), 401, "replayed", "the worker's cause"},
		"no such destination": {"jobs", "worker", refuses("misconfigured"), 503, "misconfigured", "the worker's cause"},
		"a newer refusal":     {"jobs", "worker", refuses("new"), 503, "unavailable", "the worker's cause"},
		"a crash":             {"jobs", "worker", invoketest.Fails(`{"errorMessage": "SECRET"}`), 502, "no_reply", "crashed"},
		"throttling":          {"jobs", "worker", invoketest.Refuses(429, "TooManyRequestsException"), 503, "unavailable", "TooManyRequests"},
		"an older worker":     {"jobs", "worker", invoketest.Returns(`{"batchItemFailures": []}`), 503, "misconfigured", "does not serve replies"},
		"no worker":           {"jobs", "", nil, 503, "misconfigured", "WORKER_FUNCTION"},
		"a worker that hangs": {"quick", "worker", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }, 504, "reply_timeout", "in time"},
	} {
		t.Run(name, func(t *testing.T) {
			r, requests := withWorker(t, test.function, test.worker)
			result := r.Send(r.Sign(r.Sender(test.source), delivery)).Expect(test.status, test.reason).ExpectLogged(test.check)
			if test.status >= 500 {
				result.ExpectLogged(`"ReplyFailed":1`).ExpectNotLogged("SignedRefused")
			}
			if len(requests) > 1 {
				t.Errorf("the worker was invoked %d times", len(requests))
			}
		})
	}
}

func TestAnInvalidReplySettingIsExplained(t *testing.T) {
	for source, check := range map[string]string{"slow": "at most 28s", "typo": "unknown field"} {
		r, _ := withWorker(t, "worker", nil)
		from := r.Sender("jobs")
		from.URL = strings.Replace(from.URL, "jobs", source, 1)
		r.Send(r.Sign(from, delivery)).Expect(503, "misconfigured").ExpectLogged(check)
	}
}

func TestAnUnreadableResponseFromTheWorkerIsNotASuccess(t *testing.T) {
	r, _ := withWorker(t, "worker", invoketest.Returns(`{"reply": "SECRET"}`))
	r.Send(r.Sign(r.Sender("jobs"), delivery)).Expect(503, "unavailable").ExpectLogged("cannot be read").ExpectNotLogged("SECRET")
}

func TestAnEventThatFitsNoMessageDoesNotReachTheWorker(t *testing.T) {
	r, requests := withWorker(t, "worker", invoketest.Returns(`{"reply": {}}`))
	request := r.Sign(r.Sender("jobs"), delivery)
	request.Header.Set("X-Large", strings.Repeat("x", bodies.MaxMessageSize))
	r.Send(request).Expect(413, "too_large")
	if len(requests) > 0 {
		t.Error("the worker was invoked")
	}
}
