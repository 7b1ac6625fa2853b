package sender_test

import (
	"cmp"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/pkg/verify"
)

const (
	currentKey  = "current-0123456789abcdef0123456789"
	nextKey     = "next-0123456789abcdef0123456789abc"
	staticToken = "token-0123456789abcdef0123456789ab"
	// unsentURL is for requests that are built and never sent.
	unsentURL = "https://hooks.example/webhooks/s"
)

var keys = sources.Keys{"current": currentKey, "next": nextKey}

func newSource(t *testing.T, spec sources.Spec) *sources.Source {
	t.Helper()
	source, err := sources.New("s", spec, sources.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return source
}

func withToken(kind, in string) sources.Spec {
	token := &sources.TokenSpec{Type: kind, In: in, Name: "token", Keys: sources.Keys{"current": staticToken}}
	return sources.Spec{Scheme: "qstash", Keys: keys, Token: token}
}

func newRequest(t *testing.T, s sender.Sender, d sender.Delivery) *http.Request {
	t.Helper()
	s.URL = cmp.Or(s.URL, unsentURL)
	r, err := s.Request(t.Context(), d)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// matchedKey verifies r, and returns the label of the key that signed it.
func matchedKey(t *testing.T, source *sources.Source, r *http.Request) string {
	t.Helper()
	body, err := sender.BodyOf(r)
	if err != nil {
		t.Fatal(err)
	}
	result, err := source.Verify(t.Context(), []verify.Request{{Method: r.Method, URL: r.URL, Header: r.Header, Body: body}})
	if err != nil {
		t.Fatalf("%s: %v", r.URL, err)
	}
	return result.Key
}

// serve starts a server that always sends the same response, and returns its URL.
func serve(t *testing.T, status int, body string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestTheSignedURLIsTheOneThatIsSent(t *testing.T) {
	source := newSource(t, sources.Spec{Scheme: "twilio", Keys: keys})
	server := httptest.NewUnstartedServer(nil)
	origin := "http://" + server.Listener.Addr().String()
	echoPath := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = w.Write([]byte(r.URL.EscapedPath())) })
	server.Config.Handler = verify.Middleware{Verifier: source.Verifier, PublicURL: origin}.Wrap(echoPath)
	server.Start()
	defer server.Close()

	for typed, want := range map[string]string{"/%2B1/o'neil": "/%2B1/o'neil", "/josé b": "/jos%C3%A9%20b", "/a%2Fb|c": "/a%2Fb%7Cc"} {
		response, err := sender.Sender{Source: source, URL: origin + typed}.Send(t.Context(), sender.Delivery{Body: []byte("{}")})
		if err != nil || !response.OK() || response.Body != want {
			t.Errorf("%s: got %s, %v", typed, response, err)
		}
	}
}

func TestTheDefaultKeyIsTheCurrentOne(t *testing.T) {
	source := newSource(t, sources.Spec{Scheme: "github", Keys: keys})
	for key, want := range map[string]string{"": "current", nextKey: "next"} {
		got := matchedKey(t, source, newRequest(t, sender.Sender{Source: source, Key: key}, sender.Delivery{}))
		if got != want {
			t.Errorf("signed with %q, want %q", got, want)
		}
	}
}

func TestMethodAndContentType(t *testing.T) {
	s := sender.Sender{Source: newSource(t, sources.Spec{Scheme: "github", Keys: keys})}
	for want, d := range map[string]sender.Delivery{
		"POST application/json": {},
		"PUT text/plain":        {Method: http.MethodPut, ContentType: "text/plain"},
		"POST text/xml":         {ContentType: "text/plain", Header: http.Header{"Content-Type": {"text/xml"}}},
	} {
		r := newRequest(t, s, d)
		got := r.Method + " " + r.Header.Get("Content-Type")
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestExtraHeadersReplaceTheSendersOwn(t *testing.T) {
	s := sender.Sender{Source: newSource(t, sources.Spec{Scheme: "github", Keys: keys})}
	r := newRequest(t, s, sender.Delivery{Header: http.Header{"X-Hub-Signature-256": {"forged"}}})
	if strings.Join(r.Header["X-Hub-Signature-256"], ",") != "forged" {
		t.Errorf("the headers are %v", r.Header)
	}
}

func TestSignedURLIsSignedButNotCalled(t *testing.T) {
	source := newSource(t, sources.Spec{Scheme: "qstash", Keys: keys})
	r := newRequest(t, sender.Sender{Source: source, SignedURL: "https://cdn.example/webhooks/s"}, sender.Delivery{})
	if r.URL.String() != unsentURL {
		t.Errorf("the request goes to %s", r.URL)
	}
	r.URL.Host = "cdn.example"
	matchedKey(t, source, r)
}

func TestTheBodyHashIsAddedToTheURLUnlessTheBodyIsAForm(t *testing.T) {
	source := newSource(t, sources.Spec{Scheme: "twilio", Keys: keys})
	for contentType, want := range map[string]string{
		"application/json":                  "bodySHA256=" + digest.Hex("a=1"),
		"application/x-www-form-urlencoded": "",
	} {
		r := newRequest(t, sender.Sender{Source: source}, sender.Delivery{Body: []byte("a=1"), ContentType: contentType})
		if r.URL.RawQuery != want {
			t.Errorf("%s: the query is %q, want %q", contentType, r.URL.RawQuery, want)
		}
		matchedKey(t, source, r)
	}
}

func TestATokenInTheQueryIsSigned(t *testing.T) {
	source := newSource(t, withToken("static", "query"))
	r := newRequest(t, sender.Sender{Source: source, URL: unsentURL + "?a=1"}, sender.Delivery{})
	if r.URL.RawQuery != "a=1&token="+staticToken {
		t.Errorf("the query is %q", r.URL.RawQuery)
	}
	matchedKey(t, source, r)
}

func TestWhichTokenIsPresented(t *testing.T) {
	dynamicSpec := withToken("dynamic", "header")
	dynamicSpec.Scheme = "sensedia"
	static, dynamic := newSource(t, withToken("static", "header")), newSource(t, dynamicSpec)
	issuer := serve(t, http.StatusOK, `{"access_token": "fetched"}`)
	for want, s := range map[string]sender.Sender{
		staticToken: {Source: static},
		"fetched":   {Source: dynamic, TokenURL: issuer},
		"given":     {Source: dynamic, TokenURL: issuer, Token: "given"},
	} {
		got := newRequest(t, s, sender.Delivery{}).Header.Get("token")
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestFetchTokenErrors(t *testing.T) {
	source := newSource(t, sources.Spec{Scheme: "sensedia", Keys: keys})
	for want, issuer := range map[string]string{
		"the issuer answered 401 bad_signature":           serve(t, http.StatusUnauthorized, "bad_signature"),
		"the issuer answered 200 without an access_token": serve(t, http.StatusOK, "{}"),
	} {
		_, err := sender.Sender{Source: source, TokenURL: issuer}.FetchToken(t.Context())
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestASourceWithAPublicKeyCannotSign(t *testing.T) {
	const ed25519Key = "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511b"
	for want, spec := range map[string]sources.Spec{
		"have the sender send a test": {Scheme: "app-store", Accounts: []string{"com.example"}},
		"give --private-key":          {Scheme: "discord", Keys: sources.Keys{"current": ed25519Key}},
	} {
		_, err := sender.Sender{Source: newSource(t, spec), URL: unsentURL}.Request(t.Context(), sender.Delivery{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", spec.Scheme, err, want)
		}
	}
}

func TestARedirectIsNotFollowed(t *testing.T) {
	source := newSource(t, sources.Spec{Scheme: "github", Keys: keys})
	s := sender.Sender{Source: source, URL: serve(t, http.StatusTemporaryRedirect, "moved\n")}
	response, err := s.Send(t.Context(), sender.Delivery{})
	if err != nil || response.OK() || response.String() != "307 moved" {
		t.Errorf("got %s, %v", response, err)
	}
}

func TestAnErrorDoesNotQuoteTheURL(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer server.Close()
	source := newSource(t, withToken("static", "query"))
	for _, address := range []string{server.URL, server.URL + "/%zz"} {
		_, err := sender.Sender{Source: source, URL: address}.Send(t.Context(), sender.Delivery{})
		if err == nil || strings.Contains(err.Error(), staticToken) {
			t.Errorf("%s: got %v", address, err)
		}
	}
}

func TestOnlyAReplyIsReadPast64KiB(t *testing.T) {
	const size = 100 << 10
	source := newSource(t, sources.Spec{Scheme: "github", Keys: keys})
	s := sender.Sender{Source: source, URL: serve(t, http.StatusOK, strings.Repeat("x", size))}
	response, err := sender.Do(newRequest(t, s, sender.Delivery{}))
	if err != nil || len(response.Body) != 64<<10 {
		t.Errorf("Do read %d bytes, %v", len(response.Body), err)
	}
	response, header, err := sender.DoForReply(newRequest(t, s, sender.Delivery{}))
	if err != nil || len(response.Body) != size || header.Get("Location") == "" {
		t.Errorf("DoForReply read %d bytes and %v, %v", len(response.Body), header, err)
	}
}

func TestEventID(t *testing.T) {
	for body, want := range map[string]string{`{"id": "evt_1"}`: "evt_1", "": "", "OK": ""} {
		got := sender.Response{Body: body}.EventID()
		if got != want {
			t.Errorf("%q: got %q, want %q", body, got, want)
		}
	}
}

func TestParseHeaders(t *testing.T) {
	header, err := sender.ParseHeaders([]string{" x-a : 1:2 ", "X-A:3"})
	if err != nil || strings.Join(header["X-A"], "|") != "1:2|3" {
		t.Errorf("got %v, %v", header, err)
	}
	for _, line := range []string{"X-A", ": 1", "X A: 1", "X-A: 1\r\nX-B: 2"} {
		_, err := sender.ParseHeaders([]string{line})
		if err == nil || !strings.Contains(err.Error(), "'Name: value'") {
			t.Errorf("%q: got %v", line, err)
		}
	}
}

func TestTokenURLFor(t *testing.T) {
	for address, want := range map[string]string{
		"https://a.example/prod/webhooks/s/x?y=1": "https://a.example/prod/token/s",
		"https://a.example/hook":                  "",
	} {
		got := sender.TokenURLFor(address, "s")
		if got != want {
			t.Errorf("%s: got %q, want %q", address, got, want)
		}
	}
}
