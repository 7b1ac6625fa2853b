package verify

import (
	"bytes"
	"encoding/asn1"
	"errors"
	"math/big"
	"net/http"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/golang-jwt/jwt/v5"
)

// encodedHS256Header is {"alg":"HS256","typ":"JWT"}. Recognizing this common header saves decoding.
const encodedHS256Header = "eyJhbGciOiJIUzI1NiIsInR5cCI6IkpXVCJ9"

// es256Size is the length of an ES256 signature: r and then s, of 32 bytes each.
const es256Size = 64

// jwtMethods maps each algorithm that can sign a JWT to its name in the header field "alg".
var jwtMethods = map[algorithm]string{
	hmacSHA256: "HS256", hmacSHA384: "HS384", hmacSHA512: "HS512", rsaSHA256: "RS256", ecdsaP256: "ES256",
}

// registeredClaims holds the claims of RFC 7519, for a scheme to embed beside its own. A missing
// claim stays nil, and a claim of the wrong type fails to decode.
type registeredClaims struct {
	Issuer    *string  `json:"iss"`
	Subject   *string  `json:"sub"`
	ID        string   `json:"jti"`
	IssuedAt  *float64 `json:"iat"`
	NotBefore *float64 `json:"nbf"`
	ExpiresAt *float64 `json:"exp"`
}

// parseBearerJWT is [parseJWT] for the token after "Bearer " in the Authorization header.
func parseBearerJWT(h http.Header, allowed ...algorithm) (parsedSignature, error) {
	value, err := readSignatureHeader(h, "Authorization")
	if err != nil {
		return parsedSignature{}, err
	}
	kind, token, _ := strings.Cut(value, " ")
	if !strings.EqualFold(kind, "Bearer") {
		return parsedSignature{}, refuse(ErrMalformedSignature, "the Authorization header is not Bearer and a JWT")
	}
	return parseJWT(strings.TrimSpace(token), allowed...)
}

// jwtInHeader returns the parse function of a scheme whose token is the whole value of a header.
func jwtInHeader(name string, allowed ...algorithm) func(Request) (parsedSignature, error) {
	return func(r Request) (parsedSignature, error) {
		token, err := readSignatureHeader(r.Header, name)
		if err != nil {
			return parsedSignature{}, err
		}
		return parseJWT(token, allowed...)
	}
}

// parseJWT separates a token's signature from the text that it covers, and decodes nothing else. The
// signature's length selects one of the allowed algorithms. The token's own "alg" never does, since
// an attacker can set it.
func parseJWT(token string, allowed ...algorithm) (parsedSignature, error) {
	if strings.Count(token, ".") != 2 {
		return parsedSignature{}, refuse(ErrMalformedSignature, "the signature is not a JWT")
	}
	dot := strings.LastIndexByte(token, '.')
	signature, err := base64URL.DecodeString(token[dot+1:])
	var names []string
	for _, a := range allowed {
		c, ok := jwtCandidate(a, signature)
		if ok && err == nil {
			return parsedSignature{candidates: []candidate{c}, prefix: []byte(token[:dot])}, nil
		}
		names = append(names, jwtMethods[a])
	}
	return parsedSignature{}, refuse(ErrMalformedSignature, "the JWT does not end in an %s signature", strings.Join(names, " or "))
}

// An ecdsaSignature is the ASN.1 form that [keyPairMatcher] uses. A JWT has r and s side by side.
type ecdsaSignature struct{ R, S *big.Int }

// jwtCandidate converts a JWT's signature, and reports whether its length suits the algorithm.
func jwtCandidate(a algorithm, signature []byte) (candidate, bool) {
	if a != ecdsaP256 {
		return candidate{a, signature}, a.isValidLength(signature)
	}
	if len(signature) != es256Size {
		return candidate{}, false
	}
	r, s := signature[:es256Size/2], signature[es256Size/2:]
	der, err := asn1.Marshal(ecdsaSignature{new(big.Int).SetBytes(r), new(big.Int).SetBytes(s)})
	return candidate{a, der}, err == nil
}

// decodeJWTHeader decodes the header of a token from [parseJWT], to find the key that it names. The
// header has not been verified yet.
func decodeJWTHeader(parsed parsedSignature, into any) error {
	header, _, _ := bytes.Cut(parsed.prefix, []byte("."))
	if len(header) > maxHeaderBytes || decodeSegment(header, into) != nil {
		return refuse(ErrMalformedSignature, "the JWT's header is not a JSON object with fields of the usual types")
	}
	return nil
}

