package verify

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/golang-jwt/jwt/v5"
)

// bearerSettings are a source's settings for a bearer JWT.
type bearerSettings struct {
	jwksURL  keySetURL
	issuer   string
	audience string // if empty, the audience must be the public URL
	accounts accountList
}

func parseBearerSettings(settings map[string]string) bearerSettings {
	return bearerSettings{
		jwksURL:  keySetURL(strings.TrimSpace(settings["jwksUrl"])),
		issuer:   strings.TrimSpace(settings["issuer"]),
		audience: strings.TrimSpace(settings["audience"]),
		accounts: parseAccounts(settings),
	}
}

// describeBearer fills in the fields that are the same for every sender of a bearer JWT.
func describeBearer(s Sender) Sender {
	s.Evidence = DocsAlone
	s.Time = SignsExpiry
	s.Identity = UnsignedID
	s.PublicKey = true
	s.KeySource = FetchedKeys
	s.Unsigned = "the body"
	s.SignedFields = "caller, audience"
	s.Key = KeyForm{Name: "a public key or a certificate in PEM, if it is not to be fetched"}
	return s
}

// A bearerVerifier checks a JWT in the Authorization header, for the schemes oidc, google and entra.
// The JWT identifies the caller, and covers no part of the request.
type bearerVerifier struct {
	bearerSettings
	sender     Sender
	algorithms []algorithm
	issuers    []string // the accepted forms of the issuer
	// accountIsEmail is set if the account is in the claim "email", and not in "sub".
	accountIsEmail bool
}

type bearerClaims struct {
	registeredClaims
	Audience      *jwt.ClaimStrings `json:"aud"`
	Email         *string           `json:"email"`
	EmailVerified jsontext.Value    `json:"email_verified"`
}

func (b bearerVerifier) compile() *compiledScheme {
	return &compiledScheme{
		parse:            func(r Request) (parsedSignature, error) { return parseBearerJWT(r.Header, b.algorithms...) },
		check:            b.check,
		validate:         b.validate,
		findKeys:         b.jwksURL.findKeys,
		sign:             b.sign,
		decodeKey:        decodePublicKey,
		decodeSigningKey: decodePrivateKey,
		signatureHeaders: []string{"Authorization"},
	}
}

func (b bearerVerifier) validate(keys Keys) error {
	return cmp.Or(b.jwksURL.validate(keys), b.accounts.checkNotEmpty(b.sender))
}

func (b bearerVerifier) check(checker *claimChecker, parsed parsedSignature) Result {
	var claims bearerClaims
	if !checker.decodeJWT(parsed, &claims) {
		return Result{}
	}
	accountClaim, account := "sub", claims.Subject
	if b.accountIsEmail {
		accountClaim, account = "email", claims.Email
	}
	hasRequiredClaims := checker.requireClaim("iss", claims.Issuer != nil) &&
		checker.requireClaim("aud", claims.Audience != nil) &&
		checker.requireClaim("exp", claims.ExpiresAt != nil) &&
		checker.requireClaim(accountClaim, account != nil)
	if !hasRequiredClaims {
		return Result{}
	}

	checker.record("issuer", slices.Contains(b.issuers, *claims.Issuer), ErrWrongIssuer, func() (want, got string) {
		return fmt.Sprintf("one of %q", b.issuers), fmt.Sprintf("%.300q", *claims.Issuer)
	})
	b.checkAudience(checker, *claims.Audience)
	checker.checkAccount(b.accounts, *account)
	if b.accountIsEmail {
		checker.checkEqual("email_verified", ErrWrongSubject, "true", strings.Trim(string(claims.EmailVerified), `"`))
	}
	checker.checkLifetime(claims.registeredClaims)
	return Result{}
}

func (b bearerVerifier) checkAudience(checker *claimChecker, audiences []string) {
	isOurs := func(audience string) bool {
		if b.audience == "" {
			return isPublicURL(audience, checker.Request)
		}
		return audience == b.audience
	}
	describe := func() (want, got string) {
		want = b.audience
		if want == "" && checker.URL != nil {
			want = checker.URL.String()
		}
		redacted := make([]string, len(audiences))
		for i, audience := range audiences {
			redacted[i] = redactQuery(audience)
		}
		checker.reportClaim("aud", strings.Join(redacted, ", "))
		return fmt.Sprintf("%q", redactQuery(want)), fmt.Sprintf("%.300q", redacted)
	}
	checker.record("audience", slices.ContainsFunc(audiences, isOurs), ErrWrongSubject, describe)
}

// isPublicURL reports whether audience is the URL that was called, with or without its query.
func isPublicURL(audience string, r Request) bool {
	difference := urlDifference(audience, r)
	return difference == "" || difference == "query" && !strings.Contains(audience, "?")
}

// redactQuery hides the query of an audience that is a URL, since it may hold a token.
func redactQuery(audience string) string {
	if start, _, ok := strings.Cut(audience, "?"); ok {
		return start + "?…"
	}
	return audience
}

func (b bearerVerifier) sign(key decodedKey, message Message) (http.Header, error) {
	if b.accounts == "" {
		return nil, errors.New("the token names an account, and the scheme has none")
	}
	account := b.accounts.all()[0]
	claims := jwt.MapClaims{
		"iss": b.issuers[0],
		"aud": cmp.Or(b.audience, message.URL),
		"sub": account,
		"iat": message.Time.Unix(),
		"exp": message.Time.Add(time.Hour).Unix(),
	}
	if b.accountIsEmail {
		claims["email"] = account
		claims["email_verified"] = true
	}
	token, err := signJWT(key, claims)
	return newHeader("Authorization", "Bearer "+token), err
}
