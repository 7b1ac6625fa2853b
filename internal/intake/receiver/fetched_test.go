package receiver

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"example.com/hookgate/internal/local/endpointtest"
)

// A fakeVendor responds to every request, without a network.
type fakeVendor struct {
	status   int
	page     string
	requests []string
}

func (v *fakeVendor) RoundTrip(r *http.Request) (*http.Response, error) {
	v.requests = append(v.requests, r.URL.String())
	response := httptest.NewRecorder()
	response.WriteHeader(v.status)
	fmt.Fprint(response, v.page)
	return response.Result(), nil
}

func newVendorKey(t *testing.T) *rsa.PrivateKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func TestFetchedKeysAndTheirRateLimitSurviveAReread(t *testing.T) {
	key := newVendorKey(t)
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, `{"sources": {"push": {"scheme": "oidc", "jwksUrl": "https://issuer.example/keys", "issuer": "i", "audience": "a", "accounts": ["robot"]}}}`)
		vendor := &fakeVendor{status: http.StatusInternalServerError}
		r.Sources.Options.HTTPClient = &http.Client{Transport: vendor}
		r.Sources.TTL = time.Second
		send := func() endpointtest.Result {
			token, _ := jwt.NewWithClaims(jwt.SigningMethodRS256, jwt.MapClaims{"iss": "i", "aud": "a", "sub": "robot", "exp": time.Now().Unix() + 60}).SignedString(key)
			request := httptest.NewRequest(http.MethodPost, endpointtest.Origin+"/webhooks/push", strings.NewReader("{}"))
			request.Header.Set("Authorization", "Bearer "+token)
			return r.Send(request).ExpectNotLogged(token)
		}

		for range 2 {
			send().Expect(503, "unavailable").ExpectLogged("status 500")
			time.Sleep(5 * time.Second)
		}
		vendor.status = http.StatusOK
		vendor.page = fmt.Sprintf(`{"keys": [{"kty": "RSA", "e": "AQAB", "n": %q}]}`, base64.RawURLEncoding.EncodeToString(key.N.Bytes()))
		for range 2 {
			send().Expect(200, "")
			time.Sleep(2 * time.Minute)
		}
		if len(vendor.requests) != 2 || len(r.queued) != 2 {
			t.Errorf("got the fetches %q and %d events", vendor.requests, len(r.queued))
		}
	})
}

func TestASubscriptionIsConfirmedAfterTheTokenAndNeverQueued(t *testing.T) {
	const topic = "arn:aws:sns:eu-west-1:123456789012:mail"
	key := newVendorKey(t)
	public := pem.EncodeToMemory(&pem.Block{Type: "RSA PUBLIC KEY", Bytes: x509.MarshalPKCS1PublicKey(&key.PublicKey)})
	r := newRig(t, fmt.Sprintf(`{"sources": {"mail": {"scheme": "sns", "accounts": [%q], "keys": {"current": %q},
		"token": {"type": "static", "in": "query", "name": "t", "keys": {"current": "SECRET-token-0123456789"}}}}}`, topic, public))
	vendor := &fakeVendor{status: http.StatusServiceUnavailable}
	r.Sources.Options.HTTPClient = &http.Client{Transport: vendor}

	var text, members string
	for _, field := range [][2]string{
		{"Message", "hi"},
		{"MessageId", "m1"},
		{"SubscribeURL", "https://attacker.example/"},
		{"Timestamp", time.Now().UTC().Format(time.RFC3339)},
		{"Token", "SECRET"},
		{"TopicArn", topic},
		{"Type", "SubscriptionConfirmation"},
	} {
		text += field[0] + "\n" + field[1] + "\n"
		members += fmt.Sprintf("%q: %q, ", field[0], field[1])
	}
	digest := sha256.Sum256([]byte(text))
	signature, _ := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
	body := fmt.Sprintf(`{%s"SignatureVersion": "2", "Signature": %q}`, members, base64.StdEncoding.EncodeToString(signature))
	send := func(query string) endpointtest.Result {
		return r.Send(httptest.NewRequest(http.MethodPost, endpointtest.Origin+"/webhooks/mail"+query, strings.NewReader(body))).ExpectNotLogged("SECRET")
	}

	send("").Expect(401, "missing_token")
	send("?t=SECRET-token-0123456789").Expect(503, "unavailable").ExpectLogged("could not be confirmed")
	vendor.status = http.StatusOK
	send("?t=SECRET-token-0123456789").Expect(200, "").ExpectLogged("handshake")
	if len(vendor.requests) != 2 || !strings.HasPrefix(vendor.requests[1], "https://sns.eu-west-1.amazonaws.com/?Action=ConfirmSubscription&") || r.queued != nil {
		t.Errorf("got the requests %q and the events %v", vendor.requests, r.queued)
	}
}

func TestOnlyARequestWithTheTokenTriggersACertificateFetch(t *testing.T) {
	const certificates = "https://api.paypal.com/v1/notifications/certs/"
	r := newRig(t, `{"sources": {"pay": {"scheme": "paypal", "accounts": ["WH1"], "url": "https://hooks.example/pay",
		"token": {"type": "static", "in": "query", "name": "t", "keys": {"current": "SECRET-token-0123456789"}}}}}`)
	vendor := &fakeVendor{status: http.StatusNotFound}
	r.Sources.Options.HTTPClient = &http.Client{Transport: vendor}
	send := func(query, certificate string) endpointtest.Result {
		request := httptest.NewRequest(http.MethodPost, endpointtest.Origin+"/webhooks/pay"+query, strings.NewReader("{}"))
		request.Header.Set("Paypal-Transmission-Id", "t-1")
		request.Header.Set("Paypal-Transmission-Time", time.Now().UTC().Format(time.RFC3339))
		request.Header.Set("Paypal-Transmission-Sig", base64.StdEncoding.EncodeToString(make([]byte, 256)))
		request.Header.Set("Paypal-Cert-Url", certificates+certificate)
		return r.Send(request).ExpectNotLogged("SECRET")
	}

	send("", "made-up").Expect(401, "missing_token")
	send("?t=wrong", "made-up").Expect(401, "bad_token")
	send("?t=SECRET-token-0123456789", "real").Expect(503, "unavailable").ExpectLogged("status 404")
	if len(vendor.requests) != 1 || vendor.requests[0] != certificates+"real" {
		t.Errorf("got the fetches %q", vendor.requests)
	}
}