// jwtPayload returns the JSON of a token's claims, or nil. It does not verify the token.
func jwtPayload(token []byte) []byte {
	_, rest, _ := bytes.Cut(token, []byte("."))
	segment, _, _ := bytes.Cut(rest, []byte("."))
	payload, err := base64URL.AppendDecode(nil, segment)
	if err != nil {
		return nil
	}
	return payload
}

// decodeJWT checks the header of a token from [parseJWT], and decodes its claims into
// a struct. If it returns false, it has recorded a failure.
func (checker *claimChecker) decodeJWT(parsed parsedSignature, into any) bool {
	header, payload, _ := bytes.Cut(parsed.prefix, []byte("."))
	if checker.report != nil {
		checker.reportJWTClaims(payload)
	}
	signedWith := parsed.candidates[0].algorithm
	if !isValidJWTHeader(header, signedWith) {
		checker.failMalformed("a JWT header with alg "+jwtMethods[signedWith]+" and no crit", "another header")
		return false
	}
	err := decodeSegment(payload, into)
	typeErr, isTypeErr := errors.AsType[*json.SemanticError](err)
	if isTypeErr && typeErr.JSONPointer != "" {
		checker.failMalformed(typeErr.JSONPointer.LastToken()+" of its usual type", "another type")
	} else if err != nil {
		checker.failMalformed("a JSON object", "something else")
	}
	return err == nil
}

// reportJWTClaims adds every claim to the report. It hides the queries of claims that are URLs.
func (checker *claimChecker) reportJWTClaims(payload []byte) {
	var claims map[string]jsontext.Value
	_ = decodeSegment(payload, &claims) // decodeJWT reports a failure
	for name, value := range claims {
		text := strings.Trim(string(value), `"`)
		if name == "aud" || name == "sub" {
			text = redactQuery(text)
		}
		checker.reportClaim(name, text)
	}
}

// isValidJWTHeader reports whether the header names the algorithm and has no critical extensions.
func isValidJWTHeader(header []byte, signedWith algorithm) bool {
	if signedWith == hmacSHA256 && string(header) == encodedHS256Header {
		return true
	}
	var fields map[string]any
	err := decodeSegment(header, &fields)
	_, hasCrit := fields["crit"]
	return err == nil && !hasCrit && fields["alg"] == jwtMethods[signedWith]
}

// checkLifetime checks the time window of a token that has the claim "exp". A scheme that needs
// that claim must require it first.
func (checker *claimChecker) checkLifetime(claims registeredClaims) {
	if claims.ExpiresAt != nil {
		checker.checkTimeWindow(claims.validFrom(), unixTime(*claims.ExpiresAt))
	}
}

// lenientJSON allows invalid UTF-8, and lets the last of repeated names win, as RFC 7519 permits.
var lenientJSON = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))

func decodeSegment(segment []byte, into any) error {
	text, err := base64URL.AppendDecode(nil, segment)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, into, lenientJSON)
}

// validFrom returns the later of the claims "iat" and "nbf", since neither may be in the future.
func (c registeredClaims) validFrom() time.Time {
	var latest float64
	for _, claim := range []*float64{c.IssuedAt, c.NotBefore} {
		if claim != nil {
			latest = max(latest, *claim)
		}
	}
	return unixTime(latest)
}

// unixTime converts Unix seconds to a time. It clamps the value, so that a huge number cannot
// overflow into a plausible time.
func unixTime(seconds float64) time.Time {
	const limit = 1 << 40
	return time.Unix(int64(max(-limit, min(seconds, limit))), 0)
}

// signJWT returns a JWT of the claims, signed with the key's first algorithm.
func signJWT(key decodedKey, claims jwt.MapClaims) (string, error) {
	token := jwt.NewWithClaims(jwt.GetSigningMethod(jwtMethods[key.algorithm()]), claims)
	text, err := token.SigningString()
	if err != nil {
		return "", err
	}
	signature, err := key.sign([]byte(text))
	if err != nil {
		return "", err
	}
	if key.algorithm() == ecdsaP256 {
		var parts ecdsaSignature
		if _, err := asn1.Unmarshal(signature, &parts); err != nil {
			return "", err
		}
		signature = make([]byte, es256Size)
		parts.R.FillBytes(signature[:es256Size/2])
		parts.S.FillBytes(signature[es256Size/2:])
	}
	return text + "." + token.EncodeSegment(signature), nil
}
