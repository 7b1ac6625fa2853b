package destinations

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/pkg/verify"
)

// standardKeyPrefix starts every Standard Webhooks key.
const standardKeyPrefix = "whsec_"

// NewKey returns a random key that the Standard Webhooks libraries accept.
func NewKey() string { return standardKeyPrefix + secretdoc.NewBase64Key() }

func newStandardSigners(keys secretdoc.Keys) (signers []*verify.Signer, _ error) {
	if _, err := verify.New(verify.Standard{}, verify.Keys(keys)); err != nil {
		return nil, fmt.Errorf("keys: %w", err)
	}
	for _, label := range keys.Labels() {
		signer, err := verify.NewSigner(verify.Standard{}, keys.Get(label))
		if err != nil || !strings.HasPrefix(keys.Get(label), standardKeyPrefix) {
			return nil, fmt.Errorf("keys: %s must start with whsec_", secretdoc.Quote(label))
		}
		signers = append(signers, signer)
	}
	return signers, nil
}

// NewKey returns a random key of the form that the destination's app expects.
func (s Spec) NewKey() (string, error) {
	if s.SignAs == nil {
		return NewKey(), nil
	}
	sender, err := s.SignAs.Sender()
	if err != nil {
		return "", err
	}
	if sender.Key.UserPassword {
		return sources.NewKey(sender), nil
	}
	var prefix string
	if len(sender.Key.Prefixes) > 0 {
		prefix = sender.Key.Prefixes[0]
	}
	if sender.Recipe != nil && sender.Recipe.KeyEncoding == "base64" {
		return prefix + secretdoc.NewBase64Key(), nil
	}

	secret := make([]byte, 64)
	rand.Read(secret)
	digits := hex.EncodeToString(secret)
	usualFormat := regexp.MustCompile(`^(` + cmp.Or(sender.Key.Usual, ".*") + `)$`)
	// Try the common key lengths in order, and take the first that fits this sender's format.
	for _, length := range []int{64, 32, 28, 128} {
		key := prefix + digits[:length]
		if usualFormat.MatchString(key) && len(key) <= cmp.Or(sender.Key.Longest, len(key)) {
			return key, nil
		}
	}
	return prefix + digits[:64], nil
}
