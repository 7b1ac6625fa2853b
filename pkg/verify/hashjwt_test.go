package verify_test

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"net/http"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"example.com/hookgate/pkg/verify"
)

func hexHash(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

// signClaims returns a JWT of the claims with those changes.
func signClaims(method jwt.SigningMethod, key any, header, claims, changes change) string {
	all := maps.Clone(claims)
	maps.Copy(all, changes)
	maps.DeleteFunc(all, func(_ string, value any) bool { return value == nil })
	token := jwt.NewWithClaims(method, jwt.MapClaims(all))
	maps.Copy(token.Header, header)
	return must(token.SignedString(key))
}

const statusBody = `{"message_uuid": "m1", "status": "delivered"}`

// A hashJWT describes a sender whose header holds a JWT with the body's hash.
type hashJWT struct {
	scheme, header, prefix, hashClaim string
	claims                            change
}

var (
	netlifyJWT = hashJWT{"netlify", "X-Webhook-Signature", "", "sha256", change{"iss": "netlify", "sha256": hexHash(statusBody)}}
	vonageJWT  = hashJWT{"vonage", "Authorization", "Bearer ", "payload_hash", change{
		"iss": "Vonage", "iat": now.Unix(), "jti": "j1", "api_key": "a1", "payload_hash": hexHash(statusBody),
	}}
	messageBirdJWT = hashJWT{"messagebird", "MessageBird-Signature-JWT", "", "payload_hash", change{
		"iss": "MessageBird", "nbf": now.Unix(), "exp": now.Unix() + 60, "jti": "j1", "url_hash": hexHash(hookURL), "payload_hash": hexHash(statusBody),
	}}
)

func (s hashJWT) request(method jwt.SigningMethod, header, changes change) verify.Request {
	token := signClaims(method, []byte(currentKey), header, s.claims, changes)
	return verify.Request{URL: mustURL(hookURL), Header: http.Header{s.header: {s.prefix + token}}, Body: []byte(statusBody)}
}

func (s hashJWT) with(changes change) verify.Request {
	return s.request(jwt.SigningMethodHS256, nil, changes)
}

func (s hashJWT) check(t *testing.T, r verify.Request, want verify.Reason) verify.Result {
	t.Helper()
	result, err := newVerifier(t, schemeWith(s.scheme, nil), pair).Verify(r)
	expectReason(t, err, want)
	return result
}

func TestAJWTWithTheBodysHash(t *testing.T) {
	for _, s := range []hashJWT{netlifyJWT, vonageJWT, messageBirdJWT} {
		t.Run(s.scheme, func(t *testing.T) {
			s.check(t, s.with(nil), "")
			s.check(t, s.with(change{"iss": "other"}), verify.ErrWrongIssuer)
			s.check(t, s.with(change{"iss": nil}), verify.ErrMalformedSignature)
			s.check(t, s.with(change{"exp": now.Unix() - 60}), verify.ErrExpired)
			s.check(t, s.with(change{s.hashClaim: hexHash("{}")}), verify.ErrBodyMismatch)
			s.check(t, s.with(change{s.hashClaim: ""}), verify.ErrBodyMismatch)
			s.check(t, s.with(change{s.hashClaim: 1}), verify.ErrMalformedSignature)
			s.check(t, s.request(jwt.SigningMethodHS256, change{"alg": "none"}, nil), verify.ErrMalformedSignature)
			s.check(t, s.request(jwt.SigningMethodHS256, change{"crit": []string{"b64"}}, nil), verify.ErrMalformedSignature)
			s.check(t, s.request(jwt.SigningMethodHS512, nil, nil), reasonIf(s.scheme != "messagebird", verify.ErrMalformedSignature))
			s.check(t, verify.Request{Body: []byte(statusBody)}, verify.ErrMissingSignature)

			scheme := schemeWith(s.scheme, nil)
			_, err := newVerifier(t, scheme, verify.Keys{"current": nextKey}).Verify(s.with(nil))
			expectReason(t, err, verify.ErrBadSignature)

			ours := s.with(nil)
			ours.Header = must(verify.Sign(scheme, currentKey, verify.Message{URL: hookURL, Body: ours.Body, Time: now}))
			s.check(t, ours, "")
		})
	}
}

func TestVonagesRetriesAreAcceptedForADay(t *testing.T) {
	s := vonageJWT
	got := s.check(t, s.with(change{"iat": now.Add(-24 * time.Hour).Unix()}), "")
	if got.ID != "m1" || got.Nonce != "j1" {
		t.Errorf("got %+v", got)
	}
	s.check(t, s.with(change{"iat": now.Add(-26 * time.Hour).Unix()}), verify.ErrExpired)
	s.check(t, s.with(change{"iat": now.Unix() + 60}), verify.ErrNotYetValid)
	s.check(t, s.with(change{"iat": nil}), verify.ErrMalformedSignature)
	s.check(t, s.with(change{"payload_hash": nil}), verify.ErrMalformedSignature)
}

func TestMessageBirdSignsTheURLAndMayHaveNoBody(t *testing.T) {
	s := messageBirdJWT
	s.check(t, s.request(jwt.SigningMethodHS384, nil, nil), "")
	s.check(t, s.request(jwt.SigningMethodHS384, change{"alg": "HS256"}, nil), verify.ErrMalformedSignature)
	s.check(t, s.with(change{"nbf": now.Unix() + 45}), verify.ErrNotYetValid)
	s.check(t, s.with(change{"payload_hash": nil}), verify.ErrBodyMismatch)
	for _, claim := range []string{"jti", "nbf", "exp", "url_hash"} {
		s.check(t, s.with(change{claim: nil}), verify.ErrMalformedSignature)
	}
	emptied := s.with(nil)
	emptied.Body = nil
	s.check(t, emptied, verify.ErrBodyMismatch)

	report := s.with(change{"payload_hash": nil, "url_hash": hexHash(hookURL + "?status=sent&id=a+b")})
	report.Method, report.Body = http.MethodGet, nil
	report.URL = mustURL(hookURL + "?id=a%20b&status=sent")
	s.check(t, report, verify.ErrWrongSubject)
	report.UnorderedQuery = true
	if got := s.check(t, report, ""); got.Nonce != "j1" {
		t.Errorf("got %+v", got)
	}
	report.URL = mustURL(hookURL + "?id=a%20b&status=failed")
	s.check(t, report, verify.ErrWrongSubject)
	report.URL = nil
	s.check(t, report, verify.ErrWrongSubject)
}
