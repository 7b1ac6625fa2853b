package verify_test

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/pkg/verify"
)

// hexKey is a valid key for each sender that signs only part of a request. Adyen decodes it to "key".
const hexKey = "6b6579"

func mailgunEvent(signedAt time.Time) string {
	timestamp := fmt.Sprint(signedAt.Unix())
	return fmt.Sprintf(`{"signature": {"timestamp": %q, "token": "7abc", "signature": "%x"}, "event-data": {"id": "e1"}}`, timestamp, macOf(hexKey, timestamp+"7abc"))
}

func TestMailgunsEvents(t *testing.T) {
	v := newVerifier(t, schemeNamed(t, "mailgun"), verify.Keys{"current": hexKey})
	good := mailgunEvent(now)
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(good) }
	for body, want := range map[string]verify.Reason{
		good:                               "",
		with(`"1800000000"`, `1800000000`): "",
		with(`"signature": "`, `"signature": "`+strings.Repeat("0", 64)+`", "parent-signature": "`): "",
		mailgunEvent(now.Add(-8 * time.Hour)):                                                       "",
		mailgunEvent(now.Add(-10 * time.Hour)):                                                      verify.ErrExpired,
		``:                                                                                          verify.ErrMissingSignature,
		`{"event-data": {}}`:                                                                        verify.ErrMissingSignature,
		with("7abc", "8abc"):                                                                        verify.ErrBadSignature,
		with(`1800000000"`, `18000000007"`, "7abc", "abc"):                                          verify.ErrNotYetValid,
		with(`1800000000"`, `180000000"`, "7abc", "07abc"):                                          verify.ErrExpired,
		with(`"token"`, `"Token": "x", "token"`):                                                    verify.ErrMalformedSignature,
		with(`"event-data"`, `"signature"`):                                                         verify.ErrMalformedSignature,
		good + "{}":                                                                                 verify.ErrMalformedSignature,
	} {
		got, err := v.Verify(verify.Request{Body: []byte(body)})
		expectReason(t, err, want)
		if err == nil && (got.ID != "e1" || got.Nonce != "7abc") {
			t.Errorf("%s: got %+v", body, got)
		}
	}
}

// asMultipart turns a URL-encoded form that has no escapes into a multipart one, with an attachment.
func asMultipart(form string) verify.Request {
	var body bytes.Buffer
	w := multipart.NewWriter(&body)
	file, _ := w.CreateFormFile("attachment-1", "a.bin")
	_, _ = file.Write([]byte("\xff\x00&token=quoted&"))
	for field := range strings.SplitSeq(form, "&") {
		name, value, _ := strings.Cut(field, "=")
		_ = w.WriteField(name, value)
	}
	_ = w.Close()
	return verify.Request{Header: http.Header{"Content-Type": {w.FormDataContentType()}}, Body: body.Bytes()}
}

func mailgunForm() string {
	return fmt.Sprintf("subject=Hi&timestamp=1800000000&token=7abc&signature=%x", macOf(hexKey, "18000000007abc"))
}

func TestMailgunsInboundMail(t *testing.T) {
	v := newVerifier(t, schemeNamed(t, "mailgun"), verify.Keys{"current": hexKey})
	good := mailgunForm()
	for form, want := range map[string]verify.Reason{
		good:                                     "",
		"subject=Hi":                             verify.ErrMissingSignature,
		strings.Replace(good, "7abc", "8abc", 1): verify.ErrBadSignature,
		good + "&token=7abc":                     verify.ErrMalformedSignature,
		"TOKEN=x&" + good:                        verify.ErrMalformedSignature,
		good + strings.Repeat("&a=1", 2000):      verify.ErrMalformedSignature,
	} {
		for _, r := range []verify.Request{{Body: []byte(form)}, asMultipart(form)} {
			got, err := v.Verify(r)
			expectReason(t, err, want)
			if err == nil && got.Nonce != "7abc" {
				t.Errorf("got %+v", got)
			}
		}
	}
	cut := asMultipart(good + "&body-plain=text")
	cut.Body = cut.Body[:len(cut.Body)-70]
	_, err := v.Verify(cut)
	expectReason(t, err, verify.ErrMalformedSignature)
}

func adyenItem(reference string) string {
	signature := base64.StdEncoding.EncodeToString(macOf("key", "psp1::Shop:"+reference+":1130:EUR:CAPTURE:true"))
	return fmt.Sprintf(`{"NotificationRequestItem": {"pspReference": "psp1", "merchantAccountCode": "Shop", "merchantReference": %q,
		"amount": {"value": 1130, "currency": "EUR"}, "eventCode": "CAPTURE", "success": "true", "additionalData": {"hmacSignature": %q}}}`, reference, signature)
}

func adyenBatch(items ...string) string {
	return `{"notificationItems": [` + strings.Join(items, ",") + `]}`
}

