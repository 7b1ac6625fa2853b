package sources

import (
	"cmp"
	"errors"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/pkg/verify"
)

// A Spec is a source as stored in the document. Pointers distinguish a missing field from an empty
// one. docs/reference/configuration.md describes the fields.
type Spec struct {
	Scheme        string       `json:"scheme"`
	Keys          Keys         `json:"keys,omitempty"`
	Recipe        *Recipe      `json:"recipe,omitempty"`
	VerifyToken   string       `json:"verifyToken,omitempty"`
	SealingKey    string       `json:"sealingKey,omitempty"`
	URL           string       `json:"url,omitempty"`
	Leeway        string       `json:"leeway,omitempty"`
	MaxAge        string       `json:"maxAge,omitempty"`
	MaxBody       *int         `json:"maxBody,omitempty"`
	SuccessStatus *int         `json:"successStatus,omitempty"`
	Answer        *Answer      `json:"answer,omitempty"`
	Reply         *ReplySpec   `json:"reply,omitempty"`
	ID            verify.Place `json:"id,omitempty"`
	Type          verify.Place `json:"type,omitempty"`
	UniqueID      bool         `json:"uniqueId,omitempty"`
	Sync          bool         `json:"sync,omitempty"`
	Issuer        *string      `json:"issuer,omitempty"`
	Subscriber    *string      `json:"subscriber,omitempty"`
	Header        string       `json:"header,omitempty"`
	Accounts      []string     `json:"accounts,omitempty"`
	Sandbox       bool         `json:"sandbox,omitempty"`
	JWKSURL       string       `json:"jwksUrl,omitempty"`
	Audience      string       `json:"audience,omitempty"`
	Token         *TokenSpec   `json:"token,omitempty"`
}

// A TokenSpec is a source's "token" field.
type TokenSpec struct {
	Type        string `json:"type"`
	In          string `json:"in"`
	Name        string `json:"name"`
	TTL         string `json:"ttl,omitempty"`
	ExpiresInAs string `json:"expiresInAs,omitempty"`
	SingleUse   *bool  `json:"singleUse,omitempty"`
	Keys        Keys   `json:"keys"`
}

// Keys maps labels, such as "current", to secrets.
type Keys = secretdoc.Keys

// The values of [TokenSpec.Type].
const (
	Static  = "static"
	Dynamic = "dynamic"
)

// UnmarshalJSON refuses unknown and repeated fields. It also refuses a null that
// would switch a check off, since tools write null for a value that is missing.
func (s *Spec) UnmarshalJSON(data []byte) error {
	return secretdoc.DecodeObject(data, s, "issuer", "subscriber", "token")
}

// UnmarshalJSON refuses unknown and repeated fields.
func (s *TokenSpec) UnmarshalJSON(data []byte) error { return secretdoc.DecodeObject(data, s) }

// Sender describes the spec's sender, without validating the spec. It returns the zero Sender for an
// unknown scheme.
func (s *Spec) Sender() verify.Sender {
	if s.Recipe != nil {
		return verify.About(verify.Custom{Recipe: (*verify.Recipe)(s.Recipe)})
	}
	sender, _ := verify.Lookup(s.Scheme)
	if s.Sandbox { // a sender's sandbox may get its keys from a different place
		if inSandbox, err := senderWithSettings(*s); err == nil {
			return verify.About(inSandbox.Scheme)
		}
	}
	return sender
}

// ConsoleURL returns the URL to paste into the sender's console: address, plus a fragment for senders
// that read their settings from one.
func (s *Spec) ConsoleURL(address string) string {
	fragment := s.Sender().Console.URLFragment
	if address == "" || fragment == "" {
		return address
	}
	return address + "#" + fragment
}

// CanSync reports whether the sender's keys come in pairs from QStash's API.
func (s *Spec) CanSync() bool { return s.Sender().Has("sync") }

// HasUncheckedSubscriber reports whether the sender signs a subscriber id that the source does not check.
func (s *Spec) HasUncheckedSubscriber() bool {
	return s.Sender().Has("subscriber") && s.Subscriber == nil
}

// NewKey returns a random key in a format that the sender's console accepts.
func NewKey(sender verify.Sender) string {
	key := secretdoc.NewKey()
	if sender.Key.UserPassword {
		return "hookgate:" + key
	}
	return key[:cmp.Or(sender.Key.Longest, len(key))]
}

// TokenKeys returns the keys of the source's token, or an error if it has no token.
func (s *Spec) TokenKeys() (Keys, error) {
	if s.Token == nil {
		return nil, errors.New(`the source has no token: give it one with "hookgate source set --token"`)
	}
	return s.Token.Keys, nil
}

// KeysOf returns the token's keys if ofToken is true, and otherwise the keys that verify
// signatures. It returns an error if the source cannot have such keys.
func (s *Spec) KeysOf(ofToken bool) (Keys, error) {
	if ofToken {
		return s.TokenKeys()
	}
	if s.Sender().KeySource == verify.NoKeys {
		return nil, errors.New(`the source has only a token, and no keys: give --token, or run "hookgate token rotate"`)
	}
	return s.Keys, nil
}
