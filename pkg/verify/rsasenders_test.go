package verify_test

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"example.com/hookgate/pkg/verify"
)

func vendorSignature(text string) string {
	digest := sha256.Sum256([]byte(text))
	return b64(must(rsa.SignPKCS1v15(nil, vendorKey(), crypto.SHA256, digest[:])))
}

func vendorKeys() verify.Keys { return verify.Keys{"current": vendorPublicPEM()} }

func fromWise(body string) verify.Request {
	return verify.Request{Header: http.Header{"X-Signature-SHA256": {vendorSignature(body)}, "X-Delivery-Id": {"d1"}}, Body: []byte(body)}
}

func TestWiseAcceptsOnlyListedSubscriptions(t *testing.T) {
	scheme := schemeWith("wise", map[string]string{"accounts": "s1\ns2"})
	v := newVerifier(t, scheme, vendorKeys())
	got, err := v.Verify(fromWise(`{"subscription_id": "s2"}`))
	if err != nil || got.ID != "d1" || got.Reply != nil {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, body := range []string{`{"subscription_id": "s3"}`, `{"data": {"subscription_id": "s1"}}`, ""} {
		_, err = v.Verify(fromWise(body))
		expectReason(t, err, verify.ErrWrongSubject)
	}

	test := fromWise(`{"subscription_id": "00000000-0000-0000-0000-000000000000"}`)
	if got, err = v.Verify(test); err != nil || got.Reply == nil || got.Reply.Status != http.StatusOK {
		t.Errorf("the test got %+v, %v", got, err)
	}
	test.Body = append(test.Body, ' ')
	_, err = v.Verify(test)
	expectReason(t, err, verify.ErrBadSignature)

	_, err = verify.New(schemeWith("wise", nil), vendorKeys())
	expectErrorText(t, err, "accounts is required")
}

func TestOnlyWisesSandboxHasABuiltInKey(t *testing.T) {
	_, err := verify.New(schemeWith("wise", map[string]string{"accounts": "s1"}), nil)
	expectErrorText(t, err, "at least one key")

	sandbox := schemeWith("wise", map[string]string{"accounts": "s1", "sandbox": "true"})
	_, err = newVerifier(t, sandbox, nil).Verify(fromWise(`{"subscription_id": "s1"}`))
	expectReason(t, err, verify.ErrBadSignature)
	expectErrorText(t, err, "tried sandbox")
}

func TestAKeyInTheDocumentIsReadAsItWasPasted(t *testing.T) {
	wise := schemeWith("wise", map[string]string{"accounts": "s1"})
	signed := fromWise(`{"subscription_id": "s1"}`)
	for _, text := range pastedForms(vendorPublicPEM()) {
		_, err := newVerifier(t, wise, verify.Keys{"current": text}).Verify(signed)
		expectReason(t, err, "")
	}

	sendgrid := schemeWith("sendgrid", nil)
	certificate := issueCertificate(namedCertificate("sender"), nil)
	header := must(verify.Sign(sendgrid, certificate.privatePEM(), verify.Message{Body: body, Time: now}))
	for _, text := range pastedForms(certificate.pem()) {
		_, err := newVerifier(t, sendgrid, verify.Keys{"current": text}).Verify(verify.Request{Header: header, Body: body})
		expectReason(t, err, "")
	}

	for _, scheme := range []verify.Scheme{wise, sendgrid} {
		_, err := verify.New(scheme, verify.Keys{"current": certificate.privatePEM()})
		expectErrorText(t, err, "a private one")
	}
	_, err := verify.New(wise, verify.Keys{"current": certificate.pem()})
	expectErrorText(t, err, "not an RSA key")
}

func fromKick(id, timestamp, body string) verify.Request {
	return verify.Request{Body: []byte(body), Header: http.Header{
		"Kick-Event-Message-Id":        {id},
		"Kick-Event-Message-Timestamp": {timestamp},
		"Kick-Event-Signature":         {vendorSignature(id + "." + timestamp + "." + body)},
	}}
}

func TestKick(t *testing.T) {
	scheme := schemeWith("kick", nil)
	_, err := verify.New(scheme, vendorKeys())
	expectErrorText(t, err, "needs a static token")

	v := newVerifier(t, scheme, vendorKeys(), verify.WithOwnTokenCheck())
	check := func(r verify.Request, want verify.Reason) {
		t.Helper()
		got, err := v.Verify(r)
		expectReason(t, err, want)
		if err == nil && got.ID != "01J" {
			t.Errorf("got %+v", got)
		}
	}
	ago := func(d time.Duration) string { return now.Add(-d).Format(time.RFC3339Nano) }
	check(fromKick("01J", ago(time.Millisecond), "{}"), "")
	check(fromKick("01J", ago(24*time.Hour), "{}"), "")
	check(fromKick("01J", ago(26*time.Hour), "{}"), verify.ErrExpired)
	check(fromKick("01J", ago(-time.Minute), "{}"), verify.ErrNotYetValid)
	check(fromKick("01J", "1800000000", "{}"), verify.ErrMalformedSignature)

	otherID := fromKick("01J", ago(0), "{}")
	otherID.Header.Set("Kick-Event-Message-Id", "01K")
	check(otherID, verify.ErrBadSignature)
	// A chat message can quote a time, so this has the signature of a real event.
	check(fromKick("01J."+ago(0)+`.{"text":"a`, ago(0), `b"}`), verify.ErrMalformedSignature)

	header := must(verify.Sign(scheme, vendorPrivatePEM(), verify.Message{ID: "01J", Body: body, Time: now}))
	check(verify.Request{Header: header, Body: body}, "")
}

func wixToken(event string, header, changes change) string {
	data := must(json.Marshal(map[string]string{"eventType": "wix.contacts.v4.contact_created", "instanceId": "i1", "data": event}))
	claims := change{"data": string(data), "iat": now.Add(-48 * time.Hour).Unix(), "exp": now.Unix() + 60}
	return signClaims(jwt.SigningMethodRS256, vendorKey(), header, claims, changes)
}

func TestWixsBodyIsItsJWT(t *testing.T) {
	const event = `{"id": "e1", "entityFqdn": "wix.contacts.v4.contact"}`
	wix := verify.About(schemeWith("wix", nil))
	v := newVerifier(t, wix.Scheme, vendorKeys()).Reading(wix.Type...)
	check := func(body string, want verify.Reason) verify.Result {
		t.Helper()
		got, err := v.Verify(verify.Request{Body: []byte(body)})
		expectReason(t, err, want)
		return got
	}
	token := wixToken(event, nil, nil)
	if got := check(token, ""); got.ID != "e1" || got.Values.Type(wix.Type...) != "wix.contacts.v4.contact_created" {
		t.Errorf("got %+v", got)
	}
	if got := check(wixToken(`{"id": "an order's"}`, nil, nil), ""); got.ID != "" {
		t.Errorf("a legacy event has the id %q", got.ID)
	}

	other := wixToken("{}", nil, nil)
	check(token[:strings.LastIndex(token, ".")]+other[strings.LastIndex(other, "."):], verify.ErrBadSignature)
	check(wixToken(event, nil, change{"exp": now.Unix() - 60}), verify.ErrExpired)
	check(wixToken(event, nil, change{"exp": nil}), verify.ErrMalformedSignature)
	check(wixToken(event, nil, change{"data": nil}), verify.ErrMalformedSignature)
	check(wixToken(event, change{"alg": "PS256"}, nil), verify.ErrMalformedSignature)
	check(signClaims(jwt.SigningMethodHS256, []byte(vendorPublicPEM()), nil, change{"data": "{}", "exp": now.Unix()}, nil), verify.ErrMalformedSignature)
	check(token+"\n", verify.ErrMalformedSignature)
	check("", verify.ErrMissingSignature)
}
