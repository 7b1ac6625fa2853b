package verify_test

import (
	"crypto"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/pkg/verify"
)

const (
	snsTopic      = "arn:aws:sns:eu-west-1:123456789012:mail"
	snsCertURL    = "https://sns.eu-west-1.amazonaws.com/SimpleNotificationService-ab12.pem"
	paypalCertURL = "https://api.paypal.com/v1/notifications/certs/CERT-1-a"
)

var nextMonth = now.AddDate(0, 1, 0)

func newSNS(t fataler) (*fakeWeb, *verify.Verifier) {
	web := newFakeWeb(snsCertURL, vendorCertificate("sns.amazonaws.com", nextMonth))
	return web, web.verifier(t, "sns", map[string]string{"accounts": snsTopic}, nil)
}

// snsRequest signs every field that it has, other than those about the signature.
func snsRequest(changes map[string]string) verify.Request {
	message := map[string]string{
		"Type": "Notification", "MessageId": "m1", "TopicArn": snsTopic, "Message": "two\nlines",
		"Timestamp": now.UTC().Format(time.RFC3339), "SignatureVersion": "1", "SigningCertURL": snsCertURL,
	}
	maps.Copy(message, changes)
	var text string
	for _, name := range []string{"Message", "MessageId", "Subject", "SubscribeURL", "Timestamp", "Token", "TopicArn", "Type"} {
		if value, ok := message[name]; ok {
			text += name + "\n" + value + "\n"
		}
	}
	hash := crypto.SHA1
	if message["SignatureVersion"] == "2" {
		hash = crypto.SHA256
	}
	message["Signature"] = rsaSignature(vendorKey(), hash, text)
	return verify.Request{Body: must(json.Marshal(message))}
}

func TestSNSRefusesAChangedMessage(t *testing.T) {
	web, v := newSNS(t)
	expectVerify(t, v, snsRequest(map[string]string{"SignatureVersion": "2", "Subject": ""}), "")
	signed := string(snsRequest(map[string]string{"Subject": "hi"}).Body)
	for _, test := range []struct {
		replacements []string
		want         verify.Reason
	}{
		{[]string{`{`, `{"MessageAttributes": {"a": 1, "A": 2},`}, ""},
		{[]string{`two`, `ten`}, verify.ErrBadSignature},
		{[]string{`"Subject":"hi"`, `"Subject":null`}, verify.ErrBadSignature},
		{[]string{`"SignatureVersion":"1"`, `"SignatureVersion":"2"`}, verify.ErrBadSignature},
		{[]string{`"SignatureVersion":"1"`, `"SignatureVersion":"3"`}, verify.ErrMalformedSignature},
		{[]string{`"Subject":"hi",`, ``, `"m1"`, `"m1\nSubject\nhi"`}, verify.ErrMalformedSignature},
		{[]string{`{`, `{"Message":"other",`}, verify.ErrMalformedSignature},
		{[]string{`}`, `,"me\u017fsage":"other"}`}, verify.ErrMalformedSignature},
		{[]string{`}`, `}{}`}, verify.ErrMalformedSignature},
		{[]string{`"Notification"`, `"Other"`}, verify.ErrMalformedSignature},
		{[]string{`"Signature":`, `"Gone":`}, verify.ErrMissingSignature},
	} {
		t.Run(test.replacements[1], func(t *testing.T) {
			expectVerify(t, v, verify.Request{Body: []byte(strings.NewReplacer(test.replacements...).Replace(signed))}, test.want)
		})
	}
	web.wait(59 * time.Minute)
	expectVerify(t, v, snsRequest(nil), "")
	web.wait(2 * time.Minute)
	expectVerify(t, v, snsRequest(nil), verify.ErrExpired)
	web.expectRequests(t, 1)
}

