package dedupe

import (
	"cmp"

	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

// Keys identify an event among those of all sources. For an envelope that has a dedupe key and is
// not a replay, all of them except Legacy are equal.
type Keys struct {
	// Event is the same for every duplicate and every replay of the event. The history uses it.
	Event string
	// Run is Event for the original and its duplicates, and is new for each replay. The ledger
	// keeps each destination's lease and done marker under it.
	Run string
	// Lease is the key of the Go handler's lease and done marker. It differs from Run only for an
	// envelope without a dedupe key, where it is the key that the first release used.
	Lease string
	// Legacy, if set, is the key under which another release may have marked this event done.
	Legacy string
	// LegacyIsPerDestination is true if that release also kept a done marker for each destination.
	LegacyIsPerDestination bool
	// WebhookID is the input to the webhook-id header. It is Event, except for "replay --as-new".
	WebhookID string
}

// KeysOf returns the keys of the event in e.
func KeysOf(e event.Envelope) Keys {
	var keys Keys
	if e.DedupeKey == "" {
		keys = keysFromIDAndBody(e)
	} else {
		keys = keysFromDedupeKey(e)
	}
	keys.Run = keys.Event
	keys.WebhookID = keys.Event
	if e.ReplayAsNew {
		keys.WebhookID += e.Replay
	}
	if e.Replay == "" {
		return keys
	}
	// A replay must run although the event is done, so it gets a key that has no done marker yet.
	replayKey := keys.Event + "#replay#" + digest.Hex(e.Replay)
	return Keys{Event: keys.Event, Run: replayKey, Lease: replayKey, WebhookID: keys.WebhookID}
}

func keysFromDedupeKey(e event.Envelope) Keys {
	key := withSource(e, e.DedupeKey)
	keys := Keys{Event: key, Lease: key}
	sender, knownScheme := sendersByScheme()[e.Scheme]
	change, ruleChanged := ruleChanges[e.Scheme]
	switch {
	case e.SchemeID != "":
		// The id is from the source's id setting. A legacy key could match an equal scheme's id.
	case ruleChanged:
		keys.Legacy = withSource(e, change.otherKey(e))
		keys.LegacyIsPerDestination = true
	case sender.Identity == verify.UnsignedID && (e.Path != "" || e.Query != ""):
		// A legacy key has no path or query, so it could match another hook's event.
	case knownScheme:
		keys.Legacy = idAndBodyKey(e)
	}
	return keys
}

// keysFromIDAndBody is for an envelope without a dedupe key. Either its scheme needs none, or the
// first release queued it. In the second case it must also match the key that it would get today.
func keysFromIDAndBody(e event.Envelope) Keys {
	sender, knownScheme := sendersByScheme()[e.Scheme]
	if hasTypeInHeader(sender) { // A type in the body is not needed for the key.
		e.Type = TypeOf(event.Event{Delivery: e.Delivery})
	}
	keys := Keys{Lease: idAndBodyKey(e)}
	todaysKey := schemeKey(sender, e.Delivery, func() string { return e.BodySHA256 })
	if knownScheme && todaysKey != "" {
		keys.Legacy = withSource(e, todaysKey)
	}
	keys.Event = cmp.Or(keys.Legacy, keys.Lease)
	return keys
}

func withSource(e event.Envelope, key string) string { return e.Source + "#" + digest.Hex(key) }

func idAndBodyKey(e event.Envelope) string { return withSource(e, e.ID) + "#" + e.BodySHA256 }

// A ruleChange is how an earlier release identified a preset's events, and how this one does.
type ruleChange struct{ former, current verify.Sender }

// ruleChanges is indexed by scheme. The ledger and the queues may have keys from both rules. These
// schemes always get a dedupe key. Without one, Keys.Event would be the legacy key, which several
// events can share under the former rule.
var ruleChanges = map[string]ruleChange{
	"circleci": {
		former:  verify.Sender{Identity: verify.UniqueID},
		current: verify.Sender{Identity: verify.SignedID},
	},
	"linear": {
		former:  verify.Sender{Identity: verify.UnsignedID},
		current: verify.Sender{Identity: verify.UnsignedID, UniqueBody: true},
	},
}

// otherKey returns e's dedupe key under the rule that e was not queued with.
func (c ruleChange) otherKey(e event.Envelope) string {
	bodySHA256 := func() string { return e.BodySHA256 }
	formerKey := schemeKey(c.former, e.Delivery, bodySHA256)
	if e.DedupeKey != formerKey {
		return formerKey
	}
	return schemeKey(c.current, e.Delivery, bodySHA256)
}
