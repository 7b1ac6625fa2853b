package receiver

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/pkg/verify"
)

const senders = `{"sources": {
	"stripe":   {"scheme": "stripe", "keys": {"current": "SECRET"}},
	"standard": {"scheme": "standard", "keys": {"current": "v1,whsec_SECRET00SECRET00SECRET00SECRET00"}},
	"slack":    {"scheme": "slack", "keys": {"current": "SECRET"}},
	"github":   {"scheme": "github", "keys": {"current": "SECRET"}},
	"shopify":  {"scheme": "shopify", "keys": {"current": "SECRET"}},
	"square":   {"scheme": "square", "keys": {"current": "SECRET"}},
	"qstash":   {"scheme": "qstash", "keys": {"current": "SECRET"}}
}}`

func TestAPublishedKeyNeverVerifies(t *testing.T) {
	published := verify.About(verify.QStash{}).Key.Published
	if len(published) != 10 {
		t.Fatalf("%d keys are listed", len(published))
	}
	for _, key := range published {
		document := strings.ReplaceAll(`{"sources": {
			"mixed": {"scheme": "qstash", "keys": {"current": "SECRET", "next": " KEY\n"}},
			"only":  {"scheme": "github", "keys": {"current": "KEY"}}
		}}`, "KEY", key)
		r := newRig(t, document)
		from := r.Sender("mixed")
		r.Send(r.Sign(from, delivery)).Expect(200, "").ExpectLogged("published")
		from.Key = key
		r.Send(r.Sign(from, delivery)).Expect(401, "bad_signature").ExpectLogged("published").ExpectNotLogged(key)
		r.Send(httptest.NewRequest(http.MethodPost, "/webhooks/only", nil)).Expect(503, "misconfigured").ExpectLogged("published").ExpectNotLogged(key)

		r = newRig(t, document)
		r.Sources.Options.AllowPublicKeys = true
		r.Send(r.Sign(from, delivery)).Expect(200, "").ExpectNotLogged("published")
	}
}

func TestTheEventHasItsType(t *testing.T) {
	const body = `{"Type": "no", "type": "paid", "event": {"type": "message"}}`
	for _, test := range []struct{ source, body, header, want string }{
		{"stripe", body, "", "paid"},
		{"standard", body, "", "paid"},
		{"slack", body, "", "message"},
		{"github", body, "X-GitHub-Event", "from/header"},
		{"shopify", body, "X-Shopify-Topic", "from/header"},
		{"shopify", body, "Shopify-Topic", "from/header"},
		{"qstash", body, "", ""},
		{"stripe", `{"type": {"a": 1}}`, "", ""},
		{"stripe", `not JSON`, "", ""},
		{"stripe", `{"type": "` + strings.Repeat("x", 201) + `"}`, "", ""},
	} {
		r := newRig(t, senders)
		request := r.Sign(r.Sender(test.source), sender.Delivery{Body: []byte(test.body)})
		if test.header != "" {
			request.Header.Set(test.header, "from/header")
		}
		r.Send(request).Expect(200, "")
		if r.queued[0].Type != test.want {
			t.Errorf("%+v: got %q", test, r.queued[0].Type)
		}
	}
}

func TestShopifysNewHeadersTakePrecedence(t *testing.T) {
	r := newRig(t, senders)
	request := r.Sign(r.Sender("shopify"), delivery)
	request.Header.Set("Shopify-Hmac-Sha256", request.Header.Get("X-Shopify-Hmac-Sha256"))
	request.Header.Set("Shopify-Webhook-Id", "new")
	request.Header.Set("X-Shopify-Hmac-Sha256", "SECRET")
	r.Send(request).Expect(200, "")
	if e := r.queued[0]; e.ID != "new" || e.Headers["shopify-hmac-sha256"]+e.Headers["x-shopify-hmac-sha256"] != "" {
		t.Errorf("got %+v", e.Delivery)
	}
}

func TestSupabaseJoinsSignaturesWithAComma(t *testing.T) {
	r := newRig(t, senders)
	other := "v1," + strings.Repeat("A", 43) + "="
	for _, layout := range []string{"OURS, " + other, other + ", OURS", other + ",OURS"} {
		request := r.Sign(r.Sender("standard"), delivery)
		request.Header.Set("Webhook-Signature", strings.Replace(layout, "OURS", request.Header.Get("Webhook-Signature"), 1))
		r.Send(request).Expect(200, "")
	}
}

func TestSlacksProbeGetsAResponseAndIsNeverQueued(t *testing.T) {
	r := newRig(t, senders)
	post := func(source, body string) *http.Request {
		return httptest.NewRequest(http.MethodPost, "/webhooks/"+source, strings.NewReader(body))
	}
	if got := r.Send(post("slack", "token=abc&ssl_check=1")).Expect(200, "").Body; got != "" || r.queued != nil {
		t.Errorf("it got %q, and queued %v", got, r.queued)
	}
	r.Send(post("slack", "ssl_check=1&command=%2Fpay")).Expect(401, "missing_signature")
	r.Send(post("github", "ssl_check=1")).Expect(401, "missing_signature")
}

func TestANamedStageMayBeSignedOrNot(t *testing.T) {
	r := newRig(t, senders)
	for _, test := range []struct{ source, stage, reason string }{
		{"qstash", "", ""}, {"qstash", "/prod", ""}, {"qstash", "/test", "wrong_subject"},
		{"square", "", ""}, {"square", "/prod", ""}, {"square", "/test", "bad_signature"},
	} {
		from, reason := r.Sender(test.source), test.reason
		from.SignedURL = "https://api.example" + test.stage + "/webhooks/" + test.source
		var payload map[string]any
		if err := json.Unmarshal(r.Event(r.Sign(from, delivery)), &payload); err != nil {
			t.Fatal(err)
		}
		payload["rawPath"], payload["requestContext"].(map[string]any)["stage"] = "/prod/webhooks/"+test.source, "prod"
		staged, _ := json.Marshal(payload)
		r.Invoke(staged).Expect(map[bool]int{true: 200, false: 401}[reason == ""], reason)
	}
}

func TestAGzipBodyStaysAsItWasSent(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(delivery.Body); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	r := newRig(t, senders)
	request := r.Sign(r.Sender("github"), sender.Delivery{Body: packed.Bytes()})
	request.Header.Set("Content-Encoding", "gzip")
	r.Send(request).Expect(200, "")
	if !bytes.Equal(r.queued[0].Body, packed.Bytes()) {
		t.Errorf("got %q", r.queued[0].Body)
	}
}