func TestSNSFetchesOnlyTheExactURLForAListedTopic(t *testing.T) {
	web, v := newSNS(t)
	expectVerify(t, v, snsRequest(map[string]string{"TopicArn": snsTopic + "2"}), verify.ErrWrongSubject)
	for _, edit := range [][2]string{
		{"https", "http"}, {"eu-west-1", "us-east-1"}, {"eu-west-1", "s3"}, {".com/", ".com.example/"}, {".com/", ".com:443/"}, {".com/", ".com.cn/"},
		{"//", "//user@"}, {".pem", ".pem?a=.pem"}, {".pem", ".pem#.pem"}, {"ab12", "ab/../12"}, {"ab12", ""}, {"ab12", "%61b12"},
	} {
		expectVerify(t, v, snsRequest(map[string]string{"SigningCertURL": strings.Replace(snsCertURL, edit[0], edit[1], 1)}), verify.ErrBadSignature)
	}
	web.expectRequests(t, 0)
}

func TestACertificateNeedsItsNameAndItsDates(t *testing.T) {
	for certificate, want := range map[string]verify.Reason{
		vendorCertificate("sns-signing.eu-west-1.amazonaws.com", nextMonth): "",
		vendorCertificate("sns-signing.ap-east-1.amazonaws.com", nextMonth): verify.ErrBadSignature,
		vendorCertificate("*.amazonaws.com", nextMonth):                     verify.ErrBadSignature,
		vendorCertificate("sns.amazonaws.com", now.Add(-time.Second)):       verify.ErrBadSignature,
		vendorCertificate("sns.amazonaws.com", now.AddDate(1, 0, 1)):        verify.ErrBadSignature,
		"<html>": verify.ErrUnavailable,
	} {
		web, v := newSNS(t)
		web.pages[snsCertURL] = certificate
		expectVerify(t, v, snsRequest(nil), want)
	}
}

func TestAnAttackerCannotStarveTheCertificateFetch(t *testing.T) {
	web, v := newSNS(t)
	genuine := snsRequest(nil)
	for interval := range 3 {
		for i := range 20 {
			forged := strings.Replace(string(genuine.Body), "ab12.pem", fmt.Sprintf("%d0%02d.pem", interval, i), 1)
			expectVerify(t, v, verify.Request{Body: []byte(forged)}, verify.ErrUnavailable)
		}
		want := verify.ErrUnavailable
		if interval == 2 {
			want = ""
		}
		expectVerify(t, v, genuine, want)
		web.expectRequests(t, interval+1)
		web.wait(10 * time.Second)
	}
}

func TestOnlyAVerifiedSubscriptionIsConfirmedAtOurOwnURL(t *testing.T) {
	const built = "https://sns.eu-west-1.amazonaws.com/?Action=ConfirmSubscription&Token=hush%26a%3D1&TopicArn=arn%3Aaws%3Asns%3Aeu-west-1%3A123456789012%3Amail"
	web, v := newSNS(t)
	fields := map[string]string{"Type": "UnsubscribeConfirmation", "Token": "hush&a=1", "SubscribeURL": "https://attacker.example/"}
	ended := expectVerify(t, v, snsRequest(fields), "")
	expectReason(t, v.Confirm(t.Context(), ended), "")

	fields["Type"] = "SubscriptionConfirmation"
	expectReason(t, v.Confirm(t.Context(), *v.Explain(snsRequest(fields)).Result), "")
	result := expectVerify(t, v, snsRequest(fields), "")
	web.expectRequests(t, 1)
	if ended.Reply != nil || result.Reply == nil {
		t.Errorf("got the replies %v and %v", ended.Reply, result.Reply)
	}

	err := v.Confirm(t.Context(), result)
	if !errors.Is(err, verify.ErrUnavailable) || strings.Contains(err.Error(), "hush") {
		t.Errorf("a failed confirmation gives %v", err)
	}
	web.pages[built] = "<ConfirmSubscriptionResponse/>"
	expectReason(t, v.Confirm(t.Context(), result), "")

	fields["TopicArn"] = snsTopic + "2"
	public := vendorPublicPEM()
	pinned := web.verifier(t, "sns", map[string]string{"accounts": snsTopic}, verify.Keys{"current": public})
	expectReason(t, pinned.Confirm(t.Context(), expectVerify(t, pinned, snsRequest(fields), verify.ErrWrongSubject)), "")
	web.expectRequests(t, 3)
}

