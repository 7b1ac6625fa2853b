package verify

import (
	"bytes"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"slices"
	"strings"
	"sync"
)

// Current is the label of the key that is tried first.
const Current = "current"

// MaxKeys is how many keys a Verifier takes. A forged request costs one MAC
// for each.
const MaxKeys = 8

// maxLabel is shorter than any sender's keys, because labels are logged.
const maxLabel = 30

// Keys maps labels of your choice to keys. Space around a key is ignored, and
// so is an empty key.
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
	if i := slices.Index(labels, Current); i > 0 {
		labels = slices.Insert(slices.Delete(labels, i, i+1), 0, Current)
	}
	return labels
}

// Get returns the key under label, without the space around it.
func (k Keys) Get(label string) string { return strings.TrimSpace(k[label]) }

// Validate reports whether k holds 1 to [MaxKeys] keys, each with a label of
// up to 30 bytes.
func (k Keys) Validate() error {
	switch labels := k.Labels(); {
	case len(labels) == 0:
		return errors.New("at least one key must not be empty")
	case len(labels) > MaxKeys:
		return fmt.Errorf("there are %d keys, and at most %d are allowed", len(labels), MaxKeys)
	case slices.Contains(labels, ""):
		return errors.New("every key needs a label")
	case slices.ContainsFunc(labels, func(label string) bool { return len(label) > maxLabel }):
		return fmt.Errorf("a label has more than %d bytes: are a label and its key the wrong way round?", maxLabel)
	}
	return nil
}

// String lists the labels, so that printing Keys by accident reveals nothing.
func (k Keys) String() string { return fmt.Sprint(k.Labels()) }

// A key is decoded and ready for use. It is for HMAC or for Ed25519, never both,
// so a public key cannot be taken for a shared secret.
type key struct {
	label string

	secret []byte
	hmacs  *sync.Pool // keying an HMAC costs as much as running it on a JWT

	public  ed25519.PublicKey
	private ed25519.PrivateKey // only for signing
}

func decodeKeys(scheme Scheme, keys Keys) ([]key, error) {
	if err := keys.Validate(); err != nil {
		return nil, err
	}
	var decoded []key
	for _, label := range keys.Labels() {
		k, err := decodeKey(scheme, keys.Get(label))
		if err != nil {
			return nil, fmt.Errorf("%q: %w", label, err)
		}
		k.label = label
		decoded = append(decoded, k)
	}
	return decoded, nil
}

func decodeKey(scheme Scheme, text string) (key, error) {
	if s, ok := scheme.(keyDecoder); ok {
		return s.decodeKey(text)
	}
	return hmacKey([]byte(text))
}

func hmacKey(secret []byte) (key, error) {
	// HMAC pads its key with zeros, so a key of zeros is the empty key.
	if len(bytes.Trim(secret, "\x00")) == 0 {
		return key{}, errors.New("the key is empty")
	}
	return key{secret: secret, hmacs: &sync.Pool{New: func() any { return hmac.New(sha256.New, secret) }}}, nil
}

// mac returns the HMAC-SHA256 of prefix followed by body.
func (k key) mac(prefix, body []byte) []byte {
	h := k.hmacs.Get().(hash.Hash)
	defer k.hmacs.Put(h)
	h.Reset()
	h.Write(prefix)
	h.Write(body)
	return h.Sum(nil)
}

// match returns the signature in p that k made, or nil.
func (k key) match(p proof) []byte {
	if k.public != nil {
		return k.matchEd25519(p)
	}
	want := k.mac(p.prefix, p.body)
	for _, got := range p.macs {
		if hmac.Equal(got, want) {
			return got
		}
	}
	return nil
}
