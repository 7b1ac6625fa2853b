package verify

import (
	"crypto/ed25519"
	"crypto/x509"
	"errors"
	"slices"
)

type ed25519Matcher struct {
	public  ed25519.PublicKey
	private ed25519.PrivateKey // only for signing
}

func (ed25519Matcher) algorithm() algorithm { return pureEd25519 }

func (m ed25519Matcher) match(parsed parsedSignature) []byte {
	text := slices.Concat(parsed.prefix, parsed.body, parsed.suffix) // Ed25519 needs the whole text in one slice
	return parsed.firstValidCandidate(pureEd25519, func(got []byte) bool { return ed25519.Verify(m.public, text, got) })
}

func (m ed25519Matcher) sign(parts ...[]byte) ([]byte, error) {
	if m.private == nil {
		return nil, errPublicKey
	}
	return ed25519.Sign(m.private, slices.Concat(parts...)), nil
}

// ed25519PublicKey accepts the raw 32 bytes, or a key in SPKI form.
func ed25519PublicKey(raw []byte) (decodedKey, error) {
	if parsed, err := x509.ParsePKIXPublicKey(raw); err == nil {
		raw, _ = parsed.(ed25519.PublicKey)
	}
	if len(raw) != ed25519.PublicKeySize || slices.Max(raw) == 0 {
		return decodedKey{}, errors.New("a public key is 32 bytes, not all of them zero")
	}
	return newKey(ed25519Matcher{public: raw}), nil
}

// ed25519PrivateKey accepts a seed, a seed followed by its public key, or a key in PKCS #8 form.
func ed25519PrivateKey(raw []byte) (decodedKey, error) {
	if parsed, err := x509.ParsePKCS8PrivateKey(raw); err == nil {
		raw, _ = parsed.(ed25519.PrivateKey)
	}
	isValidLength := len(raw) == ed25519.SeedSize || len(raw) == ed25519.PrivateKeySize
	if !isValidLength || slices.Max(raw) == 0 {
		return decodedKey{}, errors.New("a private key is 32 or 64 bytes, not all of them zero")
	}
	private := ed25519.NewKeyFromSeed(raw[:ed25519.SeedSize])
	return newKey(ed25519Matcher{private: private, public: private.Public().(ed25519.PublicKey)}), nil
}
