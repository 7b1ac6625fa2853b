package receiver

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/hookgate/internal/operator/sender"
)

const login = `"keys": {"current": "hooks:SECRET:password"}`

func documentWithSource(fields string) string { return `{"sources": {"a": {` + fields + `}}}` }

func TestBrevoGetsA429WhereOthersGetA503(t *testing.T) {
	for scheme, status := range map[string]int{"brevo": 429, "postmark": 503} {
		r := newRig(t, documentWithSource(`"scheme": "`+scheme+`", `+login))
		r.fault = queueIsDown
		r.Send(r.Sign(r.Sender("a"), delivery)).Expect(status, "unavailable")
		r.Send(httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)).Expect(401, "missing_signature")

		misconfigured := newRig(t, documentWithSource(`"scheme": "`+scheme+`"`))
		misconfigured.Send(httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)).Expect(status, "misconfigured")
	}
	for agent, status := range map[string]int{"SendinBlue Webhook": 429, "Postmark": 503} {
		request := httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)
		request.Header.Set("User-Agent", agent)
		newRig(t, "not JSON").Send(request).Expect(status, "misconfigured")
	}
}

func TestOnlyTheSchemeBasicSendsWWWAuthenticate(t *testing.T) {
	for scheme, want := range map[string]bool{"basic": true, "postmark": false} {
		r := newRig(t, documentWithSource(`"scheme": "`+scheme+`", `+login))
		got := r.Send(httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)).Expect(401, "missing_signature")
		if strings.HasPrefix(got.Headers["www-authenticate"], "Basic realm=") != want {
			t.Errorf("%s: got %v", scheme, got.Headers)
		}
	}
}

func TestASourceWithOnlyAToken(t *testing.T) {
	const token = `"token": {"type": %q, "in": %q, "name": "key", "keys": {"current": "SECRET-of-32-characters-or-even-more"}}`
	for _, place := range []string{"query", "header"} {
		r := newRig(t, documentWithSource(`"scheme": "token", `+fmt.Sprintf(token, "static", place)))
		from := r.Sender("a")
		r.Send(r.Sign(from, delivery)).Expect(200, "").ExpectNotLogged("SECRET")
		if kept := fmt.Sprint(r.queued[0].Delivery); strings.Contains(kept, "SECRET") {
			t.Errorf("the envelope has %s", kept)
		}
		from.Token = "wrong"
		r.Send(r.Sign(from, delivery)).Expect(401, "bad_token")
		r.Send(httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)).Expect(401, "missing_token")
	}
	for fields, cause := range map[string]string{
		`"maxBody": 9`:                                       "needs a static token",
		fmt.Sprintf(token, "dynamic", "query"):               "needs a static token",
		login + ", " + fmt.Sprintf(token, "static", "query"): "has no keys",
	} {
		r := newRig(t, documentWithSource(`"scheme": "token", `+fields))
		r.Send(httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)).Expect(503, "misconfigured").ExpectLogged(cause)
	}
}

func TestIdsAndTypesOfUnsignedBodies(t *testing.T) {
	const hexKey = `"keys": {"current": "6b6579"}`
	for _, test := range []struct{ scheme, keys, body, id, kind string }{
		{"postmark", login, `{"RecordType": "Bounce", "MessageID": "m1"}`, "", "Bounce"},
		{"brevo", login, `{"event": "delivered", "id": "m1"}`, "", "delivered"},
		{"pipedrive", login, `{"meta": {"action": "create", "id": "m1"}}`, "", "create"},
		{"chargebee", login, `{"id": "ev_1", "event_type": "payment_failed"}`, "ev_1", "payment_failed"},
		{"azure-devops", login, `{"id": "g1", "eventType": "git.push"}`, "g1", "git.push"},
		{"mailgun", hexKey, `{"event-data": {"id": "e1", "event": "opened"}}`, "e1", "opened"},
		{"mailgun", hexKey, `subject=Hi`, "", ""},
		{"mercado-pago", hexKey, `{"action": "payment.created", "data": {"id": "m1"}}`, "", "payment.created"},
		{"adyen-payments", hexKey, `{"notificationItems": [{"NotificationRequestItem": {"pspReference": "p", "eventCode": "REFUND", "success": "true"}}]}`, "p:REFUND:true", "REFUND"},
	} {
		fields := `"scheme": "` + test.scheme + `", ` + test.keys
		r := newRig(t, documentWithSource(fields))
		r.Send(r.Sign(r.Sender("a"), sender.Delivery{Body: []byte(test.body)})).Expect(200, "")
		if got := r.queued[0]; got.Type != test.kind || got.ID == "m1" || test.id != "" && got.ID != test.id {
			t.Errorf("%s: got %+v", test.scheme, got.Delivery)
		}
		unique := newRig(t, documentWithSource(fields+`, "id": "json:id", "uniqueId": true`))
		unique.Send(httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)).ExpectLogged("uniqueId needs an id in a signed body")
	}
}
