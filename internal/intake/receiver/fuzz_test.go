package receiver

import (
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"

	"example.com/hookgate/internal/operator/sender"
)

// Any event without a valid signature is refused with one log line, and nothing is queued.
func FuzzUnsignedEvent(f *testing.F) {
	f.Add(`{"rawPath": "/webhooks/jobs/a", "rawQueryString": "t=1", "headers": {"upstash-signature": "a.b.c"}, "body": "x"}`)
	f.Add(`{"httpMethod": "POST", "path": "/webhooks/orders", "multiValueHeaders": {"X-A-Webhooks-Signature": ["YS5iLmM="]}, "requestContext": {"elb": {}}}`)
	f.Fuzz(func(t *testing.T, payload string) {
		r := newRig(t, document)
		result := r.Invoke([]byte(payload))
		if result.StatusCode < 400 || !strings.HasPrefix(result.Body, `{"error":"`) || strings.Contains(result.Body, "unavailable") || r.queued != nil {
			t.Fatalf("got %d %s", result.StatusCode, result.Body)
		}
	})
}

func TestInputPastALimitIsRefusedInLittleMemory(t *testing.T) {
	const huge = 5 << 20
	r := newRig(t, document)
	withHeader := httptest.NewRequest(http.MethodPost, "/webhooks/jobs", nil)
	withHeader.Header.Set("Upstash-Signature", strings.Repeat(".", huge))
	for _, test := range []struct {
		payload []byte
		status  int
		reason  string
	}{
		{r.Event(withHeader), 401, "malformed_signature"},
		{r.Event(r.Sign(r.Sender("jobs"), sender.Delivery{Body: []byte(strings.Repeat("x", huge))})), 413, "too_large"},
		{r.Event(httptest.NewRequest(http.MethodPost, "/webhooks/"+strings.Repeat("x", huge/2), nil)), 404, "unknown_source"},
		{[]byte(strings.Repeat("[", huge)), 400, "bad_request"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		r.Invoke(test.payload).Expect(test.status, test.reason)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 3*huge {
			t.Errorf("%s took %d bytes", test.reason, used)
		}
	}
}
