package destinations

import (
	"encoding/json"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/secretdoc"
)

func TestOAuth2IsValidated(t *testing.T) {
	withOAuth2 := func(change func(*Spec)) Spec {
		spec := SpecForAllSources("https://app.example", NewKey())
		spec.OAuth2 = &OAuth2{TokenURL: " https://login.example/token?SECRET ", ClientID: "gate", ClientSecret: "SECRET\n"}
		change(&spec)
		return spec
	}
	valid := withOAuth2(func(*Spec) {})
	if _, err := New("app", valid); err != nil {
		t.Error(err)
	}
	if version, _ := valid.NeededVersion(); version != 2 {
		t.Errorf("it needs version %d", version)
	}
	for reason, change := range map[string]func(*Spec){
		"tokenUrl must look like":     func(s *Spec) { s.OAuth2.TokenURL = "login.example/SECRET" },
		"must be https":               func(s *Spec) { s.OAuth2.TokenURL = "http://login.example" },
		"tokenUrl cannot have a user": func(s *Spec) { s.OAuth2.TokenURL = "https://a:SECRET@login.example" },
		"clientId is empty":           func(s *Spec) { s.OAuth2.ClientID = " " },
		"clientSecret is empty":       func(s *Spec) { s.OAuth2.ClientSecret = "SECRET\nSECRET" },
		"scopes has one":              func(s *Spec) { s.OAuth2.Scopes = []string{""} },
		"headers cannot have that":    func(s *Spec) { s.Headers = secretdoc.Keys{"authorization": "SECRET"} },
		"and url cannot have a user":  func(s *Spec) { s.URL = "https://a:SECRET@app.example" },
		"cannot go with oauth2":       func(s *Spec) { s.Sources, s.SignAs = []string{"shop"}, &SignAs{Scheme: "okta"} },
	} {
		if _, err := New("app", withOAuth2(change)); err == nil || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("got %v, want %q and no secret", err, reason)
		}
	}
}

func TestOAuth2IsReadStrictly(t *testing.T) {
	for text, reason := range map[string]string{
		`{"oauth2": {"client_secret": "SECRET"}}`:        "unknown field",
		`{"oauth2": {"clientId": "a", "clientId": "b"}}`: "given twice",
		`{"oauth2": {"scopes": "a b"}}`:                  "must be a list",
		`{"oauth2": "SECRET"}`:                           "object",
	} {
		if err := json.Unmarshal([]byte(text), new(Spec)); err == nil || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: got %v, want %q and no secret", text, err, reason)
		}
	}
}
