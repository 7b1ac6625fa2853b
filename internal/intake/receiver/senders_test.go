package receiver

import (
	"fmt"
	"testing"
	"time"

	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/pkg/event"
)

func TestZendesksTestKeyNeverVerifies(t *testing.T) {
	const key = "dGhpc19zZWNyZXRfaXNfZm9yX3Rlc3Rpbmdfb25seQ=="
	r := newRig(t, `{"sources": {"a": {"scheme": "zendesk", "keys": {"current": "SECRET", "test": "`+key+`"}}}}`)
	from := r.Sender("a")
	r.Send(r.Sign(from, delivery)).Expect(200, "")
	from.Key = key
	r.Send(r.Sign(from, delivery)).Expect(401, "bad_signature").ExpectLogged("published").ExpectNotLogged(key)
}

func TestLinearsRetriesAreLetInForEightHours(t *testing.T) {
	r := newRig(t, oneSource(`"scheme": "linear"`))
	aged := func(age time.Duration) sender.Delivery {
		return sender.Delivery{Body: fmt.Appendf(nil, `{"webhookTimestamp": %d}`, time.Now().Add(-age).UnixMilli())}
	}
	r.Send(r.Sign(r.Sender("a"), aged(7*time.Hour+time.Minute))).Expect(200, "")
	r.Send(r.Sign(r.Sender("a"), aged(8*time.Hour+time.Minute))).Expect(401, "expired")
}

func TestWhichRequestsOfAPresetAreOneEvent(t *testing.T) {
	linear := fmt.Sprintf(`{"webhookTimestamp": %d, "n": `, time.Now().UnixMilli())
	for _, test := range []struct {
		scheme, first, second string
		oneEvent              bool
	}{
		{"circleci", `{"id": "1", "n": 1}`, `{"id": "1", "n": 1}`, true},
		{"circleci", `{"id": "1", "n": 1}`, `{"id": "1", "n": 2}`, false},
		{"linear", linear + "1}", linear + "1}", true}, // each request has a random delivery id
		{"linear", linear + "1}", linear + "2}", false},
		{"gocardless", `{"meta": {"webhook_id": "WB1"}}`, `{"meta": {"webhook_id": "WB1"}}`, true},
		{"gocardless", `{"meta": {"webhook_id": "WB1"}}`, `{"meta": {"webhook_id": "WB1"}, "events": []}`, false},
		{"gocardless", `{"events": []}`, `{"events": []}`, false},
	} {
		r := newRig(t, oneSource(`"scheme": "`+test.scheme+`"`))
		for _, body := range []string{test.first, test.second} {
			r.Send(r.Sign(r.Sender("a"), sender.Delivery{Body: []byte(body)})).Expect(200, "")
		}
		first, second := dedupe.KeysOf(event.Wrap(r.queued[0])), dedupe.KeysOf(event.Wrap(r.queued[1]))
		if (first.Lease == second.Lease) != test.oneEvent || (first.Event == second.Event) != test.oneEvent {
			t.Errorf("%+v: got %+v and %+v", test, first, second)
		}
	}
}

func TestGitLabsEventsHaveATypeAndOktasBatchesHaveNone(t *testing.T) {
	const key = "whsec_SECRET00SECRET00SECRET00SECRET00"
	for scheme, want := range map[string]string{"gitlab": "push", "gitlab-signed": "push", "okta": ""} {
		r := newRig(t, fmt.Sprintf(`{"sources": {"a": {"scheme": %q, "keys": {"current": %q}}}}`, scheme, key))
		body := []byte(`{"object_kind": "push", "eventType": "com.okta.event_hook"}`)
		r.Send(r.Sign(r.Sender("a"), sender.Delivery{Body: body})).Expect(200, "")
		if got := r.queued[0].Type; got != want {
			t.Errorf("%s: got %q, want %q", scheme, got, want)
		}
	}
}
