package verify

import (
	"bytes"
	"errors"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/golang-jwt/jwt/v5"
)

// kinde is the scheme of Kinde. The whole body is a JWT, signed with a key that belongs to one Kinde
// business.
type kinde struct{ jwksURL keySetURL }

func (kinde) Name() string { return "kinde" }

func (kinde) about() Sender {
	return Sender{
		Title:    "Kinde",
		Page:     "https://docs.kinde.com/integrate/webhooks/about-webhooks/",
		Evidence: DocsAlone,
		Note: "Set jwksUrl to https://YOUR-KINDE-DOMAIN/.well-known/jwks.json. The body is a JWT, and your app " +
			"receives it unchanged.",
		InBody:    true,
		PublicKey: true,
		KeySource: FetchedKeys,
		Time:      SignsNoTime,
		Identity:  UniqueID,
		Type:      []Place{"json:type"},
		Settings:  []string{"jwksUrl"},
		Key:       KeyForm{Name: "a public key or a certificate in PEM, if it is not to be fetched"},
		Console:   Console{Where: "In Kinde, under Settings, Webhooks", URLField: "Endpoint URL", NoHeaders: true},
	}
}

func (kinde) withSettings(settings map[string]string) (Scheme, error) {
	return kinde{jwksURL: keySetURL(strings.TrimSpace(settings["jwksUrl"]))}, nil
}

func (k kinde) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            k.parse,
		check:            k.check,
		validate:         k.jwksURL.validate,
		findKeys:         k.jwksURL.findKeys,
		payload:          jwtPayload,
		signInBody:       k.sign,
		decodeKey:        decodeRSAPublicKey,
		decodeSigningKey: decodePrivateKey,
	}, nil
}

func (kinde) parse(r Request) (parsedSignature, error) {
	token := bytes.TrimSpace(r.Body)
	if len(token) == 0 {
		return parsedSignature{}, refuse(ErrMissingSignature, "the body is empty, and must be a JWT")
	}
	return parseJWT(string(token), rsaSHA256)
}

func (kinde) check(checker *claimChecker, parsed parsedSignature) Result {
	var claims struct {
		registeredClaims
		EventID string `json:"event_id"`
		Type    string `json:"type"`
	}
	// The same keys sign every user's sign-in token. Those tokens do not have these claims.
	hasRequiredClaims := checker.decodeJWT(parsed, &claims) &&
		checker.requireClaim("event_id", claims.EventID != "") &&
		checker.requireClaim("type", claims.Type != "")
	if !hasRequiredClaims {
		return Result{}
	}
	checker.checkLifetime(claims.registeredClaims)
	return Result{ID: claims.EventID}
}

// sign uses the body's members as the claims, with defaults for the required ones.
func (kinde) sign(key decodedKey, message Message) ([]byte, error) {
	claims := jwt.MapClaims{"event_id": message.ID, "type": "user.created"}
	if json.Unmarshal(message.Body, &claims) != nil {
		return nil, errors.New("the body must be a JSON object, whose members become the token's claims")
	}
	token, err := signJWT(key, claims)
	return []byte(token), err
}
