package verify

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"strings"
)

// shortestSecret catches a key that was cut off. The standard asks for 24 bytes.
const shortestSecret = 16

// Standard is Standard Webhooks, and Svix. It covers the id, a timestamp and
// the body. A whsec_ key verifies v1 (HMAC) signatures and a whpk_ key v1a
// (Ed25519) ones, which a whsk_ key also makes.
type Standard struct{}

// Name returns "standard".
func (Standard) Name() string { return "standard" }

func (Standard) decodeKey(text string) (key, error) {
	kind, encoded, _ := strings.Cut(text, "_")
	if kind != "whsec" && kind != "whpk" && kind != "whsk" {
		kind, encoded = "whsec", text
	}
	raw, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	switch {
	case err != nil:
		return key{}, errors.New("the key is not whsec_ or whpk_ followed by Base64: look for quotes around it, or a part that is missing")
	case kind == "whpk":
		return ed25519PublicKey(raw)
	case kind == "whsk":
		return ed25519PrivateKey(raw)
	case len(raw) < shortestSecret:
		return key{}, errors.New("the key decodes to fewer than 16 bytes: copy all of it")
	}
	return hmacKey(raw)
}

func (Standard) parse(r Request) (proof, error) {
	family := "Webhook-"
	if header(r.Header, "Webhook-Signature") == "" && header(r.Header, "Svix-Signature") != "" {
		family = "Svix-"
	}
	list, err := signatureHeader(r.Header, family+"Signature")
	if err != nil {
		return proof{}, err
	}
	p := proof{headers: []string{"Webhook-Signature", "Svix-Signature"}, id: header(r.Header, family+"Id"), body: r.Body}
	if p.id == "" {
		return proof{}, refuse(ErrMalformedSignature, "there is no %sId header", family)
	}
	timestamp := header(r.Header, family+"Timestamp")
	if p.signedAt, err = parseTimestamp(timestamp); err != nil {
		return proof{}, err
	}
	p.prefix = []byte(p.id + "." + timestamp + ".")
	for entry := range strings.FieldsSeq(list) {
		p.macs = appendSignature(p.macs, entry, "v1,", decodeBase64, sha256.Size)
		p.ed25519s = appendSignature(p.ed25519s, entry, "v1a,", decodeBase64, ed25519.SignatureSize)
	}
	return p, checkCount(family+"Signature", p)
}

func (Standard) check(a *audit, p proof) Result {
	a.show("id", p.id)
	a.fresh(p.signedAt)
	return Result{ID: p.id}
}

func (Standard) sign(k key, m Message) (http.Header, error) {
	timestamp := formatTimestamp(m.Time)
	prefix := []byte(m.ID + "." + timestamp + ".")
	var signature string
	switch {
	case k.private != nil:
		signature = "v1a," + base64.StdEncoding.EncodeToString(ed25519.Sign(k.private, append(prefix, m.Body...)))
	case k.public != nil:
		return nil, errors.New("a whpk_ key is public, and cannot sign")
	default:
		signature = "v1," + base64.StdEncoding.EncodeToString(k.mac(prefix, m.Body))
	}
	return headers("Webhook-Id", m.ID, "Webhook-Timestamp", timestamp, "Webhook-Signature", signature), nil
}
