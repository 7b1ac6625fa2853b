// Package interop checks hookgate's signing and verification against the senders' own libraries, in
// Go, Node, Python and Java. "make test-interop" installs the libraries and runs the tests.
package interop

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"

	"example.com/hookgate/internal/intake/receiver"
	"example.com/hookgate/internal/local/endpointtest"
	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

var body = []byte(`{"id": "evt_1", "event_id": "evt_1", "text": "ação"}`)

func run(input []byte, command ...string) (string, error) {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stdin = bytes.NewReader(input)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func sign(t *testing.T, scheme verify.Scheme, key, url string) http.Header {
	t.Helper()
	header, err := verify.Sign(scheme, key, verify.Message{URL: url, ID: "evt_1", Body: body})
	if err != nil {
		t.Fatal(err)
	}
	return header
}

type discardingInbox struct{}

func (discardingInbox) Put(context.Context, event.Event) error { return nil }

// deliver sends header and body to our receiver, for a source with those fields.
func deliver(t *testing.T, fields string, header http.Header, body []byte) endpointtest.Result {
	t.Helper()
	return deliverTo(t, "/webhooks/s", fields, header, body)
}

func deliverTo(t *testing.T, url, fields string, header http.Header, body []byte) endpointtest.Result {
	t.Helper()
	rig := endpointtest.New(t, `{"sources": {"s": {`+fields+`}}}`)
	rig.Endpoint = (&receiver.Receiver{Sources: rig.Sources, Inbox: discardingInbox{}}).Endpoint(rig.Log)
	request := httptest.NewRequest(http.MethodPost, url, bytes.NewReader(body))
	request.Header = header
	return rig.Send(request)
}

func TestUpstashsReceiverAcceptsWhatWeSign(t *testing.T) {
	const url = "https://hooks.example/webhooks/jobs?a=1"
	for key, refusal := range map[string]string{"sig_current": "", "sig_next": "", "sig_other": "signature verification failed"} {
		signature := sign(t, verify.QStash{}, key, url).Get("Upstash-Signature")
		input, _ := json.Marshal(map[string]any{
			"current": "sig_current", "next": "sig_next", "times": 1,
			"request": map[string]string{"signature": signature, "body": string(body), "url": url},
		})
		out, err := run(input, "node", "receiver.js")
		shouldAccept := refusal == ""
		if (err == nil) != shouldAccept || !strings.Contains(out, refusal) {
			t.Errorf("under %s: %v\n%s", key, err, out)
		}
	}
}

const mutualKey = "a mutual key with ç, which is two bytes in UTF-8"

func runJJWT(key string, args ...string) (string, error) {
	return run([]byte(key), append([]string{"java", "-cp", "target/dependency/*", "Sensedia.java"}, args...)...)
}

func TestOurReceiverAcceptsWhatJJWTSigns(t *testing.T) {
	signature, err := runJJWT(mutualKey, "sign", digest.Hex(body))
	if err != nil {
		t.Fatal(err, signature)
	}
	const source = `"scheme": "sensedia", "issuer": "acme", "subscriber": "sub-1", "keys": {"current": "` + mutualKey + `"}`
	header := http.Header{"X-Acme-Webhooks-Signature": {signature}}
	deliver(t, source, header, body).Expect(200, "").ExpectLogged(`"id":"tx-1"`)
	deliver(t, source, header, nil).Expect(401, "body_mismatch")
}

func TestJJWTParsesWhatWeSign(t *testing.T) {
	signature := sign(t, verify.Sensedia{Issuer: "acme", Subscriber: "sub-1"}, mutualKey, "").Get("X-Sensedia-Webhooks-Signature")
	claims, err := runJJWT(mutualKey, "parse", signature)
	for _, want := range []string{"iss=acme", "sub=sub-1", "jti=evt_1", "c_hash=" + digest.Hex(body)} {
		if err != nil || !strings.Contains(claims, want) {
			t.Errorf("got %s, %v, want %s", claims, err, want)
		}
	}
	out, _ := runJJWT(mutualKey+"x", "parse", signature)
	if !strings.Contains(out, "SignatureException") {
		t.Errorf("under another key: %s", out)
	}
}
