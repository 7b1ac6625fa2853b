package cli

import (
	"cmp"
	"errors"
	"strings"
	"unicode"

	"github.com/spf13/pflag"

	"example.com/hookgate/internal/config/destinations"
)

// oauth2Flags configure how the worker gets a bearer token for an app.
type oauth2Flags struct {
	flags         *pflag.FlagSet
	given         destinations.OAuth2
	replaceSecret bool
}

func (f *oauth2Flags) addTo(flags *pflag.FlagSet) {
	f.flags = flags
	flags.StringVar(&f.given.TokenURL, "token-url", "",
		"the OAuth 2.0 token `URL`; the client secret comes from --from, a pipe, "+clientSecretVariable+" or a prompt")
	flags.StringVar(&f.given.ClientID, "client-id", "", "the OAuth 2.0 client `id`")
	flags.StringArrayVar(&f.given.Scopes, "scope", nil, "the OAuth 2.0 `scopes` to request")
	flags.StringVar(&f.given.Audience, "audience", "", "the OAuth 2.0 `audience` to request")
	flags.String("client-secret", "", "") // This flag exists only so that validate can refuse it with advice.
	flags.Lookup("client-secret").Hidden = true
}

// isRemoval reports whether --token-url was given an empty value, which turns OAuth 2.0 off.
func (f *oauth2Flags) isRemoval() bool {
	return f.flags.Changed("token-url") && f.given.Trimmed().TokenURL == ""
}

// needsSecret reports whether the user must supply the client secret. A new token URL needs the
// secret again, so that a stored secret is never sent to an endpoint that it was not meant for.
func (f *oauth2Flags) needsSecret() bool {
	return !f.isRemoval() && (f.replaceSecret || f.flags.Changed("token-url") || f.flags.Changed("client-id"))
}

// validate returns an error if the flags would make spec's OAuth 2.0 settings invalid. It runs
// before the client secret is read.
func (f *oauth2Flags) validate(spec destinations.Spec) error {
	if f.flags.Changed("client-secret") {
		return errors.New("secrets never go on the command line. Leave --client-secret out: " +
			"the secret is asked for, or comes from --from, a pipe or " + clientSecretVariable)
	}
	f.apply(&spec)
	if spec.OAuth2 == nil {
		return nil
	}
	settings := *spec.OAuth2
	if settings.TokenURL == "" || settings.ClientID == "" {
		return errors.New("OAuth 2.0 needs both --token-url and --client-id")
	}
	if f.needsSecret() {
		settings.ClientSecret = "not read yet"
	}
	return settings.Check()
}

// apply copies the flags that were given into spec.
func (f *oauth2Flags) apply(spec *destinations.Spec) {
	if f.isRemoval() {
		spec.OAuth2 = nil
		return
	}
	if !f.needsSecret() && !f.flags.Changed("scope") && !f.flags.Changed("audience") {
		return
	}
	given := f.given.Trimmed()
	isSeparator := func(r rune) bool { return r == ',' || unicode.IsSpace(r) }
	settings := *cmp.Or(spec.OAuth2, &destinations.OAuth2{})
	settings.TokenURL = cmp.Or(given.TokenURL, settings.TokenURL)
	settings.ClientSecret = cmp.Or(given.ClientSecret, settings.ClientSecret)
	setIfGiven(f.flags, "client-id", &settings.ClientID, given.ClientID)
	setIfGiven(f.flags, "scope", &settings.Scopes, strings.FieldsFunc(strings.Join(given.Scopes, " "), isSeparator))
	setIfGiven(f.flags, "audience", &settings.Audience, given.Audience)
	spec.OAuth2 = &settings
}
