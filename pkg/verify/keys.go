package verify

import (
	"crypto/x509"
	"errors"
	"fmt"
	"hash"
	"slices"
	"strings"
)

// Current is the label of the key that is tried first.
const Current = "current"

// MaxKeys is the most keys that a Verifier accepts. A forged request costs one MAC for each key.
const MaxKeys = 8

// maxLabelBytes is shorter than any sender's keys. Labels are logged, so a key must not pass as one.
const maxLabelBytes = 30

// Keys maps labels of your choice to keys. Whitespace around a key is ignored, and an empty key is
// skipped.
type Keys map[string]string

// Labels returns the labels of the keys that are not empty, in the order in
// which they are tried: [Current], then the rest by name.
func (k Keys) Labels() []string {
	var labels []string
	for label := range k {
		if k.Get(label) != "" {
			labels = append(labels, label)
		}
	}
	slices.Sort(labels)
	i := slices.Index(labels, Current)
	if i > 0 {
		labels = slices.Insert(slices.Delete(labels, i, i+1), 0, Current)
	}
	return labels
}

// Get returns the key under label, without the space around it.
func (k Keys) Get(label string) string { return strings.TrimSpace(k[label]) }

// Validate returns an error unless k holds 1 to [MaxKeys] keys, each with a label of 1 to 30 bytes.
func (k Keys) Validate() error {
	labels := k.Labels()
	switch {
	case len(labels) == 0:
		return errors.New("at least one key must not be empty")
	case len(labels) > MaxKeys:
		return fmt.Errorf("there are %d keys, and at most %d are allowed", len(labels), MaxKeys)
	case slices.Contains(labels, ""):
		return errors.New("every key needs a label")
	case slices.ContainsFunc(labels, func(label string) bool { return len(label) > maxLabelBytes }):
		return fmt.Errorf("a label has more than %d bytes: are a label and its key the wrong way round?", maxLabelBytes)
	}
	return nil
}

// String lists the labels, so that printing Keys by accident reveals nothing.
func (k Keys) String() string { return fmt.Sprint(k.Labels()) }

// A matcher verifies and signs with one key under one algorithm. It looks only at candidates of that
// algorithm, so a public key can never be used as a shared secret.
type matcher interface {
	algorithm() algorithm
	// match returns the candidate signature that this key made, or nil.
	match(parsed parsedSignature) []byte
	// sign signs the concatenation of the parts.
	sign(parts ...[]byte) ([]byte, error)
}

// A decodedKey is one of a Verifier's or a Signer's keys, ready for use.
type decodedKey struct {
	label string
	id    string // the field "kid", if the key is from a JWKS
	// matchers has several entries if the sender uses several algorithms, or if the key's text can be
	// decoded in several ways. Any of them can verify, and the first one signs.
	matchers []matcher
	// certificate is the certificate that contained the key, if any.
	certificate *x509.Certificate
}

func newKey(matchers ...matcher) decodedKey { return decodedKey{matchers: matchers} }

func decodeKeys(compiled *compiledScheme, keys Keys) ([]decodedKey, error) {
	if err := keys.Validate(); err != nil {
		return nil, err
	}
	var decoded []decodedKey
	for _, label := range keys.Labels() {
		key, err := compiled.decodeKey(keys.Get(label))
		if err != nil {
			return nil, fmt.Errorf("%q: %w", label, err)
		}
		key.label = label
		decoded = append(decoded, key)
	}
	return decoded, nil
}

func labelsOf(keys []decodedKey) []string {
	labels := make([]string, len(keys))
	for i, key := range keys {
		labels[i] = key.label
	}
	return labels
}

// match returns the candidate signature that k made, or nil.
func (k decodedKey) match(parsed parsedSignature) []byte {
	for _, m := range k.matchers {
		if !parsed.hasCandidate(m.algorithm()) {
			continue
		}
		signature := m.match(parsed)
		if signature != nil {
			return signature
		}
	}
	return nil
}

// algorithm returns the algorithm that k signs with.
func (k decodedKey) algorithm() algorithm { return k.matchers[0].algorithm() }

func (k decodedKey) sign(parts ...[]byte) ([]byte, error) { return k.matchers[0].sign(parts...) }

// mac returns the HMAC of the parts. It panics unless k is from [hmacKey] or [hmacKeyFor].
func (k decodedKey) mac(parts ...[]byte) []byte { return k.matchers[0].(*hmacMatcher).sum(parts...) }

// hashParts writes the parts to h, and returns the sum.
func hashParts(h hash.Hash, parts ...[]byte) []byte {
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}
