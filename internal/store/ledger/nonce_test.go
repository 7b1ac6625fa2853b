package ledger

import (
	"testing"

	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/pkg/event"
)

func TestANonceAcrossAChangeOfTheSourcesID(t *testing.T) {
	plain := func(id string) event.Delivery { return event.Delivery{ID: id} }
	custom := func(selector, id, schemeID string) event.Delivery {
		return event.Delivery{IDPlace: selector, ID: id, SchemeID: schemeID}
	}
	type claims = []event.Delivery
	r := newRig(t, nil)
	for name, test := range map[string]struct{ accepted, dropped claims }{
		"added":   {claims{plain("msg_1"), custom("header:a", "7", "msg_1")}, claims{custom("header:a", "7", "msg_2"), custom("header:a", "8", "msg_1"), custom("header:a", "msg_1", "msg_2"), plain("msg_2")}},
		"removed": {claims{custom("json:a", "7", "msg_1"), plain("msg_1")}, claims{plain("msg_2"), plain("7")}},
		"changed": {claims{custom("json:a", "7", "msg_1"), custom("json:b", "8", "msg_1")}, claims{custom("json:b", "8", "msg_2")}},
		"kept":    {claims{custom("header:a", "7", "msg_1")}, claims{custom("header:a", "7", "msg_2"), custom("header:a", "8", "msg_1"), custom("header:a", "msg_1", "")}},
	} {
		expect := func(deliveries claims, want bool) {
			for _, d := range deliveries {
				d.Source, d.Nonce = "jobs", name
				if got, err := r.ClaimNonce(t.Context(), event.Envelope{Delivery: d, BodySHA256: digest.Hex("")}); got != want || err != nil {
					t.Errorf("%s: %+v: got %t, %v", name, d, got, err)
				}
			}
		}
		expect(test.accepted, true)
		expect(test.dropped, false)
		expect(test.accepted, true) // the worker's retries

		// A release without the id setting compares only the id.
		if won, err := r.claim(t.Context(), "nonce#jobs#"+digest.Hex(name), digest.Hex(test.accepted[0].ID), r.now.Add(retention)); !won || err != nil {
			t.Errorf("%s: an older worker would drop the first message: %v", name, err)
		}
	}
}

func TestANonceBelongsToItsFirstBody(t *testing.T) {
	r := newRig(t, nil)
	// An earlier release has claimed this nonce, and stored only the id.
	_, err := r.claim(t.Context(), "nonce#mail#"+digest.Hex("old"), digest.Hex("e1"), r.now.Add(retention))
	r.must(err)

	for i, test := range []struct {
		nonce, idPlace, id, body string
		want                     bool
	}{
		{"new", "", "e1", "first", true},
		{"new", "", "e1", "altered", false},
		{"new", "json:a", "7", "altered", false},
		{"new", "json:a", "e1", "altered", false},
		{"new", "json:a", "7", "first", true},
		{"new", "", "e1", "first", true},
		{"signed again", "", "e1", "altered", true},
		{"old", "", "e2", "first", false},
		{"old", "json:a", "7", "first", true},
		{"old", "", "e1", "first", true},
	} {
		d := event.Delivery{Source: "mail", Nonce: test.nonce, IDPlace: test.idPlace, ID: test.id}
		if test.idPlace != "" {
			d.SchemeID = "e1"
		}
		got, err := r.ClaimNonce(t.Context(), event.Envelope{Delivery: d, BodySHA256: digest.Hex(test.body)})
		if got != test.want || err != nil {
			t.Errorf("claim %d, %+v: got %t, %v", i, test, got, err)
		}
	}
}
