package receiver

import (
	"strings"
	"testing"

	"example.com/hookgate/internal/platform/invoke/invoketest"
	"example.com/hookgate/internal/store/bodies"
)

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
