package verify_test

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

// requestWith returns a POST with the headers, which are alternating names and values.
func requestWith(body string, headers ...string) verify.Request {
	r := verify.Request{Method: http.MethodPost, URL: mustURL(hookURL), Header: http.Header{}, Body: []byte(body)}
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	return r
}

func presetVerifier(t *testing.T, name, key string) *verify.Verifier {
	t.Helper()
	scheme, _ := verify.Named(name)
	return newVerifier(t, scheme, verify.Keys{"current": key})
}

func hexMAC(key, text string) string { return hex.EncodeToString(macOf(key, text)) }

// These presets sign more than the body or add to the signature, and no published signature or vendor
// library tests them. Each header is built here without the preset's recipe.
func TestHeadersAsTheirSendersWriteThem(t *testing.T) {
	const key, body = "the-key", `{"n":1}`
	s, ms := fmt.Sprint(now.Unix()), fmt.Sprint(now.UnixMilli())
	pair := func(key string) string { return "t=" + s + ",v1=" + hexMAC(key, s+"."+body) }
	for name, headers := range map[string][]string{
		"airwallex":                   {"x-timestamp", ms, "x-signature", hexMAC(key, ms+body)},
		"ashby":                       {"Ashby-Signature", "sha256=" + hexMAC(key, body)},
		"cursor":                      {"X-Webhook-Signature", "sha256=" + hexMAC(key, body)},
		"customer-io":                 {"X-CIO-Timestamp", s, "X-CIO-Signature", hexMAC(key, "v0:"+s+":"+body)},
		"greenhouse":                  {"Signature", "sha256 " + hexMAC(key, body)},
		"knock":                       {"x-knock-signature", "t=" + ms + ",s=" + base64.StdEncoding.EncodeToString(macOf(key, ms+"."+body))},
		"persona with its key first":  {"Persona-Signature", pair(key) + " " + pair("other")},
		"persona with its key second": {"Persona-Signature", pair("other") + " " + pair(key)},
		"revenuecat":                  {"X-RevenueCat-Webhook-Signature", pair(key)},
		"tailscale":                   {"Tailscale-Webhook-Signature", pair(key)},
		"tiktok":                      {"TikTok-Signature", "t=" + s + ",s=" + hexMAC(key, s+"."+body)},
	} {
		t.Run(name, func(t *testing.T) {
			verifier := presetVerifier(t, strings.Fields(name)[0], key)
			_, err := verifier.Verify(requestWith(body, headers...))
			expectReason(t, err, "")
			_, err = verifier.Verify(requestWith(`{"n":2}`, headers...))
			expectReason(t, err, verify.ErrBadSignature)
		})
	}
}

func TestATimestampInTheFirstItem(t *testing.T) {
	const key, body = "the-key", "{}"
	ms, earlier := fmt.Sprint(now.UnixMilli()), fmt.Sprint(now.UnixMilli()-3_600_000)
	good, other := hexMAC(key, ms+"."+body), hexMAC("other", ms+"."+body)
	for header, want := range map[string]verify.Reason{
		ms + "," + good:                               "",
		ms + ", " + other + ", " + good:               "",
		ms + "," + other:                              verify.ErrBadSignature,
		earlier + "," + good:                          verify.ErrBadSignature,
		earlier + "," + hexMAC(key, earlier+"."+body): verify.ErrExpired,
		ms:              verify.ErrMalformedSignature,
		good:            verify.ErrMalformedSignature,
		"," + good:      verify.ErrMalformedSignature,
		good + "," + ms: verify.ErrMalformedSignature,
	} {
		t.Run(header, func(t *testing.T) {
			_, err := presetVerifier(t, "recurly", key).Verify(requestWith(body, "Recurly-Signature", header))
			expectReason(t, err, want)
		})
	}

	const signed = "{timestamp}.{body}"
	for want, recipe := range map[string]verify.Recipe{
		"needs a separator":        {Header: "S", Signed: signed, Timestamp: verify.FirstItem},
		"leaves out {timestamp}":   {Header: "S", Separator: ",", Timestamp: verify.FirstItem},
		"timestamp must be header": {Header: "S", Separator: ",", Signed: signed, Timestamp: "item:"},
		"id must be header":        {Header: "S", Separator: ",", ID: verify.FirstItem},
	} {
		expectErrorText(t, recipe.Validate(), want)
	}
}

func TestMailerSendsPublishedKeyIsAcceptedOnlyForItsPing(t *testing.T) {
	const (
		key       = "the-key"
		published = "test_Am3L1GuOIc4blLUuHqAPxxwkZaJyEk8G"
		ping      = `{"type":"webhook.test","message":"ping"}`
		event     = `{"type":"activity.sent"}`
	)
	verifier := presetVerifier(t, "mailersend", key)
	for name, test := range map[string]struct {
		key, body string
		getsReply bool
		want      verify.Reason
	}{
		"the ping":                         {published, ping, true, verify.ErrBadSignature},
		"an event under the published key": {published, event, false, verify.ErrBadSignature},
		"a long ping":                      {published, ping + strings.Repeat(" ", 1024), false, verify.ErrBadSignature},
		"a ping under the webhook's key":   {key, ping, false, ""},
		"an event":                         {key, event, false, ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := requestWith(test.body, "Signature", hexMAC(test.key, test.body))
			reply, err := verifier.Greet(r)
			if err != nil || (reply != nil) != test.getsReply || reply != nil && *reply != (verify.Reply{Status: http.StatusOK}) {
				t.Errorf("got the reply %+v, %v", reply, err)
			}
			_, err = verifier.Verify(r)
			expectReason(t, err, test.want)
		})
	}
	if verify.PublisherOf(published) != "MailerSend" {
		t.Error("a source could take the published key")
	}
}

// Decoding a preset allocates, so the count shows how many were decoded.
func TestALookupDoesNotDecodeEveryPreset(t *testing.T) {
	all := testing.AllocsPerRun(1, func() {
		for _, name := range verify.Names() {
			verify.Lookup(name)
		}
	})
	for _, name := range []string{"zoom", "Zoom", "no-such-sender"} {
		one := testing.AllocsPerRun(1, func() { verify.Lookup(name) })
		if one > all/3 {
			t.Errorf("%s takes %v allocations, and all the senders take %v", name, one, all)
		}
	}
}
