package receiver

import "testing"

func TestAProxysCredentialsAreNotQueued(t *testing.T) {
	r := newRig(t, document)
	request := r.Sign(r.Sender("jobs"), delivery)
	request.Header.Set("Proxy-Authorization", "Basic SECRET")
	r.Send(request).Expect(200, "")
	if value, ok := r.queued[0].Headers["proxy-authorization"]; ok {
		t.Errorf("the event has the header proxy-authorization: %s", value)
	}
}
