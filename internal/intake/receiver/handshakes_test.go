package receiver

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"example.com/hookgate/internal/local/endpointtest"
	"example.com/hookgate/internal/operator/sender"
)

const (
	withToken      = `"token": {"type": "static", "in": "query", "name": "t", "keys": {"current": "SECRET-token"}}`
	withKey        = `"keys": {"current": "SECRET-key-0123456789"}`
	withSealingKey = `"sealingKey": "SECRET-sealing-0123456789-0123456789"`

	gridValidation = `{"eventType": "Microsoft.EventGrid.SubscriptionValidationEvent", "data": {"validationCode": "512d-38b6", "validationUrl": "http://127.0.0.1:1/"}}`
	notionOffer    = `{"verification_token": "secret_OFFERED"}`
)

// A call is a request to a source, with at most one header.
type call struct{ method, query, header, body string }

func (c call) to(source string, parameters ...string) *http.Request {
	query := strings.Trim(strings.Join(append(parameters, c.query), "&"), "&")
	request := httptest.NewRequest(c.method, endpointtest.Origin+"/webhooks/"+source+"?"+query, strings.NewReader(c.body))
	if name, value, ok := strings.Cut(c.header, ": "); ok {
		request.Header.Set(name, value)
	}
	return request
}

func documentOf(scheme string, fields ...string) string {
	return fmt.Sprintf(`{"sources": {"s": {"scheme": %q, %s}}}`, scheme, strings.Join(fields, ", "))
}

// documentWithToken returns a document whose source has a token, and a key if the scheme takes one.
func documentWithToken(scheme string, fields ...string) string {
	if scheme != "event-grid" && scheme != "cloudevents" && scheme != "monday" {
		fields = append(fields, withKey)
	}
	return documentOf(scheme, append(fields, withToken)...)
}

func TestAHandshakeNeedsTheTokenAndIsHandledByTheReceiver(t *testing.T) {
	preflight := call{"OPTIONS", "", "WebHook-Request-Origin: eventgrid.azure.net", ""}
	allowed := map[string]string{"webhook-allowed-origin": "eventgrid.azure.net", "webhook-allowed-rate": "*", "allow": "POST"}
	isJSON := map[string]string{"content-type": "application/json", "x-content-type-options": "nosniff"}
	for _, test := range []struct {
		scheme  string
		call    call
		body    string
		headers map[string]string
	}{
		{
			"microsoft-graph", call{"POST", "validationToken=Validation%3A+Testing+Request-Id%3A+7", "", ""}, "Validation: Testing Request-Id: 7",
			map[string]string{"content-type": "text/plain; charset=utf-8", "x-content-type-options": "nosniff"},
		},
		{"event-grid", call{"POST", "", "aeg-event-type: SubscriptionValidation", "[" + gridValidation + "]"}, `{"validationResponse":"512d-38b6"}`, isJSON},
		{"event-grid", preflight, "", allowed},
		{"cloudevents", preflight, "", allowed},
		{"monday", call{"POST", "", "Authorization: a.b.c", `{ "challenge": "3eZbrw1a" }`}, `{"challenge":"3eZbrw1a"}`, isJSON},
		{"mailchimp", call{"GET", "", "", ""}, "", nil},
		{"asana", call{"POST", "", "X-Hook-Secret: OFFERED", ""}, "", map[string]string{"x-hook-secret": "OFFERED"}},
		{"asana", call{"POST", "", "X-Hook-Secret: OFFERED", "{}"}, "", map[string]string{"x-hook-secret": "OFFERED"}},
		{"asana", call{"POST", "", "X-Hook-Secret: OFFERED", `{"events": [ ]}`}, "", map[string]string{"x-hook-secret": "OFFERED"}},
		{"notion", call{"POST", "", "X-Notion-Signature: sha256=00", notionOffer}, "", nil},
		{"x", call{"GET", "crc_token=abc&nonce=1", "X-Twitter-Webhooks-Signature: sha256=AA==", ""}, `{"response_token":"sha256=1cwWfEvt/k7x4bBHPusOR2ff1EtPDFRMmVRrBEIABCI="}`, isJSON},
	} {
		for _, setting := range []string{`"successStatus": 202`, `"reply": {}`} {
			t.Run(test.scheme, func(t *testing.T) {
				r := newRig(t, documentWithToken(test.scheme, setting))
				r.Send(test.call.to("s")).Expect(401, "missing_token")
				r.Send(test.call.to("s", "t=wrong")).Expect(401, "bad_token")

				result := r.Send(test.call.to("s", "t=SECRET-token")).Expect(200, "").ExpectLogged(`"outcome":"handshake"`).ExpectNotLogged("SECRET", "OFFERED")
				if result.Body != test.body || len(r.queued) > 0 {
					t.Errorf("the response is %q, and %d events are queued", result.Body, len(r.queued))
				}
				for name, want := range test.headers {
					if got := result.Headers[name]; got != want {
						t.Errorf("%s is %q, want %q", name, got, want)
					}
				}
			})
		}
	}
}

