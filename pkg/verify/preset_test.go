package verify_test

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/hookgate/internal/local/keypair"
	"example.com/hookgate/pkg/verify"
)

// A sample is a request that a preset's sender has signed.
type sample struct {
	verify.Sender
	verify.Request
	private, public string
}

// testedSeparately lists the senders that sign a hash of the body or need a setting. They have their
// own tests.
var testedSeparately = []string{"kick", "messagebird", "netlify", "vonage", "wise"}

func presets() (senders []verify.Sender) {
	for _, name := range verify.Names() {
		sender, _ := verify.Lookup(name)
		if sender.Has("verifyToken") {
			sender, _ = sender.With(map[string]string{"verifyToken": "verify-me"})
		}
		if _, hasContract := contracts[name]; !hasContract && !slices.Contains(testedSeparately, name) && !sender.InBody && sender.KeySource == verify.GivenKeys {
			senders = append(senders, sender)
		}
	}
	return senders
}

func newSample(t fataler, sender verify.Sender) sample {
	s := sample{Sender: sender}
	s.private, s.public = keypair.New(sender)
	s.URL, s.Body = mustURL(hookURL+"?a=1"), fmt.Appendf(nil, `{"webhookTimestamp":%d,"n":"1"}`, now.UnixMilli())
	var err error
	if s.Header, err = verify.Sign(s.Scheme, s.private, verify.Message{URL: s.URL.String(), Body: s.Body, Time: now}); err != nil {
		t.Fatalf("Sign: %v", err)
	}
	return s
}

func (s sample) check(t fataler, want verify.Reason, options ...verify.Option) {
	t.Helper()
	_, err := newVerifier(t, s.Scheme, verify.Keys{"current": s.public}, options...).Verify(s.Request)
	expectReason(t, err, want)
}

func TestEveryPresetKeepsTheContract(t *testing.T) {
	for _, sender := range presets() {
		t.Run(sender.Scheme.Name(), func(t *testing.T) {
			s := newSample(t, sender)
			s.check(t, "")

			changed := s
			changed.Body = bytes.Replace(s.Body, []byte(`"1"`), []byte(`"2"`), 1)
			changed.check(t, reasonIf(!s.SignsNothing && s.Unsigned == "", verify.ErrBadSignature))
			changed = s
			changed.URL = mustURL(hookURL + "?a=2")
			changed.check(t, reasonIf(s.SignsURL, verify.ErrBadSignature))
			changed.URL = nil
			changed.check(t, reasonIf(s.SignsURL, verify.ErrBadSignature))
			changed = s
			changed.Method = http.MethodPut
			changed.check(t, reasonIf(s.SignsMethod, verify.ErrBadSignature))
			changed = s
			_, changed.public = keypair.New(sender)
			changed.check(t, verify.ErrBadSignature)
			changed = s
			changed.Header = nil
			changed.check(t, verify.ErrMissingSignature)

			timed, maxAge := s.Time != verify.SignsNoTime, cmp.Or(s.MaxAge, verify.DefaultMaxAge)
			s.check(t, "", at(now.Add(maxAge)))
			s.check(t, reasonIf(timed, verify.ErrExpired), at(now.Add(maxAge+time.Minute)))
			s.check(t, reasonIf(timed, verify.ErrNotYetValid), at(now.Add(-time.Minute)))

			for _, empty := range []string{"", " \n", strings.Repeat("\x00", 32)} {
				if _, err := verify.New(s.Scheme, verify.Keys{"current": empty}); err == nil {
					t.Errorf("the key %q is taken", empty)
				}
			}
		})
	}
}

