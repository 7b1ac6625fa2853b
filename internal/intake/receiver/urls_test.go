package receiver

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"example.com/hookgate/internal/operator/sender"
)

const urlSigners = `{"sources": {
	"twilio":  {"scheme": "twilio", "keys": {"current": "SECRET"}},
	"square":  {"scheme": "square", "keys": {"current": "SECRET"}},
	"trello":  {"scheme": "trello", "keys": {"current": "SECRET"}},
	"hubspot": {"scheme": "hubspot", "keys": {"current": "SECRET"}},
	"qstash":  {"scheme": "qstash", "keys": {"current": "SECRET"}},
	"cdn":     {"scheme": "square", "keys": {"current": "SECRET"}, "url": "https://cdn.example/o'neil/%2B/"},
	"gitea":   {"scheme": "gitea", "keys": {"current": "SECRET"}},
	"github":  {"scheme": "github", "keys": {"current": "SECRET"}}
}}`

const (
	httpAPI     = "HTTP API"
	functionURL = "Function URL"
	restAPI     = "REST API"
	alb         = "ALB"

	functionURLHost = "id.lambda-url.example"
)

// lambdaEvent returns a request as the Lambda event of a front end.
func lambdaEvent(t *testing.T, frontEnd string, r *http.Request) []byte {
	t.Helper()
	body, _ := io.ReadAll(r.Body)
	path := r.URL.RawPath
	headers := map[string]string{"host": r.Host}
	for name := range r.Header {
		headers[name] = r.Header.Get(name)
	}
	context := map[string]any{"domainName": r.Host, "stage": "$default"}
	e := map[string]any{"headers": headers, "body": body, "isBase64Encoded": true, "requestContext": context}
	switch frontEnd {
	case httpAPI:
		path = r.URL.Path
		fallthrough
	case functionURL:
		e["rawPath"], e["rawQueryString"], context["http"] = path, r.URL.RawQuery, map[string]string{"method": r.Method}
	case restAPI:
		e["httpMethod"], e["path"], e["multiValueQueryStringParameters"] = r.Method, path, r.URL.Query()
	case alb:
		parameters := url.Values{}
		for parameter := range strings.FieldsFuncSeq(r.URL.RawQuery, func(c rune) bool { return c == '&' }) {
			name, value, _ := strings.Cut(parameter, "=")
			parameters.Add(name, value)
		}
		e["httpMethod"], e["path"], e["multiValueQueryStringParameters"], context["elb"] = r.Method, path, parameters, struct{}{}
	}
	payload, err := json.Marshal(e)
	if err != nil {
		t.Fatal(err)
	}
	return payload
}

// signedEvent returns a request to the source's URL plus sent, signed for that URL plus signed.
func signedEvent(t *testing.T, frontEnd, source, signed, sent string) []byte {
	t.Helper()
	r := newRig(t, urlSigners)
	from := r.Sender(source)
	if frontEnd == functionURL {
		from.URL = "https://" + functionURLHost + "/webhooks/" + source
	}
	from.SignedURL = strings.TrimSuffix(cmp.Or(from.Source.Spec.URL, from.URL), "/") + signed
	from.URL += sent
	request := r.Sign(from, sender.Delivery{ID: "1", Body: []byte(`{"n": 1}`)})
	request.URL.RawPath, _, _ = strings.Cut("/webhooks/"+source+sent, "?") // even what Go would escape
	return lambdaEvent(t, frontEnd, request)
}

func TestEveryCommonURLEncodingIsAcceptedAtEveryFrontEnd(t *testing.T) {
	r := newRig(t, urlSigners)
	for _, frontEnd := range []string{httpAPI, functionURL, restAPI, alb} {
		for _, source := range []string{"twilio", "square", "trello", "hubspot", "qstash", "cdn"} {
			for _, sent := range []string{
				"/+15550100", "/%2B15550100", "/o'neil", "/o%27neil", "/%2B1/o'neil", "/%2B1/o%27neil", "/+1/a%20b", "/josé", "/jos%C3%A9/", "/100%25",
				"/x?z=1&a=2", "/x?d=4&b=2&c=3&a=1&a=0", "/x?q=a%20b&p=o'neil%2F", "/x?q=a+b&p=o%27neil", "/x?to=a@b/c&flag=", "/x?flag&a=1",
			} {
				if got := r.Invoke(signedEvent(t, frontEnd, source, sent, sent)); got.StatusCode != http.StatusOK {
					t.Errorf("%s, %s, %s: %s", frontEnd, source, sent, got.Log)
				}
			}
		}
	}
}

