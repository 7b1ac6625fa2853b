package destinations

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"example.com/hookgate/internal/config/secretdoc"
)

// OAuth2 is a destination's "oauth2" field: how to get a bearer token, by the client-credentials
// grant.
type OAuth2 struct {
	TokenURL     string   `json:"tokenUrl"`
	ClientID     string   `json:"clientId"`
	ClientSecret string   `json:"clientSecret"`
	Scopes       []string `json:"scopes,omitempty"`
	Audience     string   `json:"audience,omitempty"`
}

// UnmarshalJSON refuses unknown and repeated fields.
func (o *OAuth2) UnmarshalJSON(data []byte) error {
	if err := secretdoc.DecodeObject(data, o); err != nil {
		return fmt.Errorf("oauth2: %w", err)
	}
	return nil
}

// Trimmed returns the settings without surrounding white space, which pasting often adds.
func (o OAuth2) Trimmed() OAuth2 {
	for _, text := range []*string{&o.TokenURL, &o.ClientID, &o.ClientSecret, &o.Audience} {
		*text = strings.TrimSpace(*text)
	}
	return o
}

// TokenAddress returns the token URL without its query, which may be secret.
func (o OAuth2) TokenAddress() string {
	address, _, _ := strings.Cut(o.Trimmed().TokenURL, "?")
	return address
}

func (d *Destination) checkOAuth2() error {
	if d.Spec.OAuth2 == nil {
		return nil
	}
	if err := d.Spec.OAuth2.Check(); err != nil {
		return err
	}
	if d.URL.User != nil || d.Spec.hasHeader("Authorization") {
		return errors.New("oauth2 sets the Authorization header, so headers cannot have that, and url cannot have a user")
	}
	return nil
}

// Check validates the settings. Its errors quote none of them.
func (o OAuth2) Check() error {
	o = o.Trimmed()
	u, err := url.Parse(o.TokenURL)
	if err != nil || !isWellFormed(u) {
		return errors.New("oauth2: tokenUrl must look like https://login.example/oauth/token")
	}
	if _, err := parseURL(o.TokenURL); err != nil {
		return fmt.Errorf("oauth2: tokenUrl: %w", err)
	}
	isInvalidScope := func(scope string) bool { return strings.TrimSpace(scope) == "" || hasControl(scope) }
	switch {
	case u.User != nil:
		return errors.New("oauth2: tokenUrl cannot have a user: give clientId and clientSecret")
	case o.ClientID == "" || hasControl(o.ClientID):
		return errors.New("oauth2: clientId is empty, or has a line break or a control character")
	case o.ClientSecret == "" || hasControl(o.ClientSecret):
		return errors.New("oauth2: clientSecret is empty, or has a line break or a control character")
	case hasControl(o.Audience):
		return errors.New("oauth2: audience has a line break or a control character")
	case slices.ContainsFunc(o.Scopes, isInvalidScope):
		return errors.New("oauth2: scopes has one that is empty, or has a line break or a control character")
	}
	return nil
}

func hasControl(text string) bool { return strings.ContainsFunc(text, unicode.IsControl) }
