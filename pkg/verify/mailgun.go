package verify

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/url"
	"time"
)

const mailgunID Place = "json:event-data.id"

// mailgun is the scheme of Mailgun, which signs a time and a one-time token but not the event. An
// event is JSON, and inbound mail is a form.
type mailgun struct{}

func (mailgun) Name() string { return "mailgun" }

func (mailgun) about() Sender {
	return Sender{
		Title:    "Mailgun",
		Page:     "https://documentation.mailgun.com/docs/mailgun/user-manual/webhooks/securing-webhooks",
		Evidence: PublishedSignature,
		Note: "This scheme accepts events and inbound mail. The signature stays in the stored body. Each " +
			"signature is valid only for the first body that the worker sees with it. Mailgun retries for 8 " +
			"hours and may keep the original timestamp, so maxAge is 9h. A retry with a new signature is " +
			"handled again, so check the event's ID in your handler.",
		Unsigned:     "the body",
		SignedFields: "a one-time token",
		InBody:       true,
		MaxAge:       9 * time.Hour,
		Time:         SignsTimestamp,
		Identity:     SignedID,
		Type:         []Place{"json:event-data.event"},
		Key: KeyForm{
			Name:     "the HTTP webhook signing key, which is not the API key",
			Must:     `[\w-]+`,
			Variable: `mailgun_(.*_)?((web_?)?hooks?|signing)_(.*_)?(secret|key)`,
			Mistakes: map[string]string{"pubkey-": "Mailgun's public validation key"},
		},
		Console: Console{Where: "In Mailgun, under Webhooks, or in a route's Forward action", URLField: "URL", NoHeaders: true},
	}
}

func (m mailgun) compile() (*compiledScheme, error) {
	return &compiledScheme{parse: m.parse, check: m.check, signInBody: m.sign, selectors: []Place{mailgunID}}, nil
}

func (m mailgun) parse(r Request) (parsedSignature, error) {
	fields, err := m.readFields(r)
	if err != nil {
		return parsedSignature{}, err
	}
	if fields["signature"] == "" && fields["parent-signature"] == "" {
		return parsedSignature{}, refuse(ErrMissingSignature, "the body has no signature: check the source's scheme")
	}
	// There is no separator, but moving a digit between the time and the token would shift the time
	// by decades.
	timestamp, token := fields["timestamp"], fields["token"]
	parsed := parsedSignature{prefix: []byte(timestamp + token), id: token}
	if parsed.signedAt, err = parseTime(timestamp, unitSeconds); err != nil {
		return parsedSignature{}, err
	}
	parsed.addCandidate(hmacSHA256, fields["signature"], hex.DecodeString)
	// A subaccount's event is also signed with the primary account's key.
	parsed.addCandidate(hmacSHA256, fields["parent-signature"], hex.DecodeString)
	if token == "" || parsed.candidates == nil {
		return parsedSignature{}, refuse(ErrMalformedSignature, "the body has no token, or its signature is not an HMAC-SHA256 in hex")
	}
	return parsed, nil
}

func (mailgun) readFields(r Request) (map[string]string, error) {
	names := []string{"timestamp", "token", "signature", "parent-signature"}
	if !hasJSONObjectStart(r.Body) {
		return readForm(r, names...)
	}
	body, err := readObject(r.Body, "signature")
	if err != nil {
		return nil, err
	}
	signature, err := body.object("signature", names...)
	if err != nil {
		return nil, err
	}
	fields := map[string]string{}
	for _, name := range names {
		if fields[name], err = signature.text(name); err != nil {
			return nil, err
		}
	}
	return fields, nil
}

func (mailgun) check(checker *claimChecker, parsed parsedSignature) Result {
	checker.checkAge(parsed.signedAt)
	return Result{ID: checker.values.At(mailgunID), Nonce: parsed.id}
}

func (mailgun) sign(key decodedKey, message Message) ([]byte, error) {
	timestamp := formatUnixSeconds(message.Time)
	token := rand.Text()
	signature := hex.EncodeToString(key.mac([]byte(timestamp + token)))
	fields := map[string]string{"timestamp": timestamp, "token": token, "signature": signature}

	if hasJSONObjectStart(message.Body) {
		event, err := decodeObjectToSign(message.Body)
		if err != nil {
			return nil, err
		}
		event["signature"] = fields
		return json.Marshal(event)
	}
	form, err := url.ParseQuery(string(message.Body))
	if err != nil || bytes.HasPrefix(message.Body, []byte("--")) {
		return nil, errors.New("the body must be a JSON object or a URL-encoded form, to hold the signature")
	}
	for name, value := range fields {
		form.Set(name, value)
	}
	return []byte(form.Encode()), nil
}

func hasJSONObjectStart(body []byte) bool { return hasPrefix(bytes.TrimLeft(body, jsonSpace), "{") }
