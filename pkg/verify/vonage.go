package verify

import (
	"crypto/rand"
	"encoding/hex"
	"net/http"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const (
	vonageIssuer = "Vonage"
	// vonageMessageID is the same for all statuses of one message. Only their bodies differ.
	vonageMessageID Place = "json:message_uuid"
)

// vonage is the scheme of the Vonage Messages API: a bearer JWT that signs the body's hash and a
// time.
type vonage struct{}

func (vonage) Name() string { return "vonage" }

func (vonage) about() Sender {
	return Sender{
		Title:    "Vonage",
		Aliases:  []string{"nexmo"},
		Page:     "https://developer.vonage.com/en/getting-started/concepts/webhooks",
		Evidence: DocsAlone,
		Note: "Use this scheme for the Messages API. It does not verify the SMS API's sig parameter. The statuses " +
			"of one message share an ID, so a request is a duplicate only if its body is the same too. Vonage " +
			"retries for a day, so maxAge is 25h. Vonage says that an error on its side can leave a callback " +
			"unsigned. Such a callback gets a 401, which Vonage does not retry.",
		MaxAge:   25 * time.Hour,
		Time:     SignsTimestamp,
		Identity: SignedID,
		Type:     []Place{"json:status"},
		Key:      KeyForm{Name: "the account's Signature secret, from the dashboard's API settings", Variable: `(vonage|nexmo)_(.*_)?signature_secret`},
		Console:  Console{Where: "In Vonage's dashboard, under your application's Messages capability", URLField: "Inbound URL and Status URL", NoHeaders: true},
	}
}

func (v vonage) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            v.parse,
		check:            v.check,
		sign:             v.sign,
		signatureHeaders: []string{"Authorization"},
		selectors:        []Place{vonageMessageID},
	}, nil
}

func (vonage) parse(r Request) (parsedSignature, error) { return parseBearerJWT(r.Header, hmacSHA256) }

func (vonage) check(checker *claimChecker, parsed parsedSignature) Result {
	var claims struct {
		registeredClaims
		BodyHash *string `json:"payload_hash"`
	}
	hasRequiredClaims := checker.decodeJWT(parsed, &claims) &&
		checker.requireClaim("iss", claims.Issuer != nil) &&
		checker.requireClaim("iat", claims.IssuedAt != nil) &&
		checker.requireClaim("payload_hash", claims.BodyHash != nil)
	if !hasRequiredClaims {
		return Result{}
	}
	checker.checkEqual("issuer", ErrWrongIssuer, vonageIssuer, *claims.Issuer)
	expiry := *claims.IssuedAt + checker.clock.maxAge.Seconds()
	if claims.ExpiresAt != nil { // Vonage is not known to send one
		expiry = min(expiry, *claims.ExpiresAt)
	}
	checker.checkTimeWindow(claims.validFrom(), unixTime(expiry))
	checker.checkBodyHash(*claims.BodyHash, hex.DecodeString)
	return Result{ID: checker.values.At(vonageMessageID), Nonce: claims.ID}
}

func (vonage) sign(key decodedKey, message Message) (http.Header, error) {
	token, err := signJWT(key, jwt.MapClaims{
		"iss":          vonageIssuer,
		"iat":          message.Time.Unix(),
		"jti":          rand.Text(),
		"payload_hash": sha256Hex(message.Body),
	})
	return newHeader("Authorization", "Bearer "+token), err
}
