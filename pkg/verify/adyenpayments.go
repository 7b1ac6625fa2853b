package verify

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"
)

const (
	adyenItems = "notificationItems"
	adyenItem  = "NotificationRequestItem"
)

// adyenPayments is the scheme of Adyen's payment webhooks. Each item of a batch has its own HMAC of
// eight of its fields, joined by colons.
type adyenPayments struct{}

func (adyenPayments) Name() string { return "adyen-payments" }

func (adyenPayments) about() Sender {
	return Sender{
		Title:    "Adyen",
		Page:     "https://docs.adyen.com/development-resources/webhooks/secure-webhooks/verify-hmac-signatures",
		Evidence: PublishedSignature,
		Note: "Use this scheme for standard payment webhooks. Only these fields of an item are signed, so trust " +
			"no others: pspReference, originalReference, merchantAccountCode, merchantReference, amount, " +
			"eventCode and success. The signatures stay in the stored body and never expire, so add a token to " +
			"the source. The event's ID and type come from the first item.",
		Unsigned:     "most of the body",
		SignedFields: "eight fields of each item",
		InBody:       true,
		// Older webhooks need this response body, and newer ones accept any.
		Answer:   &Answer{ContentType: "text/plain", Body: "[accepted]"},
		Time:     SignsNoTime,
		Identity: UnsignedID,
		Type:     []Place{"json:" + adyenItems + ".0." + adyenItem + ".eventCode"},
		Key: KeyForm{
			Name:     "the webhook's HMAC key, in hex",
			Must:     `([0-9A-Fa-f]{2})+`,
			Variable: `adyen_(.*_)?hmac(_.*)?`,
		},
		Console: Console{
			Where:     "In Adyen's Customer Area, under Developers, Webhooks, Standard webhook",
			URLField:  "URL",
			Choices:   [][2]string{{"Method", "JSON"}},
			NoHeaders: true,
		},
	}
}

func (a adyenPayments) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:      a.parse,
		check:      func(_ *claimChecker, parsed parsedSignature) Result { return Result{ID: parsed.id} },
		signInBody: a.sign,
		decodeKey:  a.decodeKey,
	}, nil
}

func (adyenPayments) decodeKey(text string) (decodedKey, error) {
	raw, err := decodeKeyText(text, "hex")
	if err != nil {
		return decodedKey{}, err
	}
	return hmacKey(raw)
}

func (a adyenPayments) parse(r Request) (parsedSignature, error) {
	items, err := a.readItems(r.Body)
	if err != nil {
		return parsedSignature{}, err
	}
	batch := make([]parsedSignature, len(items))
	for i, item := range items {
		if item.signature == "" {
			return parsedSignature{}, refuse(ErrMissingSignature,
				"item %d has no additionalData.hmacSignature: generate an HMAC key in the webhook's settings", i+1)
		}
		batch[i] = parsedSignature{prefix: item.signed, id: item.id}
		batch[i].addCandidate(hmacSHA256, item.signature, base64.StdEncoding.DecodeString)
		if batch[i].candidates == nil {
			return parsedSignature{}, refuse(ErrMalformedSignature,
				"the hmacSignature of item %d is not an HMAC-SHA256 in Base64", i+1)
		}
	}
	return joinBatch(batch)
}

// An adyenNotification holds the signed text, the signature and the event id of one item.
type adyenNotification struct {
	signed        []byte
	signature, id string
}

func (a adyenPayments) readItems(body []byte) ([]adyenNotification, error) {
	if len(bytes.TrimSpace(body)) == 0 {
		return nil, nil
	}
	list, err := readBatch(body, adyenItems)
	if err != nil {
		return nil, err
	}
	items := make([]adyenNotification, len(list))
	for i, data := range list {
		if items[i], err = a.readItem(data); err != nil {
			return nil, err
		}
	}
	return items, nil
}

func (adyenPayments) readItem(data []byte) (notification adyenNotification, err error) {
	wrapper, err := readObject(data, adyenItem)
	if err != nil {
		return notification, err
	}
	item, err := wrapper.object(adyenItem, "pspReference", "originalReference", "merchantAccountCode",
		"merchantReference", "amount", "eventCode", "success", "additionalData")
	if err != nil {
		return notification, err
	}
	amount, err := item.object("amount", "value", "currency")
	if err != nil {
		return notification, err
	}
	additional, err := item.object("additionalData", "hmacSignature")
	if err != nil {
		return notification, err
	}

	var signed []string
	texts := map[string]string{}
	for _, field := range []struct {
		object jsonObject
		name   string
	}{
		{item, "pspReference"}, {item, "originalReference"}, {item, "merchantAccountCode"}, {item, "merchantReference"},
		{amount, "value"}, {amount, "currency"}, {item, "eventCode"}, {item, "success"},
	} {
		text, err := field.object.text(field.name)
		if err != nil {
			return notification, err
		}
		// Adyen does not escape colons. If only one field may contain them, the signed text can be
		// split in only one way.
		if field.name != "merchantReference" && strings.Contains(text, ":") {
			return notification, refuse(ErrMalformedSignature,
				"an item's %s has a colon, so text may have moved between the signed fields", field.name)
		}
		signed = append(signed, text)
		texts[field.name] = text
	}
	notification.signed = []byte(strings.Join(signed, ":"))
	notification.id = texts["pspReference"] + ":" + texts["eventCode"] + ":" + texts["success"]
	notification.signature, err = additional.text("hmacSignature")
	return notification, err
}

func (a adyenPayments) sign(key decodedKey, message Message) ([]byte, error) {
	errShape := errors.New(`the body must look like {"notificationItems": [{"NotificationRequestItem": {...}}]}`)
	batch, err := decodeObjectToSign(message.Body)
	if err != nil {
		return nil, errShape
	}
	items, err := a.readItems(message.Body)
	if err != nil {
		return nil, err
	}
	list, _ := batch[adyenItems].([]any)
	if len(list) == 0 {
		return nil, errShape
	}
	for i, entry := range list {
		wrapper, _ := entry.(map[string]any)
		item, ok := wrapper[adyenItem].(map[string]any)
		if !ok {
			return nil, errShape
		}
		additional, ok := item["additionalData"].(map[string]any)
		if !ok {
			additional = map[string]any{}
			item["additionalData"] = additional
		}
		additional["hmacSignature"] = base64.StdEncoding.EncodeToString(key.mac(items[i].signed))
	}
	return json.Marshal(batch)
}
