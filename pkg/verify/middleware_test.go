package verify_test

import (
	"bytes"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"

	"example.com/hookgate/pkg/verify"
)

func TestMiddleware(t *testing.T) {
	const handshake = `{"type": "url_verification", "challenge": "c1"}`
	for name, test := range map[string]struct {
		scheme    verify.Scheme
		publicURL string
		signed    string
		sent      io.Reader // nil for what was signed
		status    int
		response  string
	}{
		"good":                {verify.QStash{}, "https://hooks.example/webhooks/", "hello", nil, 200, "handled hello"},
		"Host is not trusted": {verify.QStash{}, "", "hello", nil, 401, `{"error":"wrong_subject"}`},
		"no URL needed":       {verify.GitHub{}, "", strings.Repeat("x", 50), nil, 200, "handled " + strings.Repeat("x", 50)},
		"one byte too many":   {verify.GitHub{}, "", strings.Repeat("x", 51), nil, 413, `{"error":"too_large"}`},
		"cut off":             {verify.GitHub{}, "", "", iotest.ErrReader(io.ErrUnexpectedEOF), 400, `{"error":"bad_request"}`},
		"handshake":           {verify.Slack{}, "", handshake, nil, 200, `{"challenge":"c1"}`},
		"forged handshake":    {verify.Slack{}, "", "", strings.NewReader(handshake), 401, `{"error":"bad_signature"}`},
	} {
		t.Run(name, func(t *testing.T) {
			var log bytes.Buffer
			middleware := verify.Middleware{
				Verifier: newVerifier(t, test.scheme, pair), PublicURL: test.publicURL, MaxBody: 50, Log: slog.New(slog.NewTextHandler(&log, nil)),
			}
			if test.sent == nil {
				test.sent = strings.NewReader(test.signed)
			}
			r := httptest.NewRequest(http.MethodPost, "https://hooks.example/jobs", test.sent)
			r.Header, _ = verify.Sign(test.scheme, currentKey, verify.Message{URL: hookURL, Body: []byte(test.signed), Time: now})
			w := httptest.NewRecorder()
			middleware.Wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				_, _ = io.Copy(w, io.MultiReader(strings.NewReader("handled "), r.Body))
			})).ServeHTTP(w, r)

			if got := strings.TrimSpace(w.Body.String()); w.Code != test.status || got != test.response || (log.Len() > 0) != (test.status != 200) {
				t.Errorf("got %d %s, and the log %q", w.Code, got, &log)
			}
		})
	}
}

func TestAMiddlewareWithoutAVerifierDoesNotStart(t *testing.T) {
	defer func() {
		if message, _ := recover().(string); !strings.Contains(message, "needs a Verifier") {
			t.Errorf("the panic is %q", message)
		}
	}()
	verify.Middleware{}.Wrap(http.NotFoundHandler())
}