func TestEachItemOfAnAdyenBatchMustVerify(t *testing.T) {
	v := newVerifier(t, schemeNamed(t, "adyen-payments"), verify.Keys{"current": hexKey})
	good := adyenItem("order:7")
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(good) }
	for item, want := range map[string]verify.Reason{
		adyenItem("other"):                 "",
		with("1130", "1"):                  verify.ErrBadSignature,
		with(`"true"`, `"false"`):          verify.ErrBadSignature,
		with("hmacSignature", "signature"): verify.ErrMissingSignature,
		`{}`:                               verify.ErrMissingSignature,
		`null`:                             verify.ErrMalformedSignature,
		// These three have the signed text of the good item.
		with(`"Shop"`, `"Shop:order"`, "order:7", "7"):                                              verify.ErrMalformedSignature,
		with("order:7", "order", "1130", `"7:1130"`):                                                verify.ErrMalformedSignature,
		with(`"psp1"`, `"psp1:", "originalReference": "Shop"`, `"Shop"`, `"order"`, "order:7", "7"): verify.ErrMalformedSignature,
		with(`"currency"`, `"Value": 1, "currency"`):                                                verify.ErrMalformedSignature,
		with(`"success"`, `"success": "false", "success"`):                                          verify.ErrMalformedSignature,
	} {
		for _, body := range []string{adyenBatch(item), adyenBatch(good, item), adyenBatch(item, good)} {
			got, err := v.Verify(verify.Request{Body: []byte(body)})
			expectReason(t, err, want)
			if err == nil && got.ID != "psp1:CAPTURE:true" {
				t.Errorf("got %+v", got)
			}
		}
	}
	for _, empty := range []string{"", "{}", adyenBatch()} {
		_, err := v.Verify(verify.Request{Body: []byte(empty)})
		expectReason(t, err, verify.ErrMissingSignature)
	}
}

func TestMercadoPago(t *testing.T) {
	v := newVerifier(t, schemeNamed(t, "mercado-pago"), verify.Keys{"current": hexKey})
	for _, test := range []struct {
		query, requestID, ts, signed, nonce string
		want                                verify.Reason
	}{
		{"data.id=7&type=payment", "r1", "1800000000", "id:7;request-id:r1;", "r1;1800000000", ""},
		{"data.id=7", "r1", "1800000000123", "id:7;request-id:r1;", "r1;1800000000123", ""},
		{"data.id=ORD1", "r1", "1800000000", "id:ORD1;request-id:r1;", "r1;1800000000", ""},
		{"data.id=ORD1", "r1", "1800000000", "id:ord1;request-id:r1;", "r1;1800000000", ""},
		{"", "r1", "1800000000", "request-id:r1;", "r1;1800000000", ""},
		{"data.id=7", "", "1800000000", "id:7;", "", ""},
		{"data.id=8", "r1", "1800000000", "id:7;request-id:r1;", "", verify.ErrBadSignature},
		{"data.id=7", "r2", "1800000000", "id:7;request-id:r1;", "", verify.ErrBadSignature},
		{"data.id=7", "r1", "1799990000000", "id:7;request-id:r1;", "", verify.ErrExpired},
		{"data.id=7", "r1", "", "id:7;request-id:r1;", "", verify.ErrMalformedSignature},
		{"data.id=7&data.id=8", "r1", "1800000000", "id:7;request-id:r1;", "", verify.ErrMalformedSignature},
		{"data.id=7%3Brequest-id:r1", "", "1800000000", "id:7;request-id:r1;", "", verify.ErrMalformedSignature},
	} {
		signature := fmt.Sprintf("ts=%s, v1=%x", test.ts, macOf(hexKey, test.signed+"ts:"+test.ts+";"))
		got, err := v.Verify(verify.Request{URL: mustURL(hookURL + "?" + test.query), Header: http.Header{"X-Signature": {signature}, "X-Request-Id": {test.requestID}}})
		expectReason(t, err, test.want)
		if got.Nonce != test.nonce {
			t.Errorf("%+v: got %+v", test, got)
		}
	}
}

func TestMercadoPagoIsSignedInSeconds(t *testing.T) {
	signed, err := verify.Sign(schemeNamed(t, "mercado-pago"), hexKey, verify.Message{URL: hookURL, Time: time.Unix(1800000000, 0)})
	if got := signed.Get("X-Signature"); err != nil || !strings.HasPrefix(got, "ts=1800000000,") {
		t.Errorf("got %s, %v", got, err)
	}
}

func FuzzSendersThatSignInPart(f *testing.F) {
	mail := asMultipart(mailgunForm())
	f.Add(mail.Body, mail.Header.Get("Content-Type"))
	for _, body := range []string{mailgunEvent(now), mailgunForm(), adyenBatch(adyenItem("a:b")), "data.id=7"} {
		f.Add([]byte(body), "ts=1800000000,v1="+strings.Repeat("0", 64))
	}
	f.Add([]byte{}, "Basic YTpi")
	verifiers := []*verify.Verifier{newVerifier(f, schemeNamed(f, "basic"), verify.Keys{"current": "user:" + currentKey})}
	for _, name := range []string{"mailgun", "adyen-payments", "mercado-pago"} {
		verifiers = append(verifiers, newVerifier(f, schemeNamed(f, name), verify.Keys{"current": "0123456789abcdef"}))
	}
	f.Fuzz(func(t *testing.T, body []byte, value string) {
		r := verify.Request{URL: mustURL(hookURL), Body: body, Header: http.Header{"Content-Type": {value}, "X-Signature": {value}, "Authorization": {value}}}
		r.URL.RawQuery = string(body)
		for _, v := range verifiers {
			_, err := v.Verify(r)
			if _, isRefusal := errors.AsType[*verify.Error](err); !isRefusal {
				t.Fatalf("under a key that signed nothing, got %v", err)
			}
			v.Explain(r)
		}
	})
}
