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

// A change sets claims. A nil value removes one.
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

// makeJWT signs without the package under test, or the library beneath it.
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

// expect checks that err has the wanted reason, or is nil if want is empty.
func expect(t fataler, err error, want verify.Reason) {
	t.Helper()
	if want == "" && err != nil || want != "" && !errors.Is(err, want) {
		t.Fatalf("got error %v, want reason %q", err, want)
	}
}

func mentions(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v does not mention %q", err, part)
		}
	}
}
