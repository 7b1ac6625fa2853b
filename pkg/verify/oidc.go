package verify

import "errors"

// oidc is the scheme for any sender that sends an OpenID Connect token.
type oidc struct{ bearerSettings }

func (oidc) Name() string { return "oidc" }

func (oidc) about() Sender {
	return describeBearer(Sender{
		Title:   "An OpenID Connect token",
		Page:    "https://openid.net/specs/openid-connect-core-1_0.html#IDTokenValidation",
		Aliases: []string{"jwks", "openid"},
		Note: "This scheme verifies a bearer JWT that is signed with RS256 or ES256. It needs jwksUrl, issuer, " +
			"audience and accounts. An attacker who captures a token can send any body until the token expires.",
		Account:  "subject (the claim sub)",
		Settings: []string{"jwksUrl", "issuer", "audience", "accounts"},
		Console:  Console{Where: "In the sender's settings for the endpoint", URLField: "URL"},
	})
}

func (oidc) withSettings(settings map[string]string) (Scheme, error) {
	return oidc{parseBearerSettings(settings)}, nil
}

func (o oidc) compile() (*compiledScheme, error) {
	if o.issuer == "" || o.audience == "" {
		return nil, errors.New("issuer and audience are required: they are the token's claims iss and aud")
	}
	return bearerVerifier{
		bearerSettings: o.bearerSettings,
		sender:         o.about(),
		algorithms:     []algorithm{rsaSHA256, ecdsaP256},
		issuers:        []string{o.issuer},
	}.compile(), nil
}
