// Package token checks the token that a sender sends in addition to its signature. A token is either
// [Static] or [Dynamic], and a [Location] finds it in a request.
package token

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"example.com/hookgate/internal/platform/urlquery"
	"example.com/hookgate/pkg/verify"
)

// The reasons for which a token is refused.
var (
	ErrMissing = errors.New("missing_token")
	ErrBad     = errors.New("bad_token")
	ErrExpired = errors.New("token_expired")
)

// Static accepts a fixed set of tokens.
type Static struct {
	// Comparing digests hides a token's length as well as its content.
	digests [][sha256.Size]byte
}

// NewStatic returns a Static that accepts each of tokens.
func NewStatic(tokens verify.Keys) (*Static, error) {
	var s Static
	for _, label := range tokens.Labels() {
		text := normalize(tokens.Get(label))
		if text == "" {
			return nil, errors.New("a token holds nothing but padding")
		}
		s.digests = append(s.digests, sha256.Sum256([]byte(text)))
	}
	return &s, nil
}

// Check returns [ErrBad] unless presented is one of the tokens.
func (s *Static) Check(presented string) error {
	got := sha256.Sum256([]byte(normalize(presented)))
	for _, want := range s.digests {
		if subtle.ConstantTimeCompare(got[:], want[:]) == 1 {
			return nil
		}
	}
	return fmt.Errorf("%w: the token is none of token.keys: compare it with the sender's console", ErrBad)
}

// normalize undoes the changes that a Base64 token can undergo in transit: a Bearer prefix, lost
// padding, and a plus sign that was decoded as a space.
func normalize(text string) string {
	const bearer = "bearer "
	if len(text) >= len(bearer) && strings.EqualFold(text[:len(bearer)], bearer) {
		text = text[len(bearer):]
	}
	return strings.TrimRight(strings.ReplaceAll(text, " ", "+"), "=")
}

// A Location is the header or query parameter that carries a token.
type Location struct {
	InQuery bool // otherwise in a header
	Name    string
}

func (p Location) String() string {
	if p.InQuery {
		return "the query parameter " + p.Name
	}
	return "the header " + p.Name
}

// Find returns the token that the request presents, or "".
func (p Location) Find(header http.Header, rawQuery string) string {
	if !p.InQuery {
		return strings.TrimSpace(header.Get(p.Name))
	}
	for name, value := range urlquery.Fields(rawQuery) {
		if name == p.Name {
			return value
		}
	}
	return ""
}

// Strip returns rawQuery without the token, and otherwise as it was sent.
func (p Location) Strip(rawQuery string) string {
	isToken := func(field string) bool { return urlquery.Name(field) == p.Name }
	return strings.Join(slices.DeleteFunc(strings.Split(rawQuery, "&"), isToken), "&")
}