func TestAURLWithADifferentMeaningIsRefused(t *testing.T) {
	r := newRig(t, urlSigners)
	for _, frontEnd := range []string{httpAPI, functionURL, restAPI, alb} {
		for _, test := range [][2]string{
			{"/+1", "/+2"}, {"/x?a=1", "/x%3Fa=1"}, {"/a%20b", "/a%2520b"},
			{"?a=1&b=2", "?a=1%26b%3D2"}, {"?a=b=c", "?a%3Db=c"}, {"?a=b+c", "?a=b%2Bc"}, {"?a=%41", "?a=%2541"}, {"?a=1&a=2", "?a=2&a=1"},
		} {
			r.Invoke(signedEvent(t, frontEnd, "square", test[0], test[1])).Expect(401, "bad_signature")
		}
	}
	r.Invoke(signedEvent(t, functionURL, "square", "/+1", "/%2B1")).Expect(401, "bad_signature")
	r.Invoke(signedEvent(t, functionURL, "qstash", "/a/b", "/a%2Fb")).Expect(401, "wrong_subject")
	r.Invoke(signedEvent(t, httpAPI, "qstash", "/a%2Fb", "/a%2Fb")).Expect(200, "")
}

func TestTheEventHasItsPathAsItWasSent(t *testing.T) {
	for _, test := range []struct{ frontEnd, sent, path, rawPath string }{
		{functionURL, "/acme%2Fshop", "/acme/shop", "/acme%2Fshop"},
		{restAPI, "/o'neil", "/o'neil", "/o'neil"},
		{alb, "%2Fa%2fb", "/a/b", "/a%2fb"},
		{alb, "/caf%E9", "/caf\xe9", "/caf%E9"},
		{functionURL, "/a%20b", "/a b", ""},
		{httpAPI, "/acme%2Fshop", "/acme/shop", ""},
	} {
		r := newRig(t, urlSigners)
		r.Invoke(signedEvent(t, test.frontEnd, "github", "", test.sent)).Expect(200, "")
		r.Invoke(signedEvent(t, functionURL, "github", "", (&url.URL{Path: test.path}).EscapedPath())).Expect(200, "")
		if e := r.queued[0]; e.Path != test.path || e.RawPath != test.rawPath {
			t.Errorf("%+v: got %q and %q", test, e.Path, e.RawPath)
		}
		if r.queued[0].DedupeKey != r.queued[1].DedupeKey {
			t.Errorf("%+v: the encoding has changed the dedupeKey, which is stored", test)
		}
	}
}

func TestARefusalNamesItsLikelyCause(t *testing.T) {
	r := newRig(t, urlSigners)
	const long = "?f=6&e=5&d=4&c=3&b=2&a=SECRET"
	r.Invoke(signedEvent(t, restAPI, "twilio", long, long)).Expect(401, "bad_signature").ExpectLogged("rebuilt its query").ExpectNotLogged("SECRET")
	r.Invoke(signedEvent(t, httpAPI, "square", "/a%2Fb", "/a%2Fb")).Expect(401, "bad_signature").ExpectLogged("decoded its path")
	r.Invoke(signedEvent(t, httpAPI, "square", "/other", "/plain?a=1")).Expect(401, "bad_signature").ExpectNotLogged("likely cause")

	const payload = `{"ref": "main"}`
	form := url.Values{"payload": {payload}}.Encode()
	changed := func(source, signed, body string) *http.Request {
		request := r.Sign(r.Sender(source), sender.Delivery{Body: []byte(signed), ContentType: "application/x-www-form-urlencoded"})
		request.Body = io.NopCloser(strings.NewReader(body))
		return request
	}
	for _, source := range []string{"gitea", "github"} {
		r.Send(changed(source, payload, form)).Expect(401, "bad_signature").ExpectLogged("content type")
		get := changed(source, payload, "")
		get.Method, get.URL.RawQuery = http.MethodGet, form
		r.Send(get).Expect(401, "bad_signature").ExpectLogged("method to POST")
	}
	r.Send(changed("github", "another", form)).Expect(401, "bad_signature").ExpectNotLogged("likely cause")
	r.Send(changed("github", "caf\xe9", "caf\ufffd")).Expect(401, "bad_signature").ExpectLogged("binary media types")
	unpacked := changed("github", "\x1f\x8b", payload)
	unpacked.Header.Set("Content-Encoding", "gzip")
	r.Send(unpacked).Expect(401, "bad_signature").ExpectLogged("unpacked")
}
