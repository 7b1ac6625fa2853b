package destinations

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestInvalidSignAs(t *testing.T) {
	for fields, reason := range map[string]string{
		`{"signAs": {"scheme": "stripe"}, "sources": ["pay", "*"]}`:                                                  "sources must be given by name",
		`{"signAs": {"scheme": "strip"}}`:                                                                            "such as stripe",
		`{"signAs": {"scheme": "stripe", "keys": {}}}`:                                                               `unknown field "keys"`,
		`{"signAs": {"scheme": "stripe", "issuer": "acme"}}`:                                                         "only for the scheme entra or oidc or sensedia",
		`{"signAs": {"scheme": "discord"}}`:                                                                          "private key",
		`{"signAs": {"scheme": "sendgrid"}}`:                                                                         "private key",
		`{"signAs": {"scheme": "custom"}}`:                                                                           "needs a recipe",
		`{"signAs": {"scheme": "custom", "recipe": {"header": "X-Sig", "signed": "x"}}}`:                             "must have {body} once",
		`{"signAs": {"scheme": "custom", "recipe": {"header": "Host"}}}`:                                             "Host is the worker's to set",
		`{"signAs": {"scheme": "sensedia"}}`:                                                                         "32 to 255",
		`{"signAs": {"scheme": "stripe"}, "keys": {}}`:                                                               "at least one key",
		`{"signAs": {"scheme": "stripe"}, "headers": {"stripe-signature": "SECRET"}}`:                                "remove that from headers",
		`{"signAs": {"scheme": "okta"}, "url": "https://user:SECRET@app.example"}`:                                   "url cannot have a user",
		`{"signAs": {"scheme": "gitlab"}, "keys": {"current": "SECRET-with-a\nline-break"}}`:                         "line break",
		`{"signAs": {"scheme": "twilio"}, "url": "https://bücher.example"}`:                                          "xn--",
		`{"signAs": {"scheme": "qstash"}, "url": "` + shopARN + `"}`:                                                 "ARN is none",
		`{"signAs": {"scheme": "github"}, "keys": {"current": "SECRET", "old": "sig_7kYjw48mhY7kAjqNGcy6cr29RJ6r"}}`: `QStash has published the key "old"`,
	} {
		spec := Spec{URL: "https://app.example", Sources: []string{"pay"}, Keys: map[string]string{"current": "SECRET-of-twenty-bytes"}}
		err := json.Unmarshal([]byte(fields), &spec)
		if err == nil {
			_, err = New("app", spec)
		}
		if err == nil || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: got %v, want %q and no secret", fields, err, reason)
		}
	}
}

func TestSignAsNeedsVersion2(t *testing.T) {
	if version, _ := (Spec{SignAs: &SignAs{Scheme: "stripe"}}).NeededVersion(); version != 2 {
		t.Errorf("got version %d", version)
	}
}
