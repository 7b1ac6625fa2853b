package receiver

import (
	"fmt"
	"testing"

	"example.com/hookgate/internal/local/keypair"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/pkg/verify"
)

func TestSendersWithAnRSAKey(t *testing.T) {
	wix, _ := verify.Lookup("wix")
	private, public := keypair.New(wix)
	r := newRig(t, fmt.Sprintf(`{"sources": {
		"wix": {"scheme": "wix", "keys": {"current": %[1]q}},
		"wise": {"scheme": "wise", "keys": {"current": %[1]q}, "accounts": ["s1"]},
		"kick": {"scheme": "kick", "keys": {"current": %[1]q}, "token": {"type": "static", "in": "query", "name": "t", "keys": {"current": "SECRET-token"}}},
		"open": {"scheme": "kick", "keys": {"current": %[1]q}}
	}}`, public))
	as := func(source string) sender.Sender {
		from := r.Sender(source)
		from.Key = private
		return from
	}
	body := func(text string) sender.Delivery { return sender.Delivery{Body: []byte(text)} }

	r.Send(r.Sign(as("wise"), body(`{"subscription_id": "s2"}`))).Expect(401, "wrong_subject")
	r.Send(r.Sign(as("wise"), body(`{"subscription_id": "00000000-0000-0000-0000-000000000000"}`))).Expect(200, "")
	anotherApps := r.Sign(as("kick"), body("{}"))
	anotherApps.URL.RawQuery = ""
	r.Send(anotherApps).Expect(401, "missing_token")
	anotherApps.URL.Path = "/webhooks/open"
	r.Send(anotherApps).Expect(503, "misconfigured").ExpectLogged("needs a static token")
	if r.queued != nil {
		t.Fatalf("queued %v", r.queued)
	}

	r.Send(r.Sign(as("wix"), body(`{"eventType": "created", "data": "{\"id\": \"e1\", \"entityFqdn\": \"wix.contact\"}"}`))).Expect(200, "")
	if got := r.queued[0]; got.ID != "e1" || got.Type != "created" {
		t.Errorf("queued %+v", got.Delivery)
	}
}