func TestWhatOnlyLooksLikeAHandshakeIsAnEvent(t *testing.T) {
	const validation = "aeg-event-type: SubscriptionValidation"
	markup := url.QueryEscape("<script>")
	for _, test := range []struct {
		scheme string
		call   call
		reason string // empty if the request is queued
	}{
		{"microsoft-graph", call{"POST", "validationToken=" + markup, "", ""}, "missing_signature"},
		{"microsoft-graph", call{"POST", "validationToken=" + strings.Repeat("a", 1025), "", ""}, "missing_signature"},
		{"microsoft-graph", call{"GET", "validationToken=a", "", ""}, "missing_signature"},
		{"microsoft-graph", call{"POST", "validationToken=a", "", `{"value": [{"clientState": "SECRET-key-0123456789"}]}`}, ""},
		{"event-grid", call{"POST", "", "", "[" + gridValidation + "]"}, ""},
		{"event-grid", call{"POST", "", validation, "[" + gridValidation + `, {"eventType": "real"}]`}, ""},
		{"event-grid", call{"POST", "", validation, `[{"eventType": "real", "data": {"validationCode": "a"}}]`}, ""},
		{"event-grid", call{"POST", "", validation, "[" + strings.Replace(gridValidation, "512d", "<b>", 1) + "]"}, ""},
		{"cloudevents", call{"POST", "", "WebHook-Request-Origin: a.example", `{"id": "1"}`}, ""},
		{"cloudevents", call{"OPTIONS", "", "WebHook-Request-Origin: <b>", ""}, ""},
		{"monday", call{"POST", "", "", `{"challenge": "a", "event": {}}`}, ""},
		{"monday", call{"POST", "", "", `{"Challenge": "a"}`}, ""},
		{"monday", call{"POST", "", "", `{"challenge": "a", "challenge": "b"}`}, ""},
		{"monday", call{"POST", "", "", `{"challenge": "<b>"}`}, ""},
		{"mailchimp", call{"GET", "", "", "type=subscribe"}, "missing_signature"},
		{"asana", call{"POST", "", "X-Hook-Secret: a", `{"events": [{}]}`}, "missing_signature"},
		{"asana", call{"POST", "", "X-Hook-Secret: a", `{"events": [], "more": 1}`}, "missing_signature"},
		{"asana", call{"POST", "", "X-Hook-Secret: a", `{"more": []}`}, "missing_signature"},
		{"asana", call{"POST", "", "X-Hook-Secret: <b>", ""}, "missing_signature"},
		{"notion", call{"POST", "", "", `{"verification_token": "a", "type": "page.created"}`}, "missing_signature"},
		{"x", call{"GET", "crc_token=" + url.QueryEscape("{}"), "", ""}, "missing_signature"},
		{"x", call{"GET", "crc_token=1700000000.a", "", ""}, "missing_signature"},
		{"x", call{"POST", "crc_token=a", "", ""}, "missing_signature"},
	} {
		t.Run(test.scheme, func(t *testing.T) {
			r := newRig(t, documentWithToken(test.scheme))
			result := r.Send(test.call.to("s", "t=SECRET-token"))
			if test.reason != "" {
				result.Expect(401, test.reason)
				return
			}
			result.Expect(200, "").ExpectLogged(`"outcome":"accepted"`)
		})
	}
}

