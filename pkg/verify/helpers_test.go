package verify_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"net/url"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/pkg/verify"
)

const (
	currentKey = "sig_current_0123456789abcdefghijklmn"
	nextKey    = "sig_next_0123456789abcdefghijklmnopq"
	hookURL    = "https://hooks.example/webhooks/jobs"
	hs256      = `{"alg":"HS256","typ":"JWT"}`
)

var (
	now  = time.Unix(1_800_000_000, 0)
	body = []byte(`{"n": 1}`)
	pair = verify.Keys{"current": currentKey, "next": nextKey}
)

// A change sets claims of a JWT. A nil value removes the claim.
type change map[string]any

type fataler interface {
	Helper()
	Fatalf(string, ...any)
}

func at(t time.Time) verify.Option { return verify.WithClock(func() time.Time { return t }) }

func newVerifier(t fataler, scheme verify.Scheme, keys verify.Keys, options ...verify.Option) *verify.Verifier {
	t.Helper()
	v, err := verify.New(scheme, keys, append([]verify.Option{at(now)}, options...)...)
	if err != nil {
		t.Fatalf("New: %v", err)
	}
	return v
}

func mustURL(text string) *url.URL {
	u, err := url.Parse(text)
	if err != nil {
		panic(err)
	}
	return u
}

// makeJWT signs a JWT without using the package under test or its JWT library.
func makeJWT(header, key string, claims, changes change) string {
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, v any) bool { return v == nil })
	payload, _ := json.Marshal(claims)
	return signPayload(header, key, payload)
}

func signPayload(header, key string, payload []byte) string {
	encode := base64.RawURLEncoding.EncodeToString
	text := encode([]byte(header)) + "." + encode(payload)
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(text))
	return text + "." + encode(mac.Sum(nil))
}

// expectReason checks that err has the wanted reason, or is nil if want is empty.
func expectReason(t fataler, err error, want verify.Reason) {
	t.Helper()
	if want == "" && err != nil || want != "" && !errors.Is(err, want) {
		t.Fatalf("got error %v, want reason %q", err, want)
	}
}

func expectErrorText(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v does not mention %q", err, part)
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func schemeWith(name string, settings map[string]string) verify.Scheme {
	sender, _ := verify.Lookup(name)
	return must(sender.With(settings)).Scheme
}

func schemeNamed(t fataler, name string) verify.Scheme {
	t.Helper()
	scheme, ok := verify.Named(name)
	if !ok {
		t.Fatalf("there is no scheme %s", name)
	}
	return scheme
}

func macOf(key, text string) []byte {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(text))
	return mac.Sum(nil)
}

// reasonIf returns reason if the condition is true, and otherwise no reason, which means success.
func reasonIf(condition bool, reason verify.Reason) verify.Reason {
	if condition {
		return reason
	}
	return ""
}
