package verify

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const (
	qstashSignature = "Upstash-Signature"
	qstashMessageID = "Upstash-Message-Id"
	qstashIssuer    = "Upstash"
	qstashLifetime  = 5 * time.Minute
)

// QStash is Upstash QStash: a JWT that covers the URL, the body's hash and an
// expiry. It covers neither the method nor the message id, so [Result.Nonce]
// carries the token's own id.
type QStash struct{}

// Name returns "qstash".
func (QStash) Name() string { return "qstash" }

func (QStash) parse(r Request) (proof, error) {
	token, err := signatureHeader(r.Header, qstashSignature)
	if err != nil {
		return proof{}, err
	}
	return parseJWT(qstashSignature, token)
}

func (QStash) check(a *audit, p proof) Result {
	c, ok := a.jwt(p)
	ok = ok && a.require("iss", c.Issuer != nil) && a.require("sub", c.Subject != nil) &&
		a.require("exp", c.ExpiresAt != nil) && a.require("body", c.Body != nil)
	if !ok {
		return Result{}
	}
	a.equal("issuer", ErrWrongIssuer, qstashIssuer, *c.Issuer)
	a.url(*c.Subject)
	a.window(c.start(), unixTime(*c.ExpiresAt))
	a.bodyHash(decodeBase64(*c.Body))
	return Result{ID: header(a.Header, qstashMessageID), Nonce: c.ID}
}

func (QStash) sign(k key, m Message) (http.Header, error) {
	if m.URL == "" {
		return nil, errors.New("QStash signs the URL, and the message has none")
	}
	sum := sha256.Sum256(m.Body)
	token, err := signJWT(k, jwt.MapClaims{
		"iss":  qstashIssuer,
		"sub":  m.URL,
		"aud":  "",
		"jti":  "jwt_" + rand.Text(),
		"iat":  m.Time.Unix(),
		"nbf":  m.Time.Unix(),
		"exp":  m.Time.Add(qstashLifetime).Unix(),
		"body": base64.URLEncoding.EncodeToString(sum[:]),
	})
	if err != nil {
		return nil, err
	}
	return headers(qstashSignature, token, qstashMessageID, m.ID), nil
}