func TestASourceThatAwaitsItsKeyRefusesEveryEvent(t *testing.T) {
	for scheme, handshake := range map[string]call{
		"notion":    {"POST", "", "", notionOffer},
		"asana":     {"POST", "", "X-Hook-Secret: secret_OFFERED", ""},
		"mailchimp": {"GET", "", "", ""},
	} {
		t.Run(scheme, func(t *testing.T) {
			r := newRig(t, documentOf(scheme, withToken))
			r.Send(handshake.to("s", "t=SECRET-token")).Expect(200, "")

			from := r.Sender("s")
			from.Key = "secret_OFFERED"
			r.Send(r.Sign(from, delivery)).Expect(503, "misconfigured").ExpectLogged("no key yet", "hookgate keys set s")
			r.Send(call{"POST", "", "", "{}"}.to("s")).Expect(401, "missing_signature")

			// An attacker must not be able to fire the alarm for a misconfigured source.
			from.Token = "wrong"
			r.Send(r.Sign(from, delivery)).Expect(401, "bad_token")
			if len(r.queued) > 0 {
				t.Error("an event is queued")
			}

			newRig(t, documentOf(scheme, `"keys": {}`)).Send(handshake.to("s")).Expect(503, "misconfigured").ExpectLogged("needs a static token")
		})
	}
}

func TestNotionsKeyIsLoggedOnlySealedAndNeverAdopted(t *testing.T) {
	offer := call{"POST", "t=SECRET-token", "", notionOffer}
	r := newRig(t, documentWithToken("notion", withSealingKey))
	result := r.Send(offer.to("s")).Expect(200, "").ExpectNotLogged("OFFERED", "SECRET")

	var line struct{ Sealed string }
	if err := json.Unmarshal([]byte(result.Log), &line); err != nil {
		t.Fatal(err)
	}
	from := r.Sender("s")
	if key, err := from.Source.Unseal(line.Sealed); key != "secret_OFFERED" {
		t.Errorf("unsealed %q, %v", key, err)
	}
	other := newRig(t, documentWithToken("notion", strings.Replace(withSealingKey, "-sealing", "-another", 1)))
	if _, err := other.Sender("s").Source.Unseal(line.Sealed); err == nil {
		t.Error("another sealingKey opens it")
	}

	r.Send(r.Sign(from, delivery)).Expect(200, "")
	from.Key = "secret_OFFERED"
	r.Send(r.Sign(from, delivery)).Expect(401, "bad_signature")

	newRig(t, documentWithToken("notion")).Send(offer.to("s")).Expect(200, "").ExpectLogged("sealingKey").ExpectNotLogged(`"sealed"`, "OFFERED")
	newRig(t, documentOf("notion", withKey, withSealingKey)).Send(offer.to("s")).Expect(200, "").ExpectLogged("behind a token").ExpectNotLogged(`"sealed"`, "OFFERED")
}

func TestWithoutASignatureTheTokenIsCheckedBeforeTheBodyIsParsed(t *testing.T) {
	event := call{"POST", "", "", `{"id": "FROM-BODY", "event": {"triggerUuid": "FROM-BODY"}}`}
	for _, scheme := range []string{"event-grid", "cloudevents", "monday"} {
		t.Run(scheme, func(t *testing.T) {
			r := newRig(t, documentWithToken(scheme))
			r.Send(event.to("s")).Expect(401, "missing_token").ExpectNotLogged("FROM-BODY")
			r.Send(event.to("s", "t=wrong")).Expect(401, "bad_token").ExpectNotLogged("FROM-BODY")
			r.Send(event.to("s", "t=SECRET-token")).Expect(200, "").ExpectLogged("FROM-BODY")
		})
	}
}

func TestASealingKeyIsChecked(t *testing.T) {
	for document, want := range map[string]string{
		documentWithToken("asana", withSealingKey):                                                          "only for the scheme notion",
		documentWithToken("notion", `"sealingKey": "short"`):                                                "at least 32",
		documentOf("notion", withSealingKey, `"keys": {"current": "SECRET-sealing-0123456789-0123456789"}`): "unlike every key",
	} {
		newRig(t, document).Send(call{method: "POST"}.to("s")).Expect(503, "misconfigured").ExpectLogged(want).ExpectNotLogged("SECRET")
	}
}

