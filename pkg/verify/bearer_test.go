package verify_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"example.com/hookgate/pkg/verify"
)

const (
	keySetURL   = "https://issuer.example/keys"
	entraTenant = "11111111-2222-3333-4444-555555555555"
)

var oidcSettings = map[string]string{"jwksUrl": keySetURL, "issuer": "https://issuer.example", "audience": "hooks", "accounts": "robot-0\nrobot-1"}

func keySetOf(id string, k *rsa.PrivateKey) string {
	return fmt.Sprintf(`{"keys": [{"kty": "oct", "kid": %q}, 7, {"kty": "RSA", "kid": %[1]q, "e": "AQAB", "n": %q}]}`, id, base64.RawURLEncoding.EncodeToString(k.N.Bytes()))
}

func issuedToken(method jwt.SigningMethod, k any, head, changes change) string {
	claims := jwt.MapClaims{"iss": "https://issuer.example", "aud": "hooks", "sub": "robot-1", "exp": now.Add(24 * time.Hour).Unix()}
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, v any) bool { return v == nil })
	token := jwt.NewWithClaims(method, claims)
	maps.Copy(token.Header, head)
	return must(token.SignedString(k))
}

func withBearer(token string) verify.Request {
	return verify.Request{URL: mustURL(hookURL + "?token=hush"), Header: http.Header{"Authorization": {"Bearer " + token}}, Body: body}
}

func bearerRequest(k *rsa.PrivateKey, keyID string, changes change) verify.Request {
	return withBearer(issuedToken(jwt.SigningMethodRS256, k, change{"kid": keyID}, changes))
}

func newIssuer(t *testing.T) (*fakeWeb, *verify.Verifier) {
	web := newFakeWeb(keySetURL, keySetOf("k1", vendorKey()))
	return web, web.verifier(t, "oidc", oidcSettings, nil)
}

func TestOIDCChecksEachClaimAfterOneFetch(t *testing.T) {
	web, v := newIssuer(t)
	expectVerify(t, v, bearerRequest(attackerKey(), "k1", change{"sub": "robot-2"}), verify.ErrBadSignature)
	expectVerify(t, v, bearerRequest(vendorKey(), "k1", change{"aud": []string{"other", "hooks"}}), "")
	for want, all := range map[verify.Reason][]change{
		verify.ErrWrongIssuer:        {{"iss": "https://issuer.example/"}},
		verify.ErrWrongSubject:       {{"aud": "other"}, {"aud": []string{"other"}}, {"sub": "robot-2"}, {"sub": "robot-0\nrobot-1"}, {"sub": ""}},
		verify.ErrExpired:            {{"exp": now.Unix() - 31}},
		verify.ErrNotYetValid:        {{"nbf": now.Unix() + 31}},
		verify.ErrMalformedSignature: {{"exp": nil}, {"aud": nil}, {"iss": nil}, {"sub": nil}, {"aud": 7}, {"exp": "soon"}},
	} {
		for _, changes := range all {
			t.Run(fmt.Sprint(changes), func(t *testing.T) { expectVerify(t, v, bearerRequest(vendorKey(), "k1", changes), want) })
		}
	}
	public := vendorPublicPEM()
	expectVerify(t, v, bearerRequest(attackerKey(), "k1", nil), verify.ErrBadSignature)
	expectVerify(t, v, withBearer(issuedToken(jwt.SigningMethodHS256, []byte(public), nil, nil)), verify.ErrMalformedSignature)
	expectVerify(t, v, withBearer(issuedToken(jwt.SigningMethodRS256, vendorKey(), change{"crit": []string{"x"}}, nil)), verify.ErrMalformedSignature)
	expectVerify(t, v, withBearer(issuedToken(jwt.SigningMethodRS256, attackerKey(), change{"jku": "https://attacker.example"}, nil)), verify.ErrBadSignature)
	web.expectRequests(t, 1)
}

func TestOIDCAcceptsES256(t *testing.T) {
	k := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	point, encode := must(k.PublicKey.Bytes()), base64.RawURLEncoding.EncodeToString
	web := newFakeWeb(keySetURL, fmt.Sprintf(`{"keys": [{"kty": "EC", "crv": "P-256", "x": %q, "y": %q}]}`, encode(point[1:33]), encode(point[33:])))
	v := web.verifier(t, "oidc", oidcSettings, nil)
	expectVerify(t, v, withBearer(issuedToken(jwt.SigningMethodES256, k, nil, nil)), "")
	expectVerify(t, v, withBearer(issuedToken(jwt.SigningMethodES256, k, change{"alg": "RS256"}, nil)), verify.ErrMalformedSignature)
}

