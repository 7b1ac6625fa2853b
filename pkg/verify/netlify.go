package verify

import (
	"encoding/hex"
	"net/http"

	"github.com/golang-jwt/jwt/v5"
)

const (
	netlifySignature = "X-Webhook-Signature"
	netlifyIssuer    = "netlify"
)

// netlify is the scheme of Netlify's notifications: a JWT that signs the body's hash, and no time.
type netlify struct{}

func (netlify) Name() string { return "netlify" }

func (netlify) about() Sender {
	return Sender{
		Title:    "Netlify",
		Page:     "https://docs.netlify.com/deploy/deploy-notifications/",
		Evidence: DocsAlone,
		Note: "The signature format comes from third-party descriptions. The id in the body identifies the deploy " +
			"and is shared by all its events, so hookgate does not use it.",
		Time:     SignsNoTime,
		Identity: UnsignedID,
		Type:     []Place{"header:X-Netlify-Event"},
		Key:      KeyForm{Name: "the notification's JWS secret token", Variable: `netlify_(.*_)?(jws|webhook)_(secret|token)`},
		Console: Console{
			Where:     "In Netlify, under Project configuration, Notifications",
			URLField:  "URL to notify",
			KeyField:  "JWS secret token",
			NoHeaders: true,
		},
	}
}

func (n netlify) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            jwtInHeader(netlifySignature, hmacSHA256),
		check:            n.check,
		sign:             n.sign,
		signatureHeaders: []string{netlifySignature},
	}, nil
}

func (netlify) check(checker *claimChecker, parsed parsedSignature) Result {
	var claims struct {
		registeredClaims
		BodyHash *string `json:"sha256"`
	}
	hasRequiredClaims := checker.decodeJWT(parsed, &claims) &&
		checker.requireClaim("iss", claims.Issuer != nil) &&
		checker.requireClaim("sha256", claims.BodyHash != nil)
	if !hasRequiredClaims {
		return Result{}
	}
	checker.checkEqual("issuer", ErrWrongIssuer, netlifyIssuer, *claims.Issuer)
	checker.checkLifetime(claims.registeredClaims) // Netlify is not known to send "exp"
	checker.checkBodyHash(*claims.BodyHash, hex.DecodeString)
	return Result{}
}

func (netlify) sign(key decodedKey, message Message) (http.Header, error) {
	token, err := signJWT(key, jwt.MapClaims{"iss": netlifyIssuer, "sha256": sha256Hex(message.Body)})
	return newHeader(netlifySignature, token), err
}