func TestTheResponseToXsHandshakeCannotSignAnEvent(t *testing.T) {
	r := newRig(t, `{"sources": {
		"x":     {"scheme": "x", "keys": {"current": "SECRET-key-0123456789"}},
		"shop":  {"scheme": "shopify", "keys": {"current": "SECRET-other", "previous": " SECRET-key-0123456789"}},
		"apart": {"scheme": "shopify", "keys": {"current": "SECRET-other"}}
	}}`)
	var response struct {
		Token string `json:"response_token"`
	}
	result := r.Send(call{"GET", "crc_token=12345", "", ""}.to("x")).Expect(200, "")
	if err := json.Unmarshal([]byte(result.Body), &response); err != nil {
		t.Fatal(err)
	}

	r.Send(call{"POST", "", "X-Twitter-Webhooks-Signature: " + response.Token, "12345"}.to("x")).Expect(401, "bad_signature").ExpectLogged("crc_token").ExpectNotLogged("SignedRefused")
	r.Send(r.Sign(r.Sender("x"), sender.Delivery{Body: []byte("[1]")})).Expect(401, "malformed_signature").ExpectLogged("JSON object")
	mac := strings.TrimPrefix(response.Token, "sha256=")
	r.Send(call{"POST", "", "X-Shopify-Hmac-Sha256: " + mac, "12345"}.to("shop")).Expect(401, "bad_signature").ExpectLogged("crc_token").ExpectNotLogged("SignedRefused")
	if len(r.queued) > 0 {
		t.Error("an event is queued")
	}

	r.Send(r.Sign(r.Sender("x"), delivery)).Expect(200, "")
	r.Send(r.Sign(r.Sender("shop"), delivery)).Expect(200, "")
	r.Send(r.Sign(r.Sender("apart"), sender.Delivery{Body: []byte("12345")})).Expect(200, "")
}

func TestEveryItemOfAGraphBatchNeedsTheClientState(t *testing.T) {
	const good, old = `{"clientState": "SECRET-key-0123456789"}`, `{"clientState": "SECRET-old-0123456789"}`
	r := newRig(t, documentOf("microsoft-graph", `"keys": {"current": "SECRET-key-0123456789", "previous": "SECRET-old-0123456789"}`))
	for body, reason := range map[string]string{
		`{"value": [` + good + `,` + good + `]}`:                                            "",
		`{"value": [` + good + `,` + old + `]}`:                                             "",
		`{"value": [{"lifecycleEvent": "missed", "clientState": "SECRET-key-0123456789"}]}`: "",

		`{"value": []}`:                                                              "missing_signature",
		`{"value": [` + good + `, {}]}`:                                              "missing_signature",
		`{"value": [` + good + `, {"clientState": null}]}`:                           "missing_signature",
		`{"value": [` + good + `, {"clientState": "no"}]}`:                           "bad_signature",
		`{"value": [{"clientState": "no"}, ` + good + `]}`:                           "bad_signature",
		`{"value": [` + good + `], "Value": [{}]}`:                                   "malformed_signature",
		`{"value": [{"clientState": "SECRET-key-0123456789", "clientstate": "no"}]}`: "malformed_signature",
	} {
		result := r.Send(call{"POST", "", "", body}.to("s")).ExpectNotLogged("SECRET")
		if reason == "" {
			result.Expect(200, "")
		} else {
			result.Expect(401, reason)
		}
	}
	if len(r.queued) != 3 {
		t.Errorf("%d events are queued", len(r.queued))
	}

	logsItsKey := documentOf("microsoft-graph", withKey, `"id": "json:value.0.clientState"`)
	newRig(t, logsItsKey).Send(call{method: "POST"}.to("s")).Expect(503, "misconfigured").ExpectLogged("holds a secret")
}

func TestTheIDAndTypeOfSendersWithAHandshake(t *testing.T) {
	const event = `{"id": "e1", "type": "made"}`
	for _, test := range []struct {
		scheme, body string
		header       http.Header
		id, kind     string
	}{
		{"event-grid", `[{"id": "e1", "eventType": "made"}]`, nil, "e1", "made"},
		{"event-grid", event, nil, "e1", "made"},
		{"event-grid", "[" + event + "]", nil, "e1", "made"},
		{"cloudevents", event, nil, "e1", "made"},
		{"cloudevents", event, http.Header{"Ce-Id": {"e2"}, "Ce-Type": {"sent"}}, "e2", "sent"},
		{"monday", `{"event": {"triggerUuid": "e1", "type": "made"}}`, nil, "e1", "made"},
		{"notion", event, nil, "e1", "made"},
		{"mailchimp", "type=subscribe&data%5Bid%5D=1", nil, "", "subscribe"},
	} {
		r := newRig(t, documentWithToken(test.scheme))
		from, d := r.Sender("s"), sender.Delivery{Body: []byte(test.body), Header: test.header}
		r.Send(r.Sign(from, d)).Expect(200, "")
		got := r.queued[0].Delivery
		if test.id != "" && got.ID != test.id || got.Type != test.kind || strings.Contains(fmt.Sprint(got), "SECRET") {
			t.Errorf("%s: the envelope has %+v", test.scheme, got)
		}
		from.Token = "wrong"
		r.Send(r.Sign(from, d)).Expect(401, "bad_token")
	}
}
