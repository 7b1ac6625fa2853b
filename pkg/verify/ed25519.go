package verify

import (
	"crypto/ed25519"
	"errors"
	"slices"
)

func ed25519PublicKey(raw []byte) (key, error) {
	if len(raw) != ed25519.PublicKeySize || slices.Max(raw) == 0 {
		return key{}, errors.New("a public key is 32 bytes, not all of them zero")
	}
	return key{public: raw}, nil
}

// ed25519PrivateKey takes a seed, alone or followed by its public key.
func ed25519PrivateKey(raw []byte) (key, error) {
	if len(raw) != ed25519.SeedSize && len(raw) != ed25519.PrivateKeySize || slices.Max(raw) == 0 {
		return key{}, errors.New("a private key is 32 or 64 bytes, not all of them zero")
	}
	private := ed25519.NewKeyFromSeed(raw[:ed25519.SeedSize])
	return key{private: private, public: private.Public().(ed25519.PublicKey)}, nil
}

func (k key) matchEd25519(p proof) []byte {
	if len(p.ed25519s) == 0 {
		return nil
	}
	text := slices.Concat(p.prefix, p.body) // Ed25519 cannot take it in parts
	for _, signature := range p.ed25519s {
		if ed25519.Verify(k.public, text, signature) {
			return signature
		}
	}
	return nil
}
