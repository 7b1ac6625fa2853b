package verify

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const (
	messageBirdSignature = "Messagebird-Signature-Jwt"
	messageBirdIssuer    = "MessageBird"
	messageBirdLifetime  = 5 * time.Minute
)

// messageBird is the scheme of MessageBird: a JWT that signs the hashes of the URL and the body, and
// an expiry.
type messageBird struct{}

func (messageBird) Name() string { return "messagebird" }

func (messageBird) about() Sender {
	return Sender{
		Title:    "MessageBird",
		Page:     "https://github.com/messagebird/go-rest-api/tree/master/signature_jwt",
		Evidence: PublishedSignature,
		Note: "This scheme verifies the MessageBird-Signature-JWT header. A status report may be a GET request, " +
			"with the event in its query. The event's ID comes from the JWT, so a retry with a new JWT is " +
			"handled again.",
		SignsURL: true,
		Time:     SignsExpiry,
		Identity: SignedID,
		Key:      KeyForm{Name: "the account's Signing key, from the dashboard's Developer settings", Variable: `message_?bird_(.*_)?sign(ing|ature)_key`},
		Console:  Console{Where: "In MessageBird's dashboard, or when you create a webhook with its API", URLField: "URL", NoHeaders: true},
	}
}

func (b messageBird) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            jwtInHeader(messageBirdSignature, hmacSHA256, hmacSHA384, hmacSHA512),
		check:            b.check,
		sign:             b.sign,
		signatureHeaders: []string{messageBirdSignature},
		decodeKey: func(text string) (decodedKey, error) {
			return hmacKeyFor([]byte(text), hmacSHA256, hmacSHA384, hmacSHA512)
		},
	}, nil
}

func (b messageBird) check(checker *claimChecker, parsed parsedSignature) Result {
	var claims struct {
		registeredClaims
		URLHash  *string `json:"url_hash"`
		BodyHash string  `json:"payload_hash"` // absent if there is no body
	}
	hasRequiredClaims := checker.decodeJWT(parsed, &claims) &&
		checker.requireClaim("iss", claims.Issuer != nil) &&
		checker.requireClaim("jti", claims.ID != "") &&
		checker.requireClaim("nbf", claims.NotBefore != nil) &&
		checker.requireClaim("exp", claims.ExpiresAt != nil) &&
		checker.requireClaim("url_hash", claims.URLHash != nil)
	if !hasRequiredClaims {
		return Result{}
	}
	checker.checkEqual("issuer", ErrWrongIssuer, messageBirdIssuer, *claims.Issuer)
	b.checkURL(checker, *claims.URLHash)
	checker.checkLifetime(claims.registeredClaims)
	if claims.BodyHash != "" || len(checker.Body) > 0 {
		checker.checkBodyHash(claims.BodyHash, hex.DecodeString)
	}
	return Result{Nonce: claims.ID}
}

// checkURL compares the signed hash with the hash of each variant of the called URL.
func (messageBird) checkURL(checker *claimChecker, signedHash string) {
	isSigned := func(url string) bool { return sha256Hex([]byte(url)) == signedHash }
	ok := checker.URL != nil && slices.ContainsFunc(checker.urlVariants(""), isSigned)
	checker.record("subject", ok, ErrWrongSubject, func() (want, got string) {
		got = fmt.Sprintf("the hash %.12q", signedHash)
		if checker.URL == nil {
			return "the public URL, which the caller did not supply", got
		}
		cause := checker.urlRewriteCause()
		if !ok && cause != "" {
			got += " (the likely cause is that " + cause + ")"
		}
		return "the hash of " + redactURL(checker.URL.String()), got
	})
}

func (messageBird) sign(key decodedKey, message Message) (http.Header, error) {
	if message.URL == "" {
		return nil, errors.New("MessageBird signs the URL, and the message has none")
	}
	claims := jwt.MapClaims{
		"iss":      messageBirdIssuer,
		"jti":      rand.Text(),
		"nbf":      message.Time.Unix(),
		"exp":      message.Time.Add(messageBirdLifetime).Unix(),
		"url_hash": sha256Hex([]byte(message.URL)),
	}
	if len(message.Body) > 0 {
		claims["payload_hash"] = sha256Hex(message.Body)
	}
	token, err := signJWT(key, claims)
	return newHeader(messageBirdSignature, token), err
}
