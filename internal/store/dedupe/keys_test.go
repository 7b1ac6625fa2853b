package dedupe

import (
	"testing"

	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

// released has what the release 237d773 made of presetEvent. The ledger, the
// history and the forwarded webhook-id all derive from eventKey.
var released = map[string]struct{ eventType, key, eventKey string }{
	"circleci":   {"push", "47cc81d6bd24748fff239ac2170b681534de5aa7478765c34276268e510c6bb0", "s#8e4d8a7d61db1f06ec4af9746ea938d68dd4e717b0adcbef5a87b8395dee5b29"},
	"gocardless": {"", "ae738a5ace1c11076d1454b56abf1607849754320169446c037730d089cb0c7e", "s#1ea6e7a42808b8a28febbccc4cd5663c32250d035b7875113608522f57e00e60"},
	"linear":     {"push", "df94d97b11dcee579bec2e46f984b93e6e8d84aac8c59b6ec90a2b535314514c", "s#aab78a1136a0fb76e4feb1819168d426b6a0576b547f601bfb962d957cee57c5"},
	"okta":       {"com.okta.event_hook", "95275a0fca0c654f715f011200cf4d30377e0b3dbde5135f5395a5b7a866f4af", "s#621dbfc6c17a3d718b6331f7a023fa31ddf2a596c7c45d683a830018a9689c8b"},
}

// presetEvent returns an event with the type that today's receiver would find.
func presetEvent(scheme string) event.Event {
	e := sample(scheme)
	e.Body = []byte(`{"type":"push","eventType":"com.okta.event_hook"}`)
	sender, _ := verify.Lookup(scheme)
	e.Type = sender.EventType(nil, e.Body)
	return e
}

func releasedKeys(scheme string) Keys {
	e := presetEvent(scheme)
	e.Type, e.DedupeKey = released[scheme].eventType, released[scheme].key
	return KeysOf(event.Wrap(e))
}

func TestAQueuedEnvelopeKeepsItsKeys(t *testing.T) {
	for scheme, want := range released {
		got := releasedKeys(scheme)
		if got.Lease != want.eventKey || got.Event != want.eventKey || got.Run != want.eventKey || got.WebhookID != want.eventKey {
			t.Errorf("%s: got %+v, want %s", scheme, got, want.eventKey)
		}
	}
}

func TestDuplicatesUnderTheFormerAndTheCurrentRuleMatch(t *testing.T) {
	for _, scheme := range []string{"circleci", "linear"} {
		before, today := releasedKeys(scheme), queued(presetEvent(scheme))
		if today.Legacy != released[scheme].eventKey || before.Legacy != today.Lease {
			t.Errorf("%s: %+v and %+v", scheme, before, today)
		}
	}
}

func TestOktasEventsKeepTheirKeysWithoutAType(t *testing.T) {
	e := presetEvent("okta")
	if got := queued(e); e.Type != "" || got != releasedKeys("okta") {
		t.Errorf("got the type %q and %+v", e.Type, got)
	}
}

func TestCircleCIsEventsOfOneWorkflowShareNoKey(t *testing.T) {
	other := presetEvent("circleci")
	other.Body = []byte(`{"type":"push","status":"canceled"}`)
	a, b := queued(presetEvent("circleci")), queued(other)
	if a.Lease == b.Lease || a.Lease == b.Legacy || a.Event == b.Event || a.Run == b.Run || a.WebhookID == b.WebhookID {
		t.Errorf("%+v and %+v", a, b)
	}
}
