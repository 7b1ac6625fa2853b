package receiver

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/local/endpointtest"
	"example.com/hookgate/internal/local/keypair"
	"example.com/hookgate/internal/operator/catalogue"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/pkg/verify"
)

func TestNoSendersSecretReachesTheEnvelopeOrTheLog(t *testing.T) {
	for _, s := range catalogue.Senders() {
		if s.InBody || s.KeySource != verify.GivenKeys {
			continue // these senders have no signature header made with a configured key
		}
		t.Run(s.Scheme.Name(), func(t *testing.T) {
			private, public := keypair.New(s)
			spec := sources.Spec{Scheme: s.Scheme.Name(), Keys: sources.Keys{"current": public}}
			if s.Has("verifyToken") {
				spec.VerifyToken = "verify-me"
			}
			if s.Has("accounts") {
				spec.Accounts = []string{"s1"}
			}
			if s.Setup.NeedsToken {
				spec.Token = &sources.TokenSpec{Type: sources.Static, In: "query", Name: "t", Keys: sources.Keys{"current": "SECRET-token"}}
			}
			document, _ := json.Marshal(map[string]any{"sources": map[string]any{"a": spec}})
			r := newRig(t, string(document))
			from := r.Sender("a")
			from.Key = private
			body, _ := sender.AddTimestamp(from.Source, []byte(`{"subscription_id": "s1"}`))
			request := r.Sign(from, sender.Delivery{Body: body})

			var secrets []string
			for name := range request.Header {
				if !regexp.MustCompile(`(?i)(id|identifier|uuid|delivery|timestamp|idempotency-\w+|content-type)$`).MatchString(name) {
					secrets = append(secrets, request.Header.Get(name))
				}
			}
			for _, name := range cmp.Or(s.Recipe, &verify.Recipe{}).Omit {
				request.Header.Set(name, "SECRET")
			}
			r.Send(request).Expect(cmp.Or(s.SuccessStatus, 200), "").ExpectNotLogged(secrets...)
			kept := fmt.Sprint(r.queued[0].Delivery)
			if len(secrets) != 1 || strings.Contains(kept, secrets[0]) || strings.Contains(kept, "SECRET") {
				t.Errorf("the envelope has %s, and the secrets are %q", kept, secrets)
			}
		})
	}
}

func TestAHandshakeGetsAResponseAndIsNeverQueued(t *testing.T) {
	r := newRig(t, `{"sources": {
		"meta": {"scheme": "meta", "keys": {"current": "SECRET"}, "verifyToken": "SECRET-verify"},
		"files": {"scheme": "dropbox", "keys": {"current": "SECRET"}, "token": {"type": "static", "in": "query", "name": "t", "keys": {"current": "SECRET-token"}}},
		"zoom": {"scheme": "zoom", "keys": {"current": "SECRET"}},
		"same": {"scheme": "meta", "keys": {"current": "SECRET"}, "verifyToken": "SECRET"},
		"idle": {"scheme": "zoom", "keys": {"current": "SECRET"}, "verifyToken": "SECRET-verify"},
		"leak": {"scheme": "custom", "keys": {"current": "SECRET"}, "recipe": {"header": "X-Sig", "id": "header:T"},
		         "token": {"type": "static", "in": "header", "name": "t", "keys": {"current": "SECRET-token"}}},
		"both": {"scheme": "zoom", "keys": {"current": "SECRET"}, "recipe": {"header": "X-Sig"}}
	}}`)
	get := func(target string) endpointtest.Result {
		return r.Send(httptest.NewRequest(http.MethodGet, "/webhooks/"+target, nil)).ExpectNotLogged("SECRET")
	}
	for _, target := range []string{"meta?hub.mode=subscribe&hub.challenge=7&hub.verify_token=SECRET-verify", "files?challenge=7&t=SECRET-token"} {
		if got := get(target).Expect(200, ""); got.Body != "7" || got.Headers["x-content-type-options"] != "nosniff" || !strings.HasPrefix(got.Headers["content-type"], "text/plain") {
			t.Errorf("%s: got %+v", target, got)
		}
	}
	get("meta?hub.mode=subscribe&hub.challenge=7&hub.verify_token=SECRET").Expect(401, "bad_token")
	get("files?challenge=7").Expect(401, "missing_token")
	get("same").Expect(503, "misconfigured").ExpectLogged("unlike every key")
	get("idle").Expect(503, "misconfigured").ExpectLogged("verifyToken is only for the scheme meta")
	get("leak").Expect(503, "misconfigured").ExpectLogged("is the token's header")
	get("both").Expect(503, "misconfigured").ExpectLogged("recipe is only for the scheme custom")
	validation := sender.Delivery{Body: []byte(`{"event": "endpoint.url_validation", "payload": {"plainToken": "abc"}}`)}
	if got := r.Send(r.Sign(r.Sender("zoom"), validation)).Expect(200, "").Body; !strings.Contains(got, "encryptedToken") || r.queued != nil {
		t.Errorf("got %s, and queued %v", got, r.queued)
	}
}
