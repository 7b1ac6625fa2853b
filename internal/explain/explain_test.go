package explain

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/sources"
	"example.com/hookgate/pkg/verify"
)

const (
	key    = "SECRET00SECRET00SECRET00SECRET00"
	signed = `{"a": "x, y", "b": [1, 2]}`
	origin = "https://api.example"
)

var now = time.Unix(1_800_000_000, 0)

type story struct {
	scheme, key string
	url, body   string // as signed
	at          time.Time
	arrived     string // the body as captured
}

func (s story) explain(t *testing.T) Explanation {
	t.Helper()
	scheme, _ := sources.SchemeNamed(s.scheme)
	header, err := verify.Sign(scheme, key, verify.Message{URL: s.url, Body: []byte(s.body), Time: s.at})
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	text.WriteString("POST /webhooks/s HTTP/1.1\r\nHost: api.example\r\n")
	_ = header.Write(&text)
	capture, err := Parse([]byte(text.String() + "\r\n" + s.arrived))
	if err != nil {
		t.Fatal(err)
	}
	e, err := Explain(capture, "s", sources.Spec{Scheme: s.scheme, Keys: sources.Keys{"current": s.key}}, nil, now)
	if err != nil {
		t.Fatal(err)
	}
	if printed := fmt.Sprint(e); strings.Contains(printed, "SECRET") {
		t.Errorf("the explanation reveals the key: %s", printed)
	}
	return e
}

func (s story) hasCause(t *testing.T, cause string) {
	t.Helper()
	if e := s.explain(t); e.Verdict() == "" || len(e.Causes) != 1 || !strings.Contains(e.Causes[0], cause) {
		t.Errorf("%s: the verdict is %q because %q, want one cause: %q", s.scheme, e.Verdict(), e.Causes, cause)
	}
}

func plain(scheme string) story {
	return story{scheme: scheme, key: key, url: origin + "/webhooks/s", body: signed, at: now, arrived: signed}
}

func TestWhatHappensToBodiesAndKeys(t *testing.T) {
	for _, scheme := range verify.Schemes() {
		if e := plain(scheme.Name()).explain(t); e.Verdict() != "" || e.Causes != nil {
			t.Errorf("%s: a good request gets %+v", scheme.Name(), e)
		}
		for cause, accident := range map[string]func(*story){
			"gained a final newline": func(s *story) { s.arrived += "\r\n" },
			"lost its final newline": func(s *story) { s.body += "\n" },
			"line ends":              func(s *story) { s.body, s.arrived = "a\nb", "a\r\nb" },
			"still in Base64":        func(s *story) { s.body, s.arrived = "abc", "YWJj" },
			"re-serialised":          func(s *story) { s.arrived = `{"a":"x, y","b":[1,2]}` },
			"another key":            func(s *story) { s.key = strings.Repeat("x", 32) },
		} {
			s := plain(scheme.Name())
			accident(&s)
			s.hasCause(t, cause)
		}
	}
}

func TestWhatHappensToURLsAndClocks(t *testing.T) {
	for cause, accident := range map[string]func(*story){
		"quotes around it":            func(s *story) { s.key = `"` + key + `"` },
		"by scheme":                   func(s *story) { s.url = "http://api.example/webhooks/s" },
		"by host":                     func(s *story) { s.url = "https://cdn.example/webhooks/s" },
		"only the sender's has /prod": func(s *story) { s.url = origin + "/prod/webhooks/s" },
		"final slash":                 func(s *story) { s.url += "/" },
		"by path":                     func(s *story) { s.url += "x" },
		"by query":                    func(s *story) { s.url += "?t=SECRET" },
		"say when with --at":          func(s *story) { s.at = now.Add(-time.Hour) },
		"a clock is wrong":            func(s *story) { s.at = now.Add(time.Hour) },
		"The key is right":            func(s *story) { s.arrived = `{"b": [1, 2], "a": "x, y"}` },
	} {
		s := plain("qstash")
		accident(&s)
		s.hasCause(t, cause)
	}
}

func TestCapturesAsPeopleSaveThem(t *testing.T) {
	const head = "POST /webhooks/s?a=1 HTTP/1.1\nHost: api.example\n"
	for _, text := range []string{
		head + "\nab",
		"\ufeff\r\n" + strings.ReplaceAll(head+"Content-Length: 2\n\nab\n", "\n", "\r\n"),
		"\xff\xfe" + strings.Join(strings.Split(head+"\nab", ""), "\x00") + "\x00",
		head + "Transfer-Encoding: chunked\n\n2\r\nab\r\n0\r\n\r\n",
		"POST https://api.example/webhooks/s?a=1\n\nab",
		`{"rawPath": "/webhooks/s", "rawQueryString": "a=1", "body": "YWI=", "isBase64Encoded": true, "requestContext": {"domainName": "api.example"}}`,
	} {
		c, err := Parse([]byte(text))
		if err != nil || c.URL.String() != origin+"/webhooks/s?a=1" || string(c.Body) != "ab" || c.Note != "" {
			t.Errorf("%q: got %+v, %v", text, c.Request, err)
		}
	}
	for text, want := range map[string]string{"": "line 1", strings.ReplaceAll(head, "\n", "\r"): "CR alone", head + "SECRET": "line 3 is not a header", "{\n\"a\": SECRET}": "JSON at line 2"} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
