package destinations

import (
	"context"
	"io"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/platform/telemetry"
)

const (
	key  = "whsec_U0VDUkVUU0VDUkVUU0VDUkVUU0VDUkVU"
	good = `"url": "https://app.example/in?t=SECRET", "sources": ["shop"], "keys": {"current": "` + key + `"}`
)

func list(text string) (List, error) {
	read := func(context.Context) ([]byte, error) { return []byte(text), nil }
	l, err := NewCache(read, time.Hour, telemetry.New(io.Discard, "test")).Get(context.Background())
	if err != nil {
		return nil, err
	}
	return *l, nil
}

func only(t *testing.T, fields string) *Destination {
	t.Helper()
	l, err := list("\ufeff{\"destinations\":\r\n{\"app\": {" + fields + "}}}\r\n")
	if err != nil {
		t.Fatal(err)
	}
	return l[0]
}

func TestDefaults(t *testing.T) {
	d := only(t, good)
	if d.ConfigErr != nil || d.Timeout != 15*time.Second || d.Address() != "https://app.example/in" || len(d.Signers) != 1 {
		t.Errorf("got %+v", d)
	}
	for _, host := range []string{"localhost:3000", "shop.localhost:3000", "a.b.LocalHost.", "127.0.0.1", "[::1]:80"} {
		if d := only(t, strings.Replace(good, "https://app.example", "http://"+host, 1)); d.ConfigErr != nil {
			t.Error(d.ConfigErr)
		}
	}
}

func TestAConfigurationErrorIsExplainedAndQuotesNoSecret(t *testing.T) {
	with := func(old, replacement string) string { return strings.Replace(good, old, replacement, 1) }
	for fields, reason := range map[string]string{
		with("https", "http"):                                    "must be https",
		with("https://app.example", "http://notlocalhost"):       "must be https",
		with("https://app.example", "http://localhost.evil.com"): "must be https",
		with("https://", ""):                                     "url must look like",
		with("https://app", "https://\\t"):                       "url must look like",
		with("/in", "/in\u200b"):                                 "invisible character",
		with("/in", ":99999/in"):                                 "port",
		with(`["shop"]`, `[]`):                                   "sources must list",
		with(`["shop"]`, `["shop, repo"]`):                       "sources must list",
		with(`["shop"]`, `"shop"`):                               "sources",
		with(key, "SECRET!"):                                     "keys",
		with(key, key[6:]):                                       "must start with whsec_",
		with(key, ""):                                            "keys",
		good + `, "type": ["a"]`:                                 `unknown field "type"`,
		good + `, "types": []`:                                   "types is empty",
		good + `, "types": null`:                                 "types",
		good + `, "types": [" a"]`:                               "space around",
		good + `, "url": "https://other.example"`:                "url",
		good + `, "timeout": "15"`:                               "timeout",
		good + `, "timeout": "0s"`:                               "timeout",
		good + `, "headers": {"Host": "SECRET"}`:                 "the worker's to set",
		good + `, "headers": {"Webhook-Id": "SECRET"}`:           "the worker's to set",
		good + `, "headers": {"A": "SECRET\nB: c"}`:              "line break",
		good + `, "headers": {"A: SECRET": "x"}`:                 "a name has",
		good + `, "headers": {"A": "SECRET", "a": "x"}`:          "twice",
	} {
		err := only(t, fields).ConfigErr
		if err == nil || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), "SECRET") || strings.Contains(err.Error(), key[6:]) {
			t.Errorf("%s: got %v, want %q", fields, err, reason)
		}
	}
}

func TestAMisconfiguredDestinationMatchesEveryEventThatItMight(t *testing.T) {
	for fields, takesOthers := range map[string]bool{
		good + `, "types": ["a"], "typo": 1`: false,
		good + `, "sources": ["repo"]`:       true,
		`"sources": "shop"`:                  true,
		`"source": ["shop"]`:                 true,
	} {
		l := List{only(t, fields)}
		if len(l.ForSource("shop").ForType("b")) != 1 || (len(l.ForSource("repo")) == 1) != takesOthers {
			t.Errorf("%s takes %q", fields, l[0].Spec.Sources)
		}
	}
}

func FuzzDocument(f *testing.F) {
	f.Add(`{"destinations": {"app": {` + good + `, "types": ["a*"], "headers": {"A": "b"}}}}`)
	f.Fuzz(func(t *testing.T, text string) {
		l, _ := list(text)
		for _, d := range l {
			if len(d.Spec.Sources) == 0 || d.ConfigErr == nil && (len(d.Signers) == 0 || d.URL.Scheme != "https" && !IsLoopback(d.URL)) {
				t.Errorf("got %+v", d)
			}
		}
	})
}
