package verify

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"net/http"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const (
	qstashSignatureHeader = "Upstash-Signature"
	qstashMessageIDHeader = "Upstash-Message-Id"
	qstashIssuer          = "Upstash"
	// qstashLifetime is how long QStash's tokens are valid. Only sign uses it.
	qstashLifetime = 5 * time.Minute
)

// QStash is the scheme of Upstash QStash. The header Upstash-Signature holds an HS256 JWT that signs
// the URL, the body's SHA-256 and an expiry.
//
// The method and the message id are not signed. [Result.ID] is the message id, which stays the same
// across retries. [Result.Nonce] is the JWT's own id: use it to detect a captured request that is
// sent again with a different message id.
type QStash struct{}

// Name returns "qstash".
func (QStash) Name() string { return "qstash" }

func (QStash) about() Sender {
	return Sender{
		Title:    "QStash",
		Page:     "https://upstash.com/docs/qstash/howto/signature",
		Evidence: PublishedSignature,
		SignsURL: true,
		Aliases:  []string{"upstash"},
		Time:     SignsExpiry,
		Identity: SignedID,
		Settings: []string{"sync"}, // the current and next keys can be read from QStash's API
		Key: KeyForm{
			Name:     "a signing key, which is sig_ and 28 letters and digits, from QStash's console",
			Prefixes: []string{"sig_"},
			Must:     `sig_[\w+/-]+=*`,
			Usual:    `sig_[A-Za-z0-9]{28}`,
			Variable: `qstash_(current|next)_signing_key`,
			Mistakes: map[string]string{"eyJVc2VySUQi": "QStash's API token"},
			// These are the five key pairs of QStash's development server.
			Published: []string{
				"sig_7kYjw48mhY7kAjqNGcy6cr29RJ6r", "sig_5ZB6DVzB1wjE8S6rZ7eenA8Pdnhs",
				"sig_7GVPjvuwsfqF65iC8fSrs1dfYruM", "sig_5NoELc3EFnZn4DVS5bDs2Nk4b7Ua",
				"sig_6jWGaWRxHsw4vMSPJprXadyvrybF", "sig_7qHbvhmahe5GwfePDiS5Lg3pi6Qx",
				"sig_5T8FcSsynBjn9mMLBsXhpacRovJf", "sig_7GFR4YaDshFcqsxWRZpRB161jguD",
				"sig_7RvLjqfZBvP5KEUimQCE1pvpLuou", "sig_7W3ZNbfKWk5NWwEs3U4ixuQ7fxwE",
			},
		},
		Console: Console{
			Where:        "When you publish to QStash, or in its Request Builder",
			URLField:     "URL",
			HeaderPrefix: "Upstash-Forward-",
		},
	}
}

func (q QStash) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            jwtInHeader(qstashSignatureHeader, hmacSHA256),
		check:            q.check,
		sign:             q.sign,
		signatureHeaders: []string{qstashSignatureHeader},
	}, nil
}

// check verifies the JWT's claims: the issuer, the URL, the lifetime and the body's hash.
func (QStash) check(checker *claimChecker, parsed parsedSignature) Result {
	var claims struct {
		registeredClaims
		BodyHash *string `json:"body"`
	}
	hasRequiredClaims := checker.decodeJWT(parsed, &claims) &&
		checker.requireClaim("iss", claims.Issuer != nil) &&
		checker.requireClaim("sub", claims.Subject != nil) &&
		checker.requireClaim("exp", claims.ExpiresAt != nil) &&
		checker.requireClaim("body", claims.BodyHash != nil)
	if !hasRequiredClaims {
		return Result{}
	}
	checker.checkEqual("issuer", ErrWrongIssuer, qstashIssuer, *claims.Issuer)
	checker.checkURL(*claims.Subject)
	checker.checkLifetime(claims.registeredClaims)
	checker.checkBodyHash(*claims.BodyHash, decodeBase64)
	return Result{ID: headerValue(checker.Header, qstashMessageIDHeader), Nonce: claims.ID}
}

// sign returns the headers that QStash would send with the message.
func (QStash) sign(key decodedKey, message Message) (http.Header, error) {
	if message.URL == "" {
		return nil, errors.New("QStash signs the URL, and the message has none")
	}
	bodyHash := sha256Of(message.Body)
	token, err := signJWT(key, jwt.MapClaims{
		"iss":  qstashIssuer,
		"sub":  message.URL,
		"aud":  "",
		"jti":  "jwt_" + rand.Text(),
		"iat":  message.Time.Unix(),
		"nbf":  message.Time.Unix(),
		"exp":  message.Time.Add(qstashLifetime).Unix(),
		"body": base64.URLEncoding.EncodeToString(bodyHash),
	})
	return newHeader(qstashSignatureHeader, token, qstashMessageIDHeader, message.ID), err
}
