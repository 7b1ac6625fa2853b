package verify_test

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"example.com/hookgate/pkg/verify"
)

const hubHeader = "x-other-name-webhooks-signature"

var hub = verify.Sensedia{Issuer: "acme", Subscriber: "sub-1"}

func hubJWT(changes change) []byte {
	claims := change{"iss": "acme", "sub": "sub-1", "jti": "tx-1", "iat": now.Unix(), "c_hash": fmt.Sprintf("%x", sha256.Sum256(body))}
	return []byte(makeJWT(`{"typ":"JWT","alg":"HS256"}`, currentKey, claims, changes))
}

func hubRequest(changes change) verify.Request {
	return verify.Request{Header: http.Header{hubHeader: {base64.StdEncoding.EncodeToString(hubJWT(changes))}}, Body: body}
}

func TestSensediaClaims(t *testing.T) {
	for name, test := range map[string]struct {
		change change
		want   verify.Reason
	}{
		"upper-case hash":       {change{"c_hash": fmt.Sprintf("%X", sha256.Sum256(body))}, ""},
		"old within leeway":     {change{"iat": now.Unix() - 329}, ""},
		"old":                   {change{"iat": now.Unix() - 330}, verify.ErrExpired},
		"exp does not extend":   {change{"iat": now.Unix() - 330, "exp": now.Unix() + 999}, verify.ErrExpired},
		"exp shortens":          {change{"exp": now.Unix() - 60}, verify.ErrExpired},
		"ahead":                 {change{"iat": now.Unix() + 31}, verify.ErrNotYetValid},
		"in milliseconds":       {change{"iat": now.UnixMilli()}, verify.ErrNotYetValid},
		"another customer":      {change{"iss": "other"}, verify.ErrWrongIssuer},
		"no customer":           {change{"iss": nil}, verify.ErrWrongIssuer},
		"another subscriber":    {change{"sub": "other"}, verify.ErrWrongSubject},
		"another body":          {change{"c_hash": fmt.Sprintf("%x", sha256.Sum256(nil))}, verify.ErrBodyMismatch},
		"hash with a tail":      {change{"c_hash": fmt.Sprintf("%xz", sha256.Sum256(body))}, verify.ErrBodyMismatch},
		"no iat":                {change{"iat": nil}, verify.ErrMalformedSignature},
		"no jti":                {change{"jti": nil}, verify.ErrMalformedSignature},
		"no c_hash":             {change{"c_hash": nil}, verify.ErrMalformedSignature},
		"jti of the wrong type": {change{"jti": 7}, verify.ErrMalformedSignature},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := newVerifier(t, hub, pair).Verify(hubRequest(test.change))
			expectReason(t, err, test.want)
		})
	}
}

func TestSensediaEncodingsShareAFingerprint(t *testing.T) {
	token := hubJWT(change{"x": "pad"})
	fingerprints := map[string]bool{}
	for _, encoded := range []string{
		string(token), base64.StdEncoding.EncodeToString(token), base64.RawURLEncoding.EncodeToString(token),
	} {
		got, err := newVerifier(t, hub, pair).Verify(verify.Request{Header: http.Header{hubHeader: {encoded}}, Body: body})
		if err != nil || got.ID != "tx-1" {
			t.Fatalf("got %+v, %v", got, err)
		}
		fingerprints[got.Fingerprint()] = true
	}
	other, _ := newVerifier(t, hub, pair).Verify(hubRequest(nil))
	if len(fingerprints) != 1 || fingerprints[other.Fingerprint()] {
		t.Errorf("one token has the fingerprints %v, and another has %s", fingerprints, other.Fingerprint())
	}
}

func TestSensediaSettings(t *testing.T) {
	anyone := verify.Sensedia{Issuer: verify.Unchecked, Subscriber: verify.Unchecked}
	_, err := newVerifier(t, anyone, pair, verify.WithMaxAge(time.Hour)).
		Verify(hubRequest(change{"iss": "x", "sub": nil, "iat": now.Unix() - 3000}))
	expectReason(t, err, "")

	two := hubRequest(nil)
	two.Header.Set("x-second-webhooks-signature", "junk")
	_, err = newVerifier(t, anyone, pair).Verify(two)
	expectReason(t, err, verify.ErrMalformedSignature)

	anyone.Header = hubHeader
	_, err = newVerifier(t, anyone, pair).Verify(two)
	expectReason(t, err, "")

	anyone.Header = "x-third-webhooks-signature"
	_, err = newVerifier(t, anyone, pair).Verify(two)
	expectReason(t, err, verify.ErrMissingSignature)
}

func TestSensediaRefusesATokenThatNamesNoSubscriber(t *testing.T) {
	_, err := newVerifier(t, hub, pair).Verify(hubRequest(change{"sub": nil}))
	if !errors.Is(err, verify.ErrWrongSubject) {
		t.Errorf("got %v, want %v", err, verify.ErrWrongSubject)
	}
}