func TestKeysRotateWhileAnAttackerNamesUnknownKeyIDs(t *testing.T) {
	web, v := newIssuer(t)
	for i := range 20 {
		expectVerify(t, v, bearerRequest(attackerKey(), fmt.Sprint("x", i), nil), verify.ErrBadSignature)
	}
	web.expectRequests(t, 1)
	web.pages[keySetURL] = keySetOf("k2", vendorKey())
	web.wait(10 * time.Second)
	expectVerify(t, v, bearerRequest(attackerKey(), "y", nil), verify.ErrBadSignature)
	expectVerify(t, v, bearerRequest(vendorKey(), "k2", nil), "")
	expectVerify(t, v, bearerRequest(vendorKey(), "k1", nil), verify.ErrBadSignature)
	web.expectRequests(t, 2)

	web.pages[keySetURL] = keySetOf("k3", attackerKey())
	web.wait(15 * time.Minute)
	expectVerify(t, v, bearerRequest(vendorKey(), "k2", nil), verify.ErrBadSignature)
}

func TestACachedKeyIsUsedForSixHoursOfAnOutage(t *testing.T) {
	web, v := newIssuer(t)
	expectVerify(t, v, bearerRequest(vendorKey(), "k1", nil), "")
	clear(web.pages)
	web.wait(time.Hour)
	expectVerify(t, v, bearerRequest(vendorKey(), "k1", nil), "")
	expectVerify(t, v, bearerRequest(vendorKey(), "k2", nil), verify.ErrUnavailable)
	web.expectRequests(t, 2)
	web.wait(5 * time.Hour)
	expectVerify(t, v, bearerRequest(vendorKey(), "k1", nil), verify.ErrUnavailable)
}

func TestAFailedFetchIsNotRetriedWithinTheInterval(t *testing.T) {
	good := keySetOf("k1", vendorKey())
	page := func(text string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) }
	}
	for cause, handler := range map[string]http.HandlerFunc{
		"status 302":             func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/moved", http.StatusFound) },
		"status 404":             http.NotFound,
		"deadline exceeded":      func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"more than 262144 bytes": page(good + strings.Repeat(" ", 256<<10)),
		"not a JSON key set":     page("<html>"),
		"no RS256 key":           page(strings.Replace(good, `"e":`, `"use": "enc", "e":`, 1)),
	} {
		synctest.Test(t, func(t *testing.T) {
			web, v := newIssuer(t)
			web.handler = handler
			request, began := bearerRequest(vendorKey(), "k1", nil), time.Now()
			for range 2 {
				_, err := v.Verify(request)
				expectReason(t, err, verify.ErrUnavailable)
				expectErrorText(t, err, cause)
			}
			if took := time.Since(began); took > 3*time.Second {
				t.Errorf("%s: it took %s", cause, took)
			}
			web.expectRequests(t, 1)
			web.handler = nil
			web.wait(10 * time.Second)
			expectVerify(t, v, request, "")
		})
	}
}

func TestACancelledRequestDoesNotEndTheSharedFetch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		web, v := newIssuer(t)
		web.handler = func(w http.ResponseWriter, _ *http.Request) {
			time.Sleep(2 * time.Second)
			fmt.Fprint(w, web.pages[keySetURL])
		}
		request := bearerRequest(vendorKey(), "k1", nil)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := v.VerifyContext(ctx, request)
		expectReason(t, err, verify.ErrUnavailable)
		var others sync.WaitGroup
		for range 4 {
			others.Go(func() {
				if _, err := v.Verify(request); err != nil {
					t.Error(err)
				}
			})
		}
		others.Wait()
		web.expectRequests(t, 1)
	})
}

func TestTheMiddlewareResponds503IfTheKeyCannotBeFetched(t *testing.T) {
	web, v := newIssuer(t)
	clear(web.pages)
	request, response := httptest.NewRequest(http.MethodPost, "/", nil), httptest.NewRecorder()
	request.Header = bearerRequest(vendorKey(), "k1", nil).Header
	verify.Middleware{Verifier: v}.Wrap(http.NotFoundHandler()).ServeHTTP(response, request)
	if response.Code != http.StatusServiceUnavailable || !strings.Contains(response.Body.String(), "unavailable") {
		t.Errorf("got %d %s", response.Code, response.Body)
	}
}

