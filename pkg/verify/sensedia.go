package verify

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/golang-jwt/jwt/v5"
)

// Unchecked is a value for [Sensedia.Issuer] or [Sensedia.Subscriber] that turns that check off.
const Unchecked = "(unchecked)"

const (
	// sensediaHeaderSuffix ends the name of the signature header, x-*-webhooks-signature.
	sensediaHeaderSuffix = "-webhooks-signature"

	// Events Hub accepts keys of these lengths, in characters.
	minSensediaKeyLength = 32
	maxSensediaKeyLength = 255
)

// Sensedia is the scheme of Sensedia Events Hub. The signature header holds a Base64-encoded HS256
// JWT that signs the body's SHA-256, the transaction id and the time of signing. The URL is not
// signed. [Result.ID] is the transaction id.
type Sensedia struct {
	// Issuer is the expected customer name, and Subscriber is the expected subscriber id. Both are
	// required: set one to [Unchecked] to accept any value.
	Issuer, Subscriber string
	// Header is the name of the signature header. If it is empty, the request must have exactly one
	// header named x-*-webhooks-signature.
	Header string
}

// Name returns "sensedia".
func (Sensedia) Name() string { return "sensedia" }

func (Sensedia) about() Sender {
	return Sender{
		Title:    "Sensedia Events Hub",
		Page:     "https://docs.sensedia.com",
		Evidence: DocsAlone,
		Time:     SignsTimestamp,
		Identity: SignedID,
		Settings: []string{"issuer", "subscriber", "header"},
		Key: KeyForm{
			Name:     "the mutual key that was typed into the subscriber's Security step",
			Variable: `mutual_(key|secret)|(sensedia|events?_?hub)_((web)?hook_|signing_)?(key|secret)`,
		},
		Console: Console{
			Where:    "In Events Hub, in the subscriber's Security and Topics steps",
			URLField: "Each topic's URL",
			KeyField: "Key",
			Token: &TokenFields{
				InHeader: "Header", InQuery: "Query param", URLField: "URL OAuth", StaticField: "Token SHA-256",
			},
		},
	}
}

// withSettings treats an absent issuer or subscriber as [Unchecked], and an empty one as an error.
func (Sensedia) withSettings(settings map[string]string) (Scheme, error) {
	valueOrUnchecked := func(name string) string {
		if value, ok := settings[name]; ok {
			return strings.TrimSpace(value)
		}
		return Unchecked
	}
	s := Sensedia{
		Issuer:     valueOrUnchecked("issuer"),
		Subscriber: valueOrUnchecked("subscriber"),
		Header:     settings["header"],
	}
	if s.validate() != nil {
		return nil, errors.New("issuer or subscriber is empty: fill it in, or leave the field out to accept any")
	}
	return s, nil
}

func (s Sensedia) validate() error {
	if s.Issuer == "" || s.Subscriber == "" {
		return errors.New("set Sensedia's Issuer and Subscriber, to verify.Unchecked if any value will do")
	}
	return nil
}

func (s Sensedia) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:                s.parse,
		check:                s.check,
		sign:                 s.sign,
		decodeKey:            s.decodeKey,
		validate:             func(Keys) error { return s.validate() },
		matchSignatureHeader: s.isSignatureHeader,
	}, nil
}

func (Sensedia) decodeKey(text string) (decodedKey, error) {
	length := utf8.RuneCountInString(text)
	if length < minSensediaKeyLength || length > maxSensediaKeyLength {
		return decodedKey{}, fmt.Errorf("the key has %d characters, and the hub takes %d to %d",
			length, minSensediaKeyLength, maxSensediaKeyLength)
	}
	return hmacKey([]byte(text))
}

// parse reads the JWT from the signature header, with or without the outer Base64 encoding.
func (s Sensedia) parse(r Request) (parsedSignature, error) {
	name, err := s.signatureHeaderName(r.Header)
	if err != nil {
		return parsedSignature{}, err
	}
	token, err := readSignatureHeader(r.Header, name)
	if err != nil {
		return parsedSignature{}, err
	}
	if !strings.Contains(token, ".") { // a JWT has dots, and Base64 has none
		decoded, err := decodeBase64(token)
		if err != nil {
			return parsedSignature{}, refuse(ErrMalformedSignature, "the signature is neither Base64 nor a JWT")
		}
		token = string(decoded)
	}
	parsed, err := parseJWT(token, hmacSHA256)
	parsed.headers = []string{name}
	return parsed, err
}

func (s Sensedia) isSignatureHeader(name string) bool {
	return strings.EqualFold(name, s.Header) || strings.HasSuffix(strings.ToLower(name), sensediaHeaderSuffix)
}

// signatureHeaderName returns the configured header name, or else the name of the request's only
// x-*-webhooks-signature header. If there is none, it returns that pattern itself, so that the
// refusal for a missing header can name it.
func (s Sensedia) signatureHeaderName(h http.Header) (string, error) {
	if s.Header != "" {
		return s.Header, nil
	}
	var found string
	for name := range h {
		rest, ok := strings.CutPrefix(strings.ToLower(name), "x-")
		if !ok || !strings.HasSuffix(rest, sensediaHeaderSuffix) {
			continue
		}
		if found != "" {
			return "", refuse(ErrMalformedSignature,
				`there are several x-*%s headers: name one as the source's "header"`, sensediaHeaderSuffix)
		}
		found = name
	}
	return cmp.Or(found, "x-*"+sensediaHeaderSuffix), nil
}

// check verifies the JWT's claims: the customer, the subscriber, the age and the body's hash.
func (s Sensedia) check(checker *claimChecker, parsed parsedSignature) Result {
	var claims struct {
		registeredClaims
		Issuer   string  `json:"iss"` // empty if absent, unlike the field that it hides
		Subject  string  `json:"sub"` // likewise
		BodyHash *string `json:"c_hash"`
	}
	hasRequiredClaims := checker.decodeJWT(parsed, &claims) &&
		checker.requireClaim("iat", claims.IssuedAt != nil) &&
		checker.requireClaim("jti", claims.ID != "") &&
		checker.requireClaim("c_hash", claims.BodyHash != nil)
	if !hasRequiredClaims {
		return Result{}
	}
	if s.Issuer != Unchecked {
		checker.checkEqual("issuer", ErrWrongIssuer, s.Issuer, claims.Issuer)
	}
	if s.Subscriber != Unchecked {
		checker.checkEqual("subscriber", ErrWrongSubject, s.Subscriber, claims.Subject)
	}
	// The claim "exp" is optional. It can shorten the maximum age, and never extends it.
	expiry := unixTime(*claims.IssuedAt).Add(checker.clock.maxAge)
	if claims.ExpiresAt != nil && unixTime(*claims.ExpiresAt).Before(expiry) {
		expiry = unixTime(*claims.ExpiresAt)
	}
	checker.checkTimeWindow(claims.validFrom(), expiry)
	checker.checkBodyHash(*claims.BodyHash, hex.DecodeString)
	return Result{ID: claims.ID}
}

// sign returns the header that Events Hub would send with the message.
func (s Sensedia) sign(key decodedKey, message Message) (http.Header, error) {
	token, err := signJWT(key, jwt.MapClaims{
		"iss":    s.Issuer,
		"sub":    s.Subscriber,
		"jti":    message.ID,
		"iat":    message.Time.Unix(),
		"c_hash": sha256Hex(message.Body),
	})
	name := cmp.Or(s.Header, "x-sensedia"+sensediaHeaderSuffix)
	return newHeader(name, base64.StdEncoding.EncodeToString([]byte(token))), err
}
