package issuer_test

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/intake/issuer"
	"example.com/hookgate/internal/local/endpointtest"
	"example.com/hookgate/internal/operator/sender"
)

const (
	hub      = `"scheme": "sensedia", "keys": {"current": "SECRET-mutual-0123456789-0123456789"}`
	token    = `"type": "dynamic", "in": "header", "name": "t", "keys": {"current": "SECRET-minting-0123456789-0123456789"}`
	document = `{"sources": {
		"orders": {` + hub + `, "token": {` + token + `}},
		"other":  {` + hub + `, "token": {` + token + `, "ttl": "90s", "expiresInAs": "number", "singleUse": false}},
		"plain":  {` + hub + `}
	}}`
)

type rig struct {
	*endpointtest.Rig
	seen map[string]bool // nil makes the ledger hang
}

func newRig(t *testing.T) *rig {
	r := &rig{Rig: endpointtest.New(t, document), seen: map[string]bool{}}
	r.Endpoint = (&issuer.Issuer{Sources: r.Sources, Ledger: r}).Endpoint(r.Log)
	return r
}

func (r *rig) ClaimTokenRequest(ctx context.Context, source, fingerprint string) (bool, error) {
	if r.seen == nil {
		<-ctx.Done()
		return false, ctx.Err()
	}
	first := !r.seen[source+fingerprint]
	r.seen[source+fingerprint] = true
	return first, nil
}

func (r *rig) request(source, body string) *http.Request {
	from := r.Sender(source)
	from.Token = "none yet"
	return r.Sign(from, sender.Delivery{ID: "tx-1", Body: []byte(body)})
}

func TestTheTokenResponse(t *testing.T) {
	r := newRig(t)
	for source, expiresIn := range map[string]any{"orders": "3600", "other": 90.0} {
		result := r.Send(r.request(source, "{\n  \"type\" : \"token\"\n}")).Expect(200, "").ExpectLogged(`"TokensIssued":1`)
		var grant map[string]any
		if err := json.Unmarshal([]byte(result.Body), &grant); err != nil || grant["expires_in"] != expiresIn || result.Headers["cache-control"] != "no-store" {
			t.Fatalf("got %s with %v", result.Body, result.Headers)
		}
		token := grant["access_token"].(string)
		result.ExpectNotLogged(token)
		if err := r.Sender(source).Source.Token.Dynamic.Check(token); err != nil {
			t.Errorf("another instance refuses the token: %v", err)
		}
	}
}

func TestRefusals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		for _, body := range []string{``, `{"order": 7}`, `{"type":"token","order":7}`, `{"TYPE":"token"}`, `{"type":"token"}{}`} {
			r.Send(r.request("orders", body)).Expect(400, "bad_request").ExpectLogged(`"TokenFailed":1`)
		}
		r.Send(r.request("plain", gateway.TokenRequest)).Expect(404, "unknown_source").ExpectLogged("no dynamic token")

		request := r.request("orders", gateway.TokenRequest)
		request.URL.Path += "/more"
		r.Send(request).Expect(404, "unknown_source")

		request = r.request("orders", gateway.TokenRequest)
		request.Method = http.MethodGet
		if allow := r.Send(request).Expect(405, "method_not_allowed").Headers["allow"]; allow != "POST" {
			t.Errorf("Allow is %q", allow)
		}

		request = r.request("orders", gateway.TokenRequest)
		request.Header = http.Header{}
		r.Send(request).Expect(401, "missing_signature").ExpectNotLogged("TokenFailed")

		request = r.request("orders", gateway.TokenRequest)
		time.Sleep(6 * time.Minute)
		r.Send(request).Expect(401, "expired")
	})
}

func TestARequestGetsOneTokenHoweverItsSignatureIsEncoded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // time stands still, so equal requests get equal signatures
		r := newRig(t)
		r.Send(r.request("orders", gateway.TokenRequest)).Expect(200, "")
		again := r.request("orders", gateway.TokenRequest)
		signature := again.Header.Get("x-sensedia-webhooks-signature")
		again.Header = http.Header{"X-Another-Webhooks-Signature": {strings.TrimRight(signature, "=")}}
		r.Send(again).Expect(401, "replayed")

		for range 2 {
			r.Send(r.request("other", gateway.TokenRequest)).Expect(200, "")
		}
	})
}

func TestTokensAreIssuedWhileTheLedgerHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.seen = nil
		r.Send(r.request("orders", gateway.TokenRequest)).Expect(200, "").ExpectLogged("without the replay check", `"level":"ERROR"`)
	})
}