func TestGoogleNeedsAVerifiedEmailAndFindsEachProductsID(t *testing.T) {
	const email = "push@project.iam.gserviceaccount.com"
	web := newFakeWeb("https://www.googleapis.com/oauth2/v3/certs", keySetOf("k1", vendorKey()))
	v := web.verifier(t, "google", map[string]string{"accounts": email}, nil)
	push := func(changes change) verify.Request {
		claims := change{"iss": "accounts.google.com", "aud": hookURL + "?token=hush", "email": email, "email_verified": true}
		maps.Copy(claims, changes)
		request := bearerRequest(vendorKey(), "k1", claims)
		request.Body = []byte(`{"message": {"messageId": "77"}}`)
		return request
	}
	for want, header := range map[string]http.Header{
		"77":                                nil,
		"task-1":                            {"X-Cloudtasks-Taskname": {"task-1"}},
		"42@9.5":                            {"X-Cloudtasks-Taskname": {"42"}, "X-Cloudtasks-Tasketa": {"9.5"}},
		"4815162342108150042":               {"X-Cloudtasks-Taskname": {"4815162342108150042"}, "X-Cloudtasks-Tasketa": {"9.5"}},
		"nightly@2001-01-01T00:00:00-07:00": {"X-Cloudscheduler-Jobname": {"nightly"}, "X-Cloudscheduler-Scheduletime": {"2001-01-01T00:00:00-07:00"}},
		"":                                  {"X-Cloudscheduler-Jobname": {"nightly"}, "X-Cloudscheduler-Scheduletime": {now.Add(time.Minute).Format(time.RFC3339)}},
	} {
		request := push(change{"iss": "https://accounts.google.com"})
		maps.Copy(request.Header, header)
		if got := expectVerify(t, v, request, "").ID; got != want {
			t.Errorf("got the id %q, want %q", got, want)
		}
	}
	expectVerify(t, v, push(change{"aud": hookURL}), "")
	for _, changes := range []change{{"email_verified": false}, {"email_verified": nil}, {"email": "x@other.example", "sub": email}, {"aud": hookURL + "2?token=hush"}} {
		expectVerify(t, v, push(changes), verify.ErrWrongSubject)
		if report := fmt.Sprint(v.Explain(push(changes))); strings.Contains(report, "hush") {
			t.Errorf("the report holds the query: %s", report)
		}
	}
	if report := fmt.Sprint(v.Explain(push(change{"email": nil}))); strings.Contains(report, "hush") {
		t.Errorf("the report on a token with no email holds the query: %s", report)
	}
}

func TestEntraAcceptsBothIssuersOfOneTenant(t *testing.T) {
	v1, v2 := "https://sts.windows.net/"+entraTenant+"/", "https://login.microsoftonline.com/"+entraTenant+"/v2.0"
	for _, issuer := range []string{entraTenant, v1, v2} {
		web := newFakeWeb("https://login.microsoftonline.com/"+entraTenant+"/discovery/v2.0/keys", keySetOf("k1", vendorKey()))
		v := web.verifier(t, "entra", map[string]string{"issuer": issuer, "audience": "hooks", "accounts": "robot-1"}, nil)
		expectVerify(t, v, bearerRequest(vendorKey(), "k1", change{"iss": v1}), "")
		expectVerify(t, v, bearerRequest(vendorKey(), "k1", change{"iss": v2}), "")
		expectVerify(t, v, bearerRequest(vendorKey(), "k1", change{"iss": strings.Replace(v1, "1", "9", 1)}), verify.ErrWrongIssuer)
	}
}

func TestKindeRefusesAUsersOwnToken(t *testing.T) {
	v := newFakeWeb(keySetURL, keySetOf("k1", vendorKey())).verifier(t, "kinde", map[string]string{"jwksUrl": keySetURL}, nil).Reading("json:type")
	posted := func(k *rsa.PrivateKey, changes change) verify.Request {
		return verify.Request{Body: []byte(issuedToken(jwt.SigningMethodRS256, k, change{"kid": "k1"}, changes) + "\n")}
	}
	event := change{"event_id": "event_1", "type": "user.updated", "exp": nil}
	if got := expectVerify(t, v, posted(vendorKey(), event), ""); got.ID != "event_1" || got.Values.At("json:type") != "user.updated" {
		t.Errorf("got %+v", got)
	}
	expectVerify(t, v, posted(attackerKey(), event), verify.ErrBadSignature)
	expectVerify(t, v, posted(vendorKey(), nil), verify.ErrMalformedSignature)
}

