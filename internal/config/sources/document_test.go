package sources

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"
)

const (
	secretA = "SECRET-aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
	secretB = "SECRET-bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb"
	qstash  = `"scheme": "qstash", "keys": {"current": "` + secretA + `"}`
	hub     = `"scheme": "sensedia", "keys": {"current": "` + secretA + `"}`
	place   = `"in": "header", "name": "t"`
	minting = `"type": "dynamic", ` + place + `, "keys": {"current": "` + secretB + `"}`
)

func source(t *testing.T, fields string) (*Source, error) {
	t.Helper()
	d, err := Parse(fmt.Appendf(nil, `{"sources": {"s": {%s}, "good": {%s}}}`, fields, qstash))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := d.Source("good", Options{}); err != nil {
		t.Errorf("the other source broke too: %v", err)
	}
	return d.Source("s", Options{})
}

func expectCause(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "SECRET") {
		t.Errorf("got %v, want an error that says %q and quotes no secret", err, cause)
	}
}

func TestAMisconfiguredSourceIsExplainedAndOthersStillWork(t *testing.T) {
	for fields, cause := range map[string]string{
		``:                               `scheme is ""`,
		`"scheme": "` + secretA + `"`:    "must be custom or one that",
		`"scheme": "qstash"`:             "at least one key",
		`"scheme": "qstash", "keys": []`: "keys: must be a JSON object",
		`"keys": "` + secretA + `"`:      "keys: must be a JSON object",
		`"scheme": "qstash", "keys": {"` + secretA + `": "current"}`: "wrong way round",
		`"keys": {"current": 12345}`:                                 `"current" must be text`,
		`"keys": {"a": "x", "a": "y"}`:                               `"a" is given twice`,
		qstash + `, "tokn": {}`:                                      `unknown field "tokn"`,
		qstash + `, "Token": null`:                                   `unknown field "Token"`,
		qstash + `, "` + secretB + `": 1`:                            "unknown field (a name of 39 bytes)",
		qstash + `, "leeway": 30`:                                    `"leeway" must be text`,
		qstash + `, "leeway": "30"`:                                  "leeway must be a duration",
		qstash + `, "leeway": "-1s"`:                                 "leeway is -1s",
		qstash + `, "maxBody": 0`:                                    "maxBody must be at least 1",
		qstash + `, "maxBody": "1MB"`:                                `"maxBody" must be a whole number`,
		qstash + `, "successStatus": 302`:                            "successStatus",
		qstash + `, "url": "hooks.example"`:                          "url must look like",
		qstash + `, "url": "https://h/?a=1"`:                         "without a query",
		qstash + `, "issuer": "acme"`:                                "only for the scheme entra or oidc or sensedia",
		hub + `, "sync": true`:                                       "only for the scheme qstash",
		hub + `, "subscriber": ""`:                                   "is empty",
		hub + `, "issuer": null`:                                     "issuer is null",
		hub + `, "token":  null `:                                    "token is null",
		hub + `, "header": "a b"`:                                    "name of a header",
		hub + `, "maxAge": "0s"`:                                     "maxAge",
		hub + `, "token": {}`:                                        "token.type",

		hub + `, "token": {` + minting + `}, "token": null`:                                         `"token" is given twice`,
		hub + `, "token": {` + minting + `, "tll": "1h"}`:                                           `token: unknown field "tll"`,
		hub + `, "token": {` + minting + `, "ttl": "25h"}`:                                          "1s to 24h",
		hub + `, "token": {` + minting + `, "expiresInAs": "int"}`:                                  "expiresInAs",
		hub + `, "token": {"type": "static", "in": "body"}`:                                         "token.in",
		hub + `, "token": {"type": "static", "in": "query"}`:                                        "token.name",
		hub + `, "token": {"type": "static", ` + place + `}`:                                        "token.keys: at least one",
		hub + `, "token": {"type": "static", ` + place + `, "ttl": "1h"}`:                           "never expires",
		hub + `, "token": {"type": "static", ` + place + `, "keys": {"a": "=="}}`:                   "nothing but padding",
		hub + `, "token": {"type": "dynamic", ` + place + `, "keys": {"current": "short"}}`:         "at least 32",
		hub + `, "token": {"type": "dynamic", ` + place + `, "keys": {"a": "` + secretB + `"}}`:     `labelled "current"`,
		hub + `, "token": {` + strings.Replace(minting, secretB, " "+secretA, 1) + `, "ttl": "1h"}`: "equals a signing key",
	} {
		_, err := source(t, fields)
		expectCause(t, err, cause)
		if !errors.Is(err, ErrMisconfigured) {
			t.Errorf("%s: got %v, want misconfigured", fields, err)
		}
	}
}

func TestAnInvalidDocumentsErrorGivesThePosition(t *testing.T) {
	for text, cause := range map[string]string{
		"{\n  \"sources\": {\"a\": " + secretA + "}}": "line 2, column 20",
		`{"sources": {}} x`:                           "not JSON",
		secretA:                                       "not JSON at line 1",
		`[]`:                                          "must be a JSON object",
		`{"sources": []}`:                             `"sources" must be a JSON object`,
		`{"jobs": {}}`:                                `unknown field "jobs"`,
	} {
		_, err := Parse([]byte(text))
		expectCause(t, err, cause)
	}
}

func TestNames(t *testing.T) {
	d, err := Parse([]byte("\ufeff{\r\n\"sources\": {\"Jobs\": {" + qstash + "},\r\n\"a\": {}, \"a\": {}}}\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	for name, cause := range map[string]string{"Jobs": "1 to 64 of a-z", "a": "given twice", "b": "unknown_source"} {
		_, err := d.Source(name, Options{})
		expectCause(t, err, cause)
	}
}

func TestDefaults(t *testing.T) {
	s, err := source(t, hub+`, "token": {`+minting+`}`)
	if err != nil {
		t.Fatal(err)
	}
	if d := s.Token.Dynamic; s.SuccessStatus != 200 || d.TTL != time.Hour || d.Leeway != 30*time.Second || !s.Token.SingleUse || s.Token.ExpiresInAsNumber {
		t.Errorf("got %+v with %+v", s, s.Token)
	}
}

func TestPublicURL(t *testing.T) {
	for _, test := range [][3]string{
		{"https://h/in", "", "https://h/in?a=1"},
		{"https://h/in/", "", "https://h/in/?a=1"},
		{"https://h/in/", "/x%3Fy", "https://h/in/x%3Fy?a=1"},
		{"https://h/a%2Fb/o'neil", "/%2B1%2f2", "https://h/a%2Fb/o'neil/%2B1%2f2?a=1"},
	} {
		seen, _ := url.Parse("https://internal/webhooks/%73" + test[1] + "?a=1")
		rest := strings.TrimPrefix(seen.Path, "/webhooks/s")
		s, err := source(t, qstash+`, "url": "`+test[0]+`"`)
		if err != nil {
			t.Fatal(err)
		}
		if got := s.PublicURL(seen, rest).String(); got != test[2] {
			t.Errorf("got %s, want %s", got, test[2])
		}
	}
}
