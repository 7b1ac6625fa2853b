package explain

import (
	"compress/gzip"
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/operator/capture"
	"example.com/hookgate/pkg/verify"
)

const (
	key    = "SECRET00SECRET00SECRET00SECRET00"
	signed = `{"a": "x, y", "b": [1, 2]}`
	origin = "https://api.example"
)

var now = time.Unix(1_800_000_000, 0)

// A scenario is a request as it was signed, and as it was captured.
type scenario struct {
	scheme, key string
	url, body   string // as signed
	at          time.Time
	captured    string // the body
	encoding    string
	noLength    bool
}

func (s scenario) explain(t *testing.T) Explanation {
	t.Helper()
	scheme, _ := verify.Named(s.scheme)
	header, err := verify.Sign(scheme, key, verify.Message{URL: s.url, Body: []byte(s.body), Time: s.at})
	if err != nil {
		t.Fatal(err)
	}
	header.Set("Content-Encoding", s.encoding)
	if !s.noLength {
		header.Set("Content-Length", fmt.Sprint(len(s.captured)))
	}
	var text strings.Builder
	text.WriteString("POST /webhooks/s HTTP/1.1\r\nHost: api.example\r\n")
	_ = header.Write(&text)
	c, err := capture.Read([]byte(text.String()+"\r\n"+s.captured), 0)
	if err != nil {
		t.Fatal(err)
	}
	e, err := Explain(c, "s", sources.Spec{Scheme: s.scheme, Keys: sources.Keys{"current": s.key}}, nil,
		sources.Options{Now: func() time.Time { return now }})
	if err != nil {
		t.Fatal(err)
	}
	if printed := fmt.Sprint(e); strings.Contains(printed, "SECRET") {
		t.Errorf("the explanation reveals the key: %s", printed)
	}
	return e
}

func (s scenario) assertCause(t *testing.T, cause string) {
	t.Helper()
	if e := s.explain(t); e.Verdict() == "" || len(e.Causes) != 1 || !strings.Contains(e.Causes[0], cause) {
		t.Errorf("%s: the verdict is %q because %q, want one cause: %q", s.scheme, e.Verdict(), e.Causes, cause)
	}
}

func validScenario(scheme string) scenario {
	return scenario{scheme: scheme, key: key, url: origin + "/webhooks/s", body: signed, at: now, captured: signed}
}

func TestAFormEncodedBodyFromGitea(t *testing.T) {
	for _, scheme := range []string{"gitea", "github"} {
		s := validScenario(scheme)
		s.captured = "payload=" + url.QueryEscape(signed)
		s.assertCause(t, "content type to application/json")
	}
}

func TestAnAmbiguousBoundaryBetweenURLAndBody(t *testing.T) {
	s := validScenario("square")
	s.url, s.captured = s.url+"?a=1", "?a=1"+signed
	s.assertCause(t, "The key is right, and the signed text could be another request's")
}

func TestCausesForChangedBodiesAndKeys(t *testing.T) {
	for _, scheme := range verify.Schemes() {
		if e := validScenario(scheme.Name()).explain(t); e.Verdict() != "" || e.Causes != nil {
			t.Errorf("%s: a good request gets %+v", scheme.Name(), e)
		}
		for cause, change := range map[string]func(*scenario){
			"gained a final newline": func(s *scenario) { s.captured += "\r\n" },
			"lost its final newline": func(s *scenario) { s.body += "\n" },
			"line ends":              func(s *scenario) { s.body, s.captured = "a\nb", "a\r\nb" },
			"still in Base64":        func(s *scenario) { s.body, s.captured = "abc", "YWJj" },
			"re-serialised":          func(s *scenario) { s.captured = `{"a":"x, y","b":[1,2]}` },
			"another key":            func(s *scenario) { s.key = strings.Repeat("x", 32) },
		} {
			s := validScenario(scheme.Name())
			change(&s)
			s.assertCause(t, cause)
		}
	}
}

