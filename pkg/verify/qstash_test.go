package verify_test

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"example.com/hookgate/pkg/verify"
)

func qstashClaims() change {
	sum := sha256.Sum256(body)
	return change{
		"iss": "Upstash", "sub": hookURL, "aud": "", "jti": "jwt_1", "body": base64.URLEncoding.EncodeToString(sum[:]),
		"iat": now.Unix(), "nbf": now.Unix(), "exp": now.Unix() + 300,
	}
}

func qstashRequest(token string) verify.Request {
	return verify.Request{
		URL:    mustURL(hookURL),
		Header: http.Header{"Upstash-Signature": {token}, "Upstash-Message-Id": {"msg_1"}},
		Body:   body,
	}
}

func qstashWith(changes change) verify.Request {
	return qstashRequest(makeJWT(hs256, currentKey, qstashClaims(), changes))
}

func TestQStashResult(t *testing.T) {
	v := newVerifier(t, verify.QStash{}, pair)
	for label, key := range pair {
		got, err := v.Verify(qstashRequest(makeJWT(hs256, key, qstashClaims(), nil)))
		if err != nil || got.Key != label || got.ID != "msg_1" || got.Nonce != "jwt_1" {
			t.Errorf("under %s: got %+v, %v", label, got, err)
		}
	}
}

func TestQStashClaims(t *testing.T) {
	sum := sha256.Sum256(body)
	for name, test := range map[string]struct {
		change change
		want   verify.Reason
	}{
		"hash without padding":  {change{"body": base64.RawURLEncoding.EncodeToString(sum[:])}, ""},
		"nbf is Go's zero time": {change{"nbf": -62135596800}, ""},
		"only what is required": {change{"nbf": nil, "iat": nil, "jti": nil, "aud": nil}, ""},
		"fractional time":       {change{"exp": float64(now.Unix()) + 1.5}, ""},
		"late within leeway":    {change{"exp": now.Unix() - 29}, ""},
		"early within leeway":   {change{"nbf": now.Unix() + 30}, ""},
		"late":                  {change{"exp": now.Unix() - 30}, verify.ErrExpired},
		"exp is zero":           {change{"exp": 0}, verify.ErrExpired},
		"exp is absurd":         {change{"exp": -1e300}, verify.ErrExpired},
		"nbf ahead":             {change{"nbf": now.Unix() + 31}, verify.ErrNotYetValid},
		"iat ahead":             {change{"iat": now.Unix() + 31}, verify.ErrNotYetValid},
		"nbf is absurd":         {change{"nbf": 1e300}, verify.ErrNotYetValid},
		"another issuer":        {change{"iss": "upstash"}, verify.ErrWrongIssuer},
		"another URL":           {change{"sub": hookURL + "/"}, verify.ErrWrongSubject},
		"empty URL":             {change{"sub": ""}, verify.ErrWrongSubject},
		"empty hash":            {change{"body": ""}, verify.ErrBodyMismatch},
		"hash with a tail":      {change{"body": base64.RawURLEncoding.EncodeToString(sum[:]) + "!"}, verify.ErrBodyMismatch},
		"no iss":                {change{"iss": nil}, verify.ErrMalformedSignature},
		"no sub":                {change{"sub": nil}, verify.ErrMalformedSignature},
		"no exp":                {change{"exp": nil}, verify.ErrMalformedSignature},
		"no body":               {change{"body": nil}, verify.ErrMalformedSignature},
		"EXP is not exp":        {change{"exp": nil, "EXP": now.Unix() + 60}, verify.ErrMalformedSignature},
		"exp is text":           {change{"exp": "1900000000"}, verify.ErrMalformedSignature},
		"body is a number":      {change{"body": 7}, verify.ErrMalformedSignature},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := newVerifier(t, verify.QStash{}, pair).Verify(qstashWith(test.change))
			expectReason(t, err, test.want)
		})
	}
}

func TestAClaimOfTheWrongTypeIsNamed(t *testing.T) {
	_, err := newVerifier(t, verify.QStash{}, pair).Verify(qstashWith(change{"nbf": "0"}))
	expectReason(t, err, verify.ErrMalformedSignature)
	expectErrorText(t, err, "nbf of its usual type")
}

func TestQStashForgeries(t *testing.T) {
	good := makeJWT(hs256, currentKey, qstashClaims(), nil)
	hs512, _ := jwt.NewWithClaims(jwt.SigningMethodHS512, jwt.MapClaims(qstashClaims())).SignedString([]byte(currentKey))
	none, _ := jwt.NewWithClaims(jwt.SigningMethodNone, jwt.MapClaims(qstashClaims())).SignedString(jwt.UnsafeAllowNoneSignatureType)
	for name, test := range map[string]struct {
		token string
		want  verify.Reason
	}{
		"no header":                   {"", verify.ErrMissingSignature},
		"not a JWT":                   {"nonsense", verify.ErrMalformedSignature},
		"header sent twice":           {good + "," + good, verify.ErrMalformedSignature},
		"over 8 KiB":                  {makeJWT(hs256, currentKey, qstashClaims(), change{"x": strings.Repeat("x", 8<<10)}), verify.ErrMalformedSignature},
		"HS512":                       {hs512, verify.ErrMalformedSignature},
		"alg none":                    {none, verify.ErrMalformedSignature},
		"another alg over a good MAC": {makeJWT(`{"alg":"RS256"}`, currentKey, qstashClaims(), nil), verify.ErrMalformedSignature},
		"crit":                        {makeJWT(`{"alg":"HS256","crit":null}`, currentKey, qstashClaims(), nil), verify.ErrMalformedSignature},
		"another key":                 {makeJWT(hs256, "sig_other", qstashClaims(), nil), verify.ErrBadSignature},
		"the unset next key":          {makeJWT(hs256, "", qstashClaims(), nil), verify.ErrBadSignature},
		"bad claims are not read":     {makeJWT(hs256, "sig_other", qstashClaims(), change{"exp": "x"}), verify.ErrBadSignature},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := newVerifier(t, verify.QStash{}, verify.Keys{"current": currentKey, "next": ""}).Verify(qstashRequest(test.token))
			expectReason(t, err, test.want)
		})
	}
}

func TestTheReasonComesFromTheKeyThatMatched(t *testing.T) {
	_, err := newVerifier(t, verify.QStash{}, pair).Verify(qstashWith(change{"exp": now.Unix() - 95}))
	expectReason(t, err, verify.ErrExpired)
	expectErrorText(t, err, "1m35s ago")
	if refusal, _ := errors.AsType[*verify.Error](err); refusal.Key != "current" {
		t.Errorf("Key = %q, want current", refusal.Key)
	}
}

func TestTheRawBodyIsAlwaysHashed(t *testing.T) {
	for _, other := range [][]byte{nil, []byte(`{"n":1}`), []byte(`{"n": 1}` + "\n")} {
		r := qstashWith(nil)
		r.Body = other
		_, err := newVerifier(t, verify.QStash{}, pair).Verify(r)
		expectReason(t, err, verify.ErrBodyMismatch)
	}
}

func TestHeadersAreFoundInAnyCase(t *testing.T) {
	for _, name := range []string{"upstash-signature", "UPSTASH-SIGNATURE"} {
		r := qstashWith(nil)
		r.Header = http.Header{name: r.Header["Upstash-Signature"]}
		_, err := newVerifier(t, verify.QStash{}, pair).Verify(r)
		expectReason(t, err, "")
	}
}
