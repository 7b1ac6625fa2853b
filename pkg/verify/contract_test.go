package verify_test

import (
	"encoding/base64"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/hookgate/pkg/verify"
)

func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil { // the command line can still override these
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// A contract is what a scheme promises. Each of [verify.Schemes] needs a row.
type contract struct {
	signed []string // the headers that the signature covers, its own first
	timed  bool
	body   verify.Reason // the reason for refusing a changed body
}

var contracts = map[string]contract{
	"qstash":   {[]string{"Upstash-Signature"}, true, verify.ErrBodyMismatch},
	"sensedia": {[]string{"X-Sensedia-Webhooks-Signature"}, true, verify.ErrBodyMismatch},
	"standard": {[]string{"Webhook-Signature", "Webhook-Id", "Webhook-Timestamp"}, true, verify.ErrBadSignature},
	"github":   {[]string{"X-Hub-Signature-256"}, false, verify.ErrBadSignature},
	"stripe":   {[]string{"Stripe-Signature"}, true, verify.ErrBadSignature},
	"slack":    {[]string{"X-Slack-Signature", "X-Slack-Request-Timestamp"}, true, verify.ErrBadSignature},
	"shopify":  {[]string{"X-Shopify-Hmac-Sha256"}, false, verify.ErrBadSignature},
}

func schemes() []verify.Scheme {
	all := verify.Schemes()
	all[slices.Index(all, verify.Scheme(verify.Sensedia{}))] = hub
	return all
}

// A signedRequest is a request with the scheme, the key and the id that it was signed with.
type signedRequest struct {
	contract
	verify.Request
	scheme  verify.Scheme
	key, id string
}

func (c signedRequest) verify(t *rapid.T, keys verify.Keys, options ...verify.Option) (verify.Result, error) {
	return newVerifier(t, c.scheme, keys, options...).Verify(c.Request)
}

// anyKey generates keys that every scheme accepts. With the prefix whsk_, Standard signs with
// Ed25519.
var anyKey = rapid.Custom(func(t *rapid.T) string {
	raw := rapid.SliceOfN(rapid.ByteMin(1), 32, 32).Draw(t, "bytes")
	return rapid.SampledFrom([]string{"whsec_", "whsk_"}).Draw(t, "prefix") + base64.StdEncoding.EncodeToString(raw)
})

func forEachScheme(t *testing.T, property func(*rapid.T, signedRequest)) {
	for _, scheme := range schemes() {
		t.Run(scheme.Name(), rapid.MakeCheck(func(t *rapid.T) {
			c := signedRequest{contract: contracts[scheme.Name()], scheme: scheme}
			c.key, c.id = anyKey.Draw(t, "key"), rapid.StringMatching(`[\w-]{1,30}`).Draw(t, "id")
			c.URL, c.Body = mustURL(hookURL), rapid.SliceOf(rapid.Byte()).Draw(t, "body")
			if rapid.Bool().Draw(t, "json") {
				c.Body = fmt.Appendf(nil, `{"id": %q, "event_id": %[1]q}`, c.id)
			}
			var err error
			if c.Header, err = verify.Sign(scheme, c.key, verify.Message{URL: hookURL, Body: c.Body, ID: c.id, Time: now}); err != nil {
				t.Fatal(err)
			}
			property(t, c)
		}))
	}
}

func TestWhatIsSignedVerifiesUnderAnyLabel(t *testing.T) {
	forEachScheme(t, func(t *rapid.T, c signedRequest) {
		other := anyKey.Filter(func(k string) bool { return k != c.key }).Draw(t, "other")
		lower := http.Header{}
		for name, values := range c.Header {
			lower[strings.ToLower(name)] = values
		}
		c.Header = lower
		got, err := c.verify(t, verify.Keys{"current": other, "unset": "", "old": c.key})
		expectReason(t, err, "")
		named := slices.ContainsFunc(got.SignatureHeaders, func(name string) bool { return strings.EqualFold(name, c.signed[0]) })
		if got.Key != "old" || !named || strings.Contains(string(c.Body), "event_id") && got.ID != c.id {
			t.Fatalf("got %+v", got)
		}
	})
}

func TestAChangedBodyFails(t *testing.T) {
	forEachScheme(t, func(t *rapid.T, c signedRequest) {
		i := rapid.IntRange(0, len(c.Body)).Draw(t, "where")
		switch how := rapid.IntRange(0, 9).Draw(t, "how"); {
		case i == len(c.Body) || how == 9:
			c.Body = slices.Insert(c.Body, i, rapid.Byte().Draw(t, "extra"))
		case how == 8:
			c.Body = c.Body[:i]
		default:
			c.Body[i] ^= 1 << how
		}
		_, err := c.verify(t, verify.Keys{"current": c.key})
		expectReason(t, err, c.body)
	})
}

func TestAChangedHeaderFails(t *testing.T) {
	forEachScheme(t, func(t *rapid.T, c signedRequest) {
		name := rapid.SampledFrom(c.signed).Draw(t, "header")
		value := []byte(c.Header.Get(name))
		i := rapid.IntRange(0, len(strings.TrimRight(string(value), "="))-1).Draw(t, "where")
		// Lower-case letters and digits, so that the change is not just another encoding.
		value[i] = rapid.SampledFrom([]byte("0123456789abcdefxyz")).Filter(func(b byte) bool { return b != value[i] }).Draw(t, "to")
		c.Header.Set(name, string(value))
		_, err := c.verify(t, verify.Keys{"current": c.key})
		if !errors.Is(err, verify.ErrMalformedSignature) {
			expectReason(t, err, verify.ErrBadSignature)
		}

		c.Header.Del(c.signed[0])
		_, err = c.verify(t, verify.Keys{"current": c.key})
		expectReason(t, err, verify.ErrMissingSignature)
	})
}

func TestAWrongOrEmptyKeyNeverVerifies(t *testing.T) {
	forEachScheme(t, func(t *rapid.T, c signedRequest) {
		other := anyKey.Filter(func(k string) bool { return k != c.key }).Draw(t, "other")
		_, err := c.verify(t, verify.Keys{"current": other, "next": ""})
		expectReason(t, err, verify.ErrBadSignature)
		if text := err.Error(); strings.Contains(text, other) || strings.Contains(text, c.Header.Get(c.signed[0])) {
			t.Fatalf("the error reveals a secret: %v", err)
		}

		empty := rapid.SampledFrom([]string{"", " \n", strings.Repeat("\x00", 32)}).Draw(t, "empty")
		_, errNew := verify.New(c.scheme, verify.Keys{"current": empty})
		_, errSign := verify.Sign(c.scheme, empty, verify.Message{URL: hookURL})
		if errNew == nil || errSign == nil {
			t.Fatalf("an empty key is taken: New gives %v, and Sign %v", errNew, errSign)
		}
	})
}

func TestASignedTimeIsAcceptedOnlyWithinItsWindow(t *testing.T) {
	forEachScheme(t, func(t *rapid.T, c signedRequest) {
		for after, want := range map[time.Duration]verify.Reason{-31: verify.ErrNotYetValid, -30: "", 329: "", 330: verify.ErrExpired} {
			if !c.timed {
				want = ""
			}
			_, err := c.verify(t, verify.Keys{"current": c.key}, at(now.Add(after*time.Second)))
			expectReason(t, err, want)
		}
	})
}
