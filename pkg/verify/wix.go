package verify

import (
	"bytes"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// wixLifetime is the lifetime of Wix's own tokens, far longer than its two days of retries.
const wixLifetime = 1000 * time.Hour

// wix is the scheme of Wix. The whole body is a JWT, signed with a key that belongs to one app. The
// claim "data" is JSON in a string, and so is the "data" inside it.
type wix struct{}

func (wix) Name() string { return "wix" }

func (wix) about() Sender {
	return Sender{
		Title:    "Wix",
		Page:     "https://dev.wix.com/docs/build-apps/develop-your-app/api-integrations/events-and-webhooks/about-webhooks",
		Evidence: VendorLibrary,
		Note: "The body is a JWT, and your handler receives it unchanged. A legacy event has no ID, so its retry " +
			"is handled again. A retry with a new signature is also handled again. Wix waits only 1.25 s for a " +
			"response.",
		PublicKey: true,
		InBody:    true,
		Time:      SignsExpiry,
		Identity:  SignedID,
		Type:      []Place{"json:eventType"},
		Key:       KeyForm{Name: "the app's public key, from Get Public Key on its Webhooks page", Variable: `wix_(.*_)?public_key`},
		Console:   Console{Where: "In your Wix app's dashboard, under Webhooks", URLField: "Callback URL", NoHeaders: true},
	}
}

func (w wix) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            w.parse,
		check:            w.check,
		signInBody:       w.sign,
		payload:          w.payload,
		decodeKey:        decodeRSAPublicKey,
		decodeSigningKey: decodeRSAPrivateKey,
	}, nil
}

func (wix) parse(r Request) (parsedSignature, error) {
	if len(r.Body) == 0 {
		return parsedSignature{}, refuse(ErrMissingSignature, "there is no body, which is where Wix puts its JWT")
	}
	// The Base64 decoder skips line ends, so an attacker could add them to a captured body to make it
	// look new.
	if bytes.ContainsAny(r.Body, "\r\n") {
		return parsedSignature{}, refuse(ErrMalformedSignature, "the body has a line end, so it is not just a JWT")
	}
	return parseJWT(string(r.Body), rsaSHA256)
}

// payload returns the JSON in the claim "data".
func (wix) payload(body []byte) []byte {
	return []byte(Place("json:data").find(nil, jwtPayload(body)))
}

func (w wix) check(checker *claimChecker, parsed parsedSignature) Result {
	var claims struct {
		registeredClaims
		Data *string `json:"data"`
	}
	hasRequiredClaims := checker.decodeJWT(parsed, &claims) &&
		checker.requireClaim("data", claims.Data != nil) &&
		checker.requireClaim("exp", claims.ExpiresAt != nil)
	if !hasRequiredClaims {
		return Result{}
	}
	checker.checkLifetime(claims.registeredClaims)
	return Result{ID: w.eventID([]byte(*claims.Data))}
}

// eventID returns the event's id, or "" for a legacy event. A legacy event has no entityFqdn, and its
// id may be the id of an entity.
func (wix) eventID(data []byte) string {
	event := []byte(Place("json:data").find(nil, data))
	if Place("json:entityFqdn").find(nil, event) == "" {
		return ""
	}
	return Place("json:id").find(nil, event)
}

// sign returns a JWT whose claim "data" is the message's body.
func (wix) sign(key decodedKey, message Message) ([]byte, error) {
	token, err := signJWT(key, jwt.MapClaims{
		"data": string(message.Body),
		"iat":  message.Time.Unix(),
		"exp":  message.Time.Add(wixLifetime).Unix(),
	})
	return []byte(token), err
}
