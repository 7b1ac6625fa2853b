package verify_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"net/http"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

var (
	b64         = base64.StdEncoding.EncodeToString
	standardKey = "whsec_" + b64([]byte(currentKey))
)

func signed(t *testing.T, scheme verify.Scheme, key string) verify.Request {
	t.Helper()
	header, err := verify.Sign(scheme, key, verify.Message{ID: "evt_1", Body: body, Time: now})
	if err != nil {
		t.Fatal(err)
	}
	return verify.Request{Header: header, Body: body}
}

func TestSeveralSignaturesInOneHeader(t *testing.T) {
	for _, test := range []struct {
		scheme               verify.Scheme
		name, other, unknown string
	}{
		{verify.Standard{}, "Webhook-Signature", "v1," + b64(make([]byte, 32)) + " ", "v2,x "},
		{verify.Stripe{}, "Stripe-Signature", "v1=" + strings.Repeat("0", 64) + ",", "v0=x,"},
	} {
		for others, want := range map[int]verify.Reason{15: "", 16: verify.ErrMalformedSignature} {
			r := signed(t, test.scheme, standardKey)
			r.Header.Set(test.name, test.unknown+strings.Repeat(test.other, others)+r.Header.Get(test.name))
			_, err := newVerifier(t, test.scheme, verify.Keys{"current": standardKey}).Verify(r)
			expectReason(t, err, want)
		}
	}
}

func TestSvixHeadersAndABareKey(t *testing.T) {
	svix := http.Header{}
	for name, values := range signed(t, verify.Standard{}, standardKey).Header {
		svix[strings.Replace(name, "Webhook", "svix", 1)] = values
	}
	got, err := newVerifier(t, verify.Standard{}, verify.Keys{"current": standardKey[len("whsec_"):]}).Verify(verify.Request{Header: svix, Body: body})
	if err != nil || got.ID != "evt_1" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAPublicKeyVerifiesOnlyEd25519(t *testing.T) {
	private := ed25519.NewKeyFromSeed([]byte(currentKey[:32]))
	public := b64(private[32:])
	v := newVerifier(t, verify.Standard{}, verify.Keys{"current": "whpk_" + public})

	r := signed(t, verify.Standard{}, "whsec_"+public) // anyone can make this one
	_, err := v.Verify(r)
	expectReason(t, err, verify.ErrBadSignature)

	r.Header.Set("Webhook-Signature", "v1a,"+b64(ed25519.Sign(private, []byte("evt_1.1800000000."+string(body)))))
	_, err = v.Verify(r)
	expectReason(t, err, "")

	_, err = verify.Sign(verify.Standard{}, "whpk_"+public, verify.Message{})
	expectErrorText(t, err, "cannot sign")
}

func TestAKeyThatDoesNotDecodeIsRefused(t *testing.T) {
	for key, want := range map[string]string{
		"whsec_":                         "fewer than 16",
		"whsec_YWJj":                     "fewer than 16",
		standardKey + "!":                "followed by Base64",
		`"` + standardKey + `"`:          "quotes",
		"whsec_" + b64(make([]byte, 32)): "empty",
		"whpk_":                          "32 bytes",
		"whpk_" + b64(make([]byte, 32)):  "zero",
		"whsk_YWJj":                      "32 or 64",
	} {
		_, err := verify.New(verify.Standard{}, verify.Keys{"current": standardKey, "next": key})
		expectErrorText(t, err, `"next"`, want)
	}
}

func TestATimestampIsDigitsOnly(t *testing.T) {
	for _, timestamp := range []string{"", "-1", "+1800000000", "1800000000.0", "99999999999999999999"} {
		r := signed(t, verify.Slack{}, currentKey)
		r.Header.Set("X-Slack-Request-Timestamp", timestamp)
		_, err := newVerifier(t, verify.Slack{}, pair).Verify(r)
		expectReason(t, err, verify.ErrMalformedSignature)
	}
}
