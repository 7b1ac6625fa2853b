package sources

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/pkg/verify"
)

// IsAwaitingKey reports whether the source has no key yet, because its sender creates the key only after
// a handshake. Such a source responds to the handshake, and refuses every event.
func (s *Source) IsAwaitingKey() bool {
	return s.Setup.KeyAfterHandshake && s.Spec.Token != nil && len(s.Spec.Keys.Labels()) == 0
}

// MissingKeyError returns the error that explains how to give a waiting source its key.
func (s *Source) MissingKeyError() error {
	return fmt.Errorf(`there is no key yet, so every event is refused: once %s has made one, run "hookgate keys set %s"`, s.Title, s.Name)
}

// verifierKeys returns the keys for the Verifier. A source that awaits its key gets a random one, so
// that no signature can match.
func (s *Source) verifierKeys() (verify.Keys, error) {
	switch {
	case s.IsAwaitingKey():
		return verify.Keys{"none": secretdoc.NewKey()}, nil
	case s.Setup.KeyAfterHandshake && len(s.Spec.Keys.Labels()) == 0:
		return nil, fmt.Errorf("keys is empty: until %s has made the key, the source needs a static token, which guards the handshake", s.Title)
	}
	return verify.Keys(s.Spec.Keys), nil
}

const minSealingKeyLength = 32

// Seal encrypts a key that a sender offered in a handshake, so that it can be logged for the
// operator. Only the source's sealingKey decrypts it, and that is as secret as the other keys.
func (s *Source) Seal(offered string) (string, error) {
	aead, err := s.sealingCipher()
	if err != nil {
		return "", err
	}
	sealed := aead.Seal(nil, nil, []byte(offered), []byte(s.Name))
	return base64.RawURLEncoding.EncodeToString(sealed), nil
}

// Unseal returns the key that [Source.Seal] encrypted for this source.
func (s *Source) Unseal(text string) (string, error) {
	aead, err := s.sealingCipher()
	if err != nil {
		return "", err
	}
	sealed, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil {
		return "", err
	}
	offered, err := aead.Open(nil, nil, sealed, []byte(s.Name))
	return string(offered), err
}

// CheckCanSeal returns an error that explains why [Source.Seal] cannot be used, or nil if it can.
func (s *Source) CheckCanSeal() error {
	switch {
	case !s.Setup.KeyOnlyInHandshake:
		return fmt.Errorf("%s offers no key in a handshake that only the receiver sees", s.Title)
	case s.Spec.Token == nil:
		return fmt.Errorf(`an offered key is kept only behind a token, or anyone could offer one: run "hookgate source set %s --token static"`, s.Name)
	case s.Spec.SealingKey == "":
		return fmt.Errorf("an offered key is kept only if the source has a sealingKey: give it one of %d or more random characters", minSealingKeyLength)
	}
	return nil
}

func (s *Source) sealingCipher() (cipher.AEAD, error) {
	if err := s.CheckCanSeal(); err != nil {
		return nil, err
	}
	key := sha256.Sum256([]byte(strings.TrimSpace(s.Spec.SealingKey)))
	block, err := aes.NewCipher(key[:])
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (s *Source) checkSealingKey() error {
	key := strings.TrimSpace(s.Spec.SealingKey)
	switch {
	case s.Spec.SealingKey == "":
		return nil
	case !s.Setup.KeyOnlyInHandshake:
		return errors.New("sealingKey is only for the scheme notion")
	case len(key) < minSealingKeyLength:
		return fmt.Errorf("sealingKey must have at least %d random characters", minSealingKeyLength)
	case s.Spec.Keys.ContainsAny(key), s.Spec.Token != nil && s.Spec.Token.Keys.ContainsAny(key):
		return errors.New("sealingKey must be unlike every key and token, which the sender knows")
	}
	return nil
}