func TestSettingsThatWouldNotProtectAreRefused(t *testing.T) {
	oidcWith := func(name, value string) map[string]string {
		settings := maps.Clone(oidcSettings)
		settings[name] = value
		return settings
	}
	for _, test := range []struct {
		scheme   string
		settings map[string]string
		want     string
	}{
		{"oidc", oidcWith("accounts", " \n"), "accounts is required"},
		{"oidc", oidcWith("issuer", ""), "issuer and audience are required"},
		{"oidc", oidcWith("audience", " "), "issuer and audience are required"},
		{"oidc", oidcWith("jwksUrl", ""), "jwksUrl is required"},
		{"oidc", oidcWith("jwksUrl", "http://issuer.example/keys"), "must be an https URL"},
		{"oidc", oidcWith("jwksUrl", "http://127.0.0.1.example/keys"), "must be an https URL"},
		{"oidc", oidcWith("jwksUrl", "https://user@issuer.example/keys"), "no user"},
		{"entra", oidcWith("issuer", "https://login.microsoftonline.com/common/v2.0"), "tenant's id"},
		{"google", nil, "accounts is required"},
		{"kinde", nil, "jwksUrl is required"},
		{"paypal", nil, "accounts is required"},
		{"sns", nil, "accounts is required"},
		{"sns", map[string]string{"accounts": "arn:aws:sns:s3-us-west-2:123456789012:mail"}, "a topic's ARN"},
		{"sns", map[string]string{"accounts": "arn:aws:sns:us-east-1:123456789012:*"}, "a topic's ARN"},
	} {
		_, err := verify.New(schemeWith(test.scheme, test.settings), nil)
		expectErrorText(t, err, test.want)
	}
}

func TestNothingIsFetchedIfKeysAreGiven(t *testing.T) {
	public, private := vendorPublicPEM(), vendorPrivatePEM()
	for name, settings := range map[string]map[string]string{
		"oidc":   oidcSettings,
		"google": {"accounts": "a@example.com"},
		"entra":  {"issuer": entraTenant, "audience": "hooks", "accounts": "a"},
		"kinde":  nil,
		"paypal": {"accounts": "WH1"},
		"sns":    {"accounts": snsTopic},
	} {
		t.Run(name, func(t *testing.T) {
			signer := must(verify.NewSigner(schemeWith(name, settings), private))
			header, signed, err := signer.SignRequest(verify.Message{URL: hookURL, Body: body, Time: now})
			expectReason(t, err, "")
			web := newFakeWeb("", "")
			expectVerify(t, web.verifier(t, name, settings, verify.Keys{"current": public}), verify.Request{URL: mustURL(hookURL), Header: header, Body: signed}, "")
			web.expectRequests(t, 0)
		})
	}
}

func FuzzKeySet(f *testing.F) {
	f.Add(keySetOf("k1", vendorKey()))
	f.Add(`{"keys": [{"kty": "EC", "crv": "P-256", "kid": "k1", "x": "AA", "y": ""}, {"kty": "RSA", "n": "", "e": "AA"}]}`)
	forged := bearerRequest(attackerKey(), "k1", nil)
	f.Fuzz(func(t *testing.T, page string) {
		if _, err := newFakeWeb(keySetURL, page).verifier(t, "oidc", oidcSettings, nil).Verify(forged); err == nil {
			t.Fatal("a key that is not in the set verifies")
		}
	})
}

func TestEntraRequiresATokenForEventGridsHandshake(t *testing.T) {
	public := vendorPublicPEM()
	settings := map[string]string{"issuer": entraTenant, "audience": "hooks", "accounts": "robot-1"}
	v := newFakeWeb("", "").verifier(t, "entra", settings, verify.Keys{"current": public})
	request := bearerRequest(vendorKey(), "k1", change{"iss": "https://sts.windows.net/" + entraTenant + "/"})
	request.Header.Set("Aeg-Event-Type", "SubscriptionValidation")
	request.Body = []byte(`[{"eventType": "Microsoft.EventGrid.SubscriptionValidationEvent", "data": {"validationCode": "c-1"}}]`)
	if reply := expectVerify(t, v, request, "").Reply; reply == nil || reply.Body != `{"validationResponse":"c-1"}` {
		t.Errorf("got the reply %v", reply)
	}
	request.Header.Del("Authorization")
	if reply, _ := v.Greet(request); reply != nil {
		t.Errorf("a request without a token gets %v", reply)
	}
	expectVerify(t, v, request, verify.ErrMissingSignature)
}
