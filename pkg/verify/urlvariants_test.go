package verify_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

// middlewareStatus sends body to target, through a Middleware that is mounted at pattern, and returns
// the status. The signature is made for the path signed and for signedBody.
func middlewareStatus(t *testing.T, pattern string, scheme verify.Scheme, signed, signedBody, target, body string) int {
	t.Helper()
	const public = "https://hooks.example/o'neil%2F"
	m := verify.Middleware{Verifier: newVerifier(t, scheme, pair), PublicURL: public + "/", Log: slog.New(slog.DiscardHandler)}
	mux := http.NewServeMux()
	mux.Handle(pattern, m.Wrap(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})))
	r := httptest.NewRequest(http.MethodPost, target, strings.NewReader(body))
	var err error
	if r.Header, err = verify.Sign(scheme, currentKey, verify.Message{URL: public + signed, Body: []byte(signedBody), Time: now}); err != nil {
		t.Fatal(err)
	}
	w := httptest.NewRecorder()
	mux.ServeHTTP(w, r)
	return w.Code
}

func TestAMiddlewareChecksTheURLAsItWasSent(t *testing.T) {
	for _, name := range []string{"square", "trello", "hubspot", "qstash"} {
		scheme, _ := verify.Named(name)
		for _, target := range []string{"/%2B1", "/o'neil", "/a%2fb", "/a|b", "/a?"} {
			if got := middlewareStatus(t, "/", scheme, target, "{}", target, "{}"); got != http.StatusOK {
				t.Errorf("%s at %s got %d", name, target, got)
			}
		}
		for signed, target := range map[string]string{"/a/b": "/a%2fb", "/a%2fb": "/a/b", "/a?b": "/a%3Fb"} {
			if got := middlewareStatus(t, "/", scheme, signed, "{}", target, "{}"); got != http.StatusUnauthorized {
				t.Errorf("%s: a signature for %s got %d at %s", name, signed, got, target)
			}
		}
	}
}

func TestAMiddlewareDerivesTheSubpathFromItsPattern(t *testing.T) {
	scheme := recipe(t, `"signed": "{url}&{body}"`)
	for _, pattern := range []string{"/", "POST /in/", "/in/{tenant}", "example.com/in/{rest...}"} {
		sent := middlewareStatus(t, pattern, scheme, "/in/x", "a=1&b=2", "/in/x", "a=1&b=2")
		moved := middlewareStatus(t, pattern, scheme, "/in/x", "a=1&b=2", "/in/x&a=1", "b=2")
		if sent != http.StatusOK || moved != http.StatusUnauthorized {
			t.Errorf("%s: got %d and %d", pattern, sent, moved)
		}
	}
	scheme = recipe(t, `"signed": "{url}{body}"`)
	for pattern, target := range map[string]string{"/in/x": "/in/x", "/in/{$}": "/in/", "/in/": "/in/"} {
		if got := middlewareStatus(t, pattern, scheme, target, "a=1", target, "a=1"); (got == http.StatusOK) == (pattern == "/in/") {
			t.Errorf("%s: a form got %d", pattern, got)
		}
	}
}

// A forged request with a rebuilt query should cost only a bounded multiple of an ordinary forgery.
func BenchmarkForgedURLVariants(b *testing.B) {
	for _, size := range []int{1 << 10, 4 << 20} {
		for _, rebuilt := range []bool{false, true} {
			verifier := newVerifier(b, recipe(b, `"signed": "{url}{body}"`), pair)
			r := verify.Request{
				URL: mustURL(hookURL + "?a=%27+1&b=%2F&c=&d=4&e=5&f=6"), UnorderedQuery: rebuilt,
				Header: http.Header{"X-Sig": {strings.Repeat("0", 64)}}, Body: make([]byte, size),
			}
			b.Run(fmt.Sprint(size, " bytes, rebuilt ", rebuilt), func(b *testing.B) {
				for b.Loop() {
					_, err := verifier.Verify(r)
					expectReason(b, err, verify.ErrBadSignature)
				}
			})
		}
	}
}

func TestALargeBodyGetsFewerURLVariants(t *testing.T) {
	scheme := recipe(t, `"signed": "{url}{body}"`)
	for size, want := range map[int]verify.Reason{1 << 10: "", 1 << 20: verify.ErrBadSignature} {
		r := verify.Request{URL: mustURL(hookURL + "?a=1&b=2&c=3&d=4"), UnorderedQuery: true, Body: []byte("{" + strings.Repeat(" ", size) + "}")}
		r.Header, _ = verify.Sign(scheme, currentKey, verify.Message{URL: hookURL + "?d=4&c=3&b=2&a=1", Body: r.Body})
		_, err := newVerifier(t, scheme, pair).Verify(r)
		expectReason(t, err, want)
	}
}