func TestAnyChangeToABodyFails(t *testing.T) {
	all := slices.DeleteFunc(presets(), func(s verify.Sender) bool { return s.SignsNothing })
	rapid.Check(t, func(t *rapid.T) {
		s := newSample(t, all[rapid.IntRange(0, len(all)-1).Draw(t, "preset")])
		s.Body[rapid.IntRange(0, len(s.Body)-1).Draw(t, "where")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
		s.check(t, verify.ErrBadSignature)
	})
}

func sampleOf(t *testing.T, name string) sample {
	all := presets()
	return newSample(t, all[slices.IndexFunc(all, func(s verify.Sender) bool { return s.Scheme.Name() == name })])
}

func TestSendersQuirks(t *testing.T) {
	encode, ms := base64.StdEncoding.EncodeToString, fmt.Sprint(now.UnixMilli())
	const polarKey = "whsec_YSBrZXkgb2YgdHdlbnR5LWZvdXIgYnl0"
	polar := func(key string) []string {
		return []string{"Webhook-Id", "m", "Webhook-Timestamp", ms[:10], "Webhook-Signature", "v1," + encode(macOf(key, "m."+ms[:10]+".{}"))}
	}
	for name, test := range map[string]struct {
		key     string
		headers []string
	}{
		"docusign signs with a later key": {"k", []string{"X-Docusign-Signature-1", encode(macOf("other", "{}")), "x-docusign-signature-12", encode(macOf("k", "{}"))}},
		"mollie sends two headers":        {"k", []string{"X-Mollie-Signature", fmt.Sprintf("sha256=%x", macOf("other", "{}")), "X-Mollie-Signature", fmt.Sprintf("sha256=%x", macOf("k", "{}"))}},
		"sanity separates by a space":     {"k", []string{"Sanity-Webhook-Signature", "t=" + ms + " v1=" + base64.RawURLEncoding.EncodeToString(macOf("k", ms+".{}"))}},
		"woocommerce decodes its key":     {"a&amp;b&copy;", []string{"X-Wc-Webhook-Signature", encode(macOf("a&b&copy;", "{}"))}},
		"hubspot decodes the URL":         {"k", []string{"X-Hubspot-Request-Timestamp", ms, "X-Hubspot-Signature-V3", encode(macOf("k", "POST"+hookURL+"?to=a@b%20c{}"+ms))}},
		"polar has a newer secret":        {polarKey, polar("a key of twenty-four byt")},
		"polar has an older secret":       {polarKey, polar(polarKey)},
	} {
		t.Run(name, func(t *testing.T) {
			s := sampleOf(t, strings.Fields(name)[0])
			s.public, s.URL, s.Header, s.Body = test.key, mustURL(hookURL+"?to=a%40b%20c"), http.Header{}, []byte("{}")
			for pair := range slices.Chunk(test.headers, 2) {
				s.Header[pair[0]] = append(s.Header[pair[0]], pair[1])
			}
			s.check(t, "")
		})
	}
}

func TestTwilio(t *testing.T) {
	s := sampleOf(t, "twilio")
	s.URL.Host += ":443"
	s.check(t, "")

	// The signature of a GET must not verify with any body.
	s.Header, _ = verify.Sign(s.Scheme, s.private, verify.Message{URL: s.URL.String()})
	for _, body := range []string{`{"paid": true}`, "&&", "=", "%zz"} {
		s.Body = []byte(body)
		s.check(t, verify.ErrBadSignature)
	}
}

func TestNoBodyCanBeMovedIntoTheURL(t *testing.T) {
	square := sampleOf(t, "square")
	square.URL.RawQuery, square.Body = square.URL.RawQuery+string(square.Body[:5]), square.Body[5:]
	square.check(t, verify.ErrBadSignature)

	twilio := sampleOf(t, "twilio")
	twilio.Body = []byte("forged")
	field := fmt.Sprintf("&bodySHA256=%x&", sha256.Sum256(twilio.Body))
	twilio.Header, _ = verify.Sign(twilio.Scheme, twilio.private, verify.Message{URL: twilio.URL.String(), Body: []byte("To=1&Body=" + url.QueryEscape(field))})
	twilio.URL.RawQuery += "Body" + field + "To1"
	twilio.check(t, verify.ErrBadSignature)
}