func TestCausesForWrongURLsAndClocks(t *testing.T) {
	for cause, change := range map[string]func(*scenario){
		"quotes around it":            func(s *scenario) { s.key = `"` + key + `"` },
		"by scheme":                   func(s *scenario) { s.url = "http://api.example/webhooks/s" },
		"by host":                     func(s *scenario) { s.url = "https://cdn.example/webhooks/s" },
		"only the sender's has /prod": func(s *scenario) { s.url = origin + "/prod/webhooks/s" },
		"final slash":                 func(s *scenario) { s.url += "/" },
		"by path":                     func(s *scenario) { s.url += "x" },
		"by query":                    func(s *scenario) { s.url += "?t=SECRET" },
		"say when with --at":          func(s *scenario) { s.at = now.Add(-time.Hour) },
		"a clock is wrong":            func(s *scenario) { s.at = now.Add(time.Hour) },
		"The key is right":            func(s *scenario) { s.captured = `{"b": [1, 2], "a": "x, y"}` },
	} {
		s := validScenario("qstash")
		change(&s)
		s.assertCause(t, cause)
	}
}

func TestCausesForCompressedBodies(t *testing.T) {
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(signed))
	_ = w.Close()

	for _, scheme := range verify.Schemes() {
		good := validScenario(scheme.Name())
		good.encoding, good.body, good.captured = "GZip", packed.String(), packed.String()
		if e := good.explain(t); e.Verdict() != "" {
			t.Errorf("%s: a packed body gets %+v", scheme.Name(), e)
		}
		for cause, change := range map[string]func(*scenario){
			"is not gzip: something has unpacked it": func(s *scenario) { s.captured = signed },
			"says br":                                func(s *scenario) { s.encoding, s.captured = "br", signed },
			"garbled":                                func(s *scenario) { s.captured = strings.ToValidUTF8(s.captured, "\ufffd") },
			"still in Base64":                        func(s *scenario) { s.captured = base64.StdEncoding.EncodeToString([]byte(s.body)) },
			"packed with gzip since":                 func(s *scenario) { s.body = signed },
			"another key":                            func(s *scenario) { s.key = strings.Repeat("x", 32) },
		} {
			s := good
			change(&s)
			s.assertCause(t, cause)
		}
	}
}

func TestTheSignatureChoosesAmongPossibleBodies(t *testing.T) {
	for _, scheme := range verify.Schemes() {
		for sent, assumptions := range map[string]int{signed: 1, signed + "\n": 0} {
			s := validScenario(scheme.Name())
			s.body, s.captured, s.noLength = sent, signed+"\n", true
			if e := s.explain(t); e.Verdict() != "" || len(e.Assumed) != assumptions {
				t.Errorf("%s: %q gets %+v", scheme.Name(), sent, e)
			}
		}
	}
}

func TestAKeyThatVerifiesUnderAnotherSchemeOrRecipe(t *testing.T) {
	const key = "00112233445566778899aabbccddeeff"
	paddle, _ := verify.Lookup("paddle")
	ours := &sources.Recipe{Header: "X-Sig"}
	for cause, test := range map[string]struct {
		signer verify.Scheme
		spec   sources.Spec
	}{
		"another scheme: paddle.":                             {paddle.Scheme, sources.Spec{Scheme: "custom", Recipe: ours}},
		"another scheme: github, or meta.":                    {verify.GitHub{}, sources.Spec{Scheme: "gitea"}},
		`with "prefix": "sha256=".`:                           {verify.Custom{Recipe: &verify.Recipe{Header: "X-Sig", Prefix: "sha256="}}, sources.Spec{Scheme: "custom", Recipe: ours}},
		`with "encoding": "base64".`:                          {verify.Custom{Recipe: &verify.Recipe{Header: "X-Sig", Encoding: "base64"}}, sources.Spec{Scheme: "custom", Recipe: ours}},
		`"algorithm": "hmac-sha256" and "keyEncoding": "hex"`: {verify.Custom{Recipe: &verify.Recipe{Header: "X-Sig", Algorithm: "hmac-sha256", KeyEncoding: "hex"}}, sources.Spec{Scheme: "custom", Recipe: ours}},
	} {
		header, _ := verify.Sign(test.signer, key, verify.Message{Body: []byte("{}")})
		c := capture.Capture{Request: &gateway.Request{Method: "POST", URL: &url.URL{Host: "hooks.example"}, Header: header, Body: []byte("{}")}}
		test.spec.Keys = sources.Keys{"current": key}
		if e, err := Explain(c, "a", test.spec, nil, sources.Options{}); err != nil || len(e.Causes) != 1 || !strings.Contains(e.Causes[0], cause) {
			t.Errorf("got %q, %v, want %q", e.Causes, err, cause)
		}
	}
}
