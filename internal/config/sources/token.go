package sources

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/token"
	"example.com/hookgate/pkg/verify"
)

const minTokenKeyLength = 32

// A Token is a source's validated token settings.
type Token struct {
	token.Location
	Dynamic           *token.Dynamic // nil if the token is static
	ExpiresInAsNumber bool
	SingleUse         bool

	check func(presented string) error
}

// IsDynamic reports whether the token is issued by the token issuer. It is false for a nil Token.
func (t *Token) IsDynamic() bool { return t != nil && t.Dynamic != nil }

// Check checks a request's token, and returns [token.ErrMissing], [token.ErrBad] or
// [token.ErrExpired]. A nil Token accepts every request.
func (t *Token) Check(header http.Header, rawQuery string) error {
	if t == nil {
		return nil
	}
	presented := t.Find(header, rawQuery)
	if presented == "" {
		return fmt.Errorf("%w: there is no token in %s: check its location and name in the sender's console", token.ErrMissing, t.Location)
	}
	return t.check(presented)
}

func newToken(s *Source, leeway time.Duration, now func() time.Time) (*Token, error) {
	spec := s.Spec.Token
	t := &Token{
		Location:          token.Location{InQuery: spec.In == "query", Name: spec.Name},
		ExpiresInAsNumber: spec.ExpiresInAs == "number",
		SingleUse:         valueOr(spec.SingleUse, true),
	}
	switch {
	case s.Spec.VerifyToken != "" && spec.Keys.ContainsAny(strings.TrimSpace(s.Spec.VerifyToken)):
		return nil, errors.New("verifyToken travels in a URL, so it must be unlike every key")
	case s.Recipe != nil && (selectsHeader(s.Recipe.ID, spec.Name) || selectsHeader(s.Recipe.Type, spec.Name)):
		return nil, errors.New("the recipe's id or type is the token's header, which would then be logged")
	case spec.Type != Static && spec.Type != Dynamic:
		return nil, errors.New(`token.type must be "static" or "dynamic"`)
	case spec.In != "header" && spec.In != "query":
		return nil, errors.New(`token.in must be "header" or "query"`)
	case spec.Name == "" || (!t.InQuery && !secretdoc.IsValidHeaderName(spec.Name)):
		return nil, errors.New("token.name must name a header or a query parameter")
	case spec.ExpiresInAs != "" && spec.ExpiresInAs != "string" && spec.ExpiresInAs != "number":
		return nil, errors.New(`token.expiresInAs must be "string" or "number"`)
	case spec.Type == Static && spec.TTL != "":
		return nil, errors.New("token.ttl is only for a dynamic token: a static one never expires")
	}
	keys := verify.Keys(spec.Keys)
	if err := keys.Validate(); err != nil {
		return nil, fmt.Errorf("token.keys: %w", err)
	}

	if spec.Type == Static {
		static, err := token.NewStatic(keys)
		if err != nil {
			return nil, fmt.Errorf("token.keys: %w", err)
		}
		t.check = static.Check
		return t, nil
	}

	ttl, err := secretdoc.Duration("token.ttl", spec.TTL, time.Hour)
	if err != nil {
		return nil, err
	}
	if ttl < time.Second || ttl > 24*time.Hour {
		return nil, errors.New("token.ttl must be from 1s to 24h")
	}
	if err := checkMintingKeys(spec.Keys, s.Spec.Keys); err != nil {
		return nil, fmt.Errorf("token.keys: %w", err)
	}
	t.Dynamic = &token.Dynamic{Source: s.Name, Keys: keys, TTL: ttl, Leeway: leeway, Now: now}
	t.check = t.Dynamic.Check
	return t, nil
}

// checkMintingKeys validates the keys that sign dynamic tokens. The sender knows the signing keys, so
// they must not be able to mint a token.
func checkMintingKeys(minting, signing Keys) error {
	if minting.Get(verify.Current) == "" {
		return errors.New(`a dynamic token needs a key labelled "current" to mint with`)
	}
	for _, label := range minting.Labels() {
		key := minting.Get(label)
		if signing.ContainsAny(key) {
			return fmt.Errorf("%s equals a signing key: use a key that the hub never sees", secretdoc.Quote(label))
		}
		if utf8.RuneCountInString(key) < minTokenKeyLength {
			return fmt.Errorf("%s must have at least %d random characters", secretdoc.Quote(label), minTokenKeyLength)
		}
	}
	return nil
}
