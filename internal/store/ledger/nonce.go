package ledger

import (
	"cmp"
	"context"

	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/internal/store/dynamo"
	"example.com/hookgate/pkg/event"
)

// ClaimNonce binds e's nonce to e's id and body. It reports false if the nonce first came with
// another id or body, which means that a captured request was altered and sent again.
func (l *Ledger) ClaimNonce(ctx context.Context, e event.Envelope) (bool, error) {
	pk := "nonce#" + e.Source + "#" + digest.Hex(e.Nonce)
	schemeID := digest.Hex(cmp.Or(e.SchemeID, e.ID))
	expiry := l.now().Add(retention)

	// Every release stores the hash of the event's id as the holder, so old and new workers compare
	// the same value. An old item has no schemeId or bodySha256, so the condition allows that.
	item := newItem(pk, digest.Hex(e.ID), expiry)
	item["schemeId"] = dynamo.String(schemeID)
	item["bodySha256"] = dynamo.String(e.BodySHA256)
	if e.IDPlace != "" {
		item["idPlace"] = dynamo.String(e.IDPlace)
	}
	const isFreeOrSameEvent = isFree + " OR (holder = :holder" +
		" AND (attribute_not_exists(schemeId) OR schemeId = :schemeId)" +
		" AND (attribute_not_exists(bodySha256) OR bodySha256 = :bodySha256))"
	values := dynamo.Item{":schemeId": item["schemeId"], ":bodySha256": item["bodySha256"]}
	claimed, err := l.putIf(ctx, item, isFreeOrSameEvent, values)
	if claimed || err != nil {
		return claimed, err
	}

	// A change to the source's id setting gives the same request a second id. So each setting may
	// bind the nonce once, provided that the scheme's own id and the body are unchanged.
	first, err := l.get(ctx, pk)
	if err != nil {
		return false, err
	}
	sameSchemeID := cmp.Or(dynamo.StringAt(first, "schemeId"), dynamo.StringAt(first, "holder")) == schemeID
	sameBody := cmp.Or(dynamo.StringAt(first, "bodySha256"), e.BodySHA256) == e.BodySHA256
	settingChanged := dynamo.StringAt(first, "idPlace") != e.IDPlace
	if sameSchemeID && sameBody && settingChanged {
		return l.claim(ctx, pk+"#"+digest.Hex(e.IDPlace), digest.Hex(e.ID), expiry)
	}
	return false, nil
}