func paypalRequest(webhookID, certURL string) verify.Request {
	event, sentAt := []byte(`{"id": "WH-EVENT"}`), now.UTC().Format(time.RFC3339)
	text := fmt.Sprint("t-1|", sentAt, "|", webhookID, "|", crc32.ChecksumIEEE(event))
	return verify.Request{Body: event, Header: http.Header{
		"Paypal-Transmission-Id": {"t-1"}, "Paypal-Transmission-Time": {sentAt}, "Paypal-Cert-Url": {certURL},
		"Paypal-Transmission-Sig": {rsaSignature(vendorKey(), crypto.SHA256, text)}, "Paypal-Auth-Algo": {"SHA1withRSA"},
	}}
}

func TestPayPalSignsAListedWebhookAndANonce(t *testing.T) {
	certificate := vendorCertificate("messageverificationcerts.paypal.com", nextMonth)
	web := newFakeWeb(paypalCertURL, certificate)
	v := web.verifier(t, "paypal", map[string]string{"accounts": "WH1\nWH2"}, nil)
	for _, edit := range [][2]string{{"api.", "api.sandbox."}, {"https", "http"}, {".com/", ".com.example/"}, {"CERT", "../CERT"}, {"-a", "-a?b"}} {
		expectVerify(t, v, paypalRequest("WH1", strings.Replace(paypalCertURL, edit[0], edit[1], 1)), verify.ErrBadSignature)
	}
	sandbox := map[string]string{"accounts": "WH1", "sandbox": "true"}
	for _, keys := range []verify.Keys{nil, {"current": certificate}} {
		expectVerify(t, web.verifier(t, "paypal", sandbox, keys), paypalRequest("WH1", paypalCertURL), verify.ErrBadSignature)
	}
	web.expectRequests(t, 0)

	request := paypalRequest("WH2", paypalCertURL)
	if got := expectVerify(t, v, request, ""); got.ID != "WH-EVENT" || got.Nonce != "t-1" {
		t.Errorf("got %+v", got)
	}
	_, err := v.Verify(paypalRequest("WH3", paypalCertURL))
	expectReason(t, err, verify.ErrBadSignature)
	expectErrorText(t, err, "accounts does not list")
	expectVerify(t, v, verify.Request{Header: request.Header, Body: body}, verify.ErrBadSignature)
	web.wait(6 * time.Minute)
	expectVerify(t, v, request, verify.ErrExpired)
}

// A body that verifies must give the same values to a parser that ignores the case of names.
func FuzzSNS(f *testing.F) {
	// The input is an edit, since each fuzzing process signs with a key of its own.
	signed := snsRequest(nil).Body
	f.Add(uint(1), uint8(0), []byte(`"other": 1,`))
	f.Add(uint(1), uint8(0), []byte(`"subject": "a", "type": {"a": [1, "\ud800"]},`))
	public := vendorPublicPEM()
	v := newFakeWeb("", "").verifier(f, "sns", map[string]string{"accounts": snsTopic}, verify.Keys{"current": public})
	f.Fuzz(func(t *testing.T, position uint, removed uint8, inserted []byte) {
		start := int(position % uint(len(signed)))
		data := slices.Concat(signed[:start], inserted, signed[min(start+int(removed), len(signed)):])
		if _, err := v.Verify(verify.Request{Body: data}); err != nil {
			return
		}
		var read struct{ Message, Subject, TopicArn string }
		if err := json.Unmarshal(data, &read); err != nil || read.Message != "two\nlines" || read.Subject != "" || read.TopicArn != snsTopic {
			t.Fatalf("%q verifies, and reads as %+v: %v", data, read, err)
		}
	})
}
