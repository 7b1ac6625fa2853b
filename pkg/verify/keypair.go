package verify

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
)

// The accepted sizes of an RSA key. A shorter key can be broken, and a longer one is slow to check.
const (
	minRSABits = 2048
	maxRSABits = 8192
)

var errPublicKey = errors.New("the key is public, and cannot sign")

// A keyPairMatcher is the [matcher] of an RSA, P-256 or Ed25519 key.
type keyPairMatcher struct {
	name    algorithm
	hash    crypto.Hash // zero for Ed25519
	public  crypto.PublicKey
	private crypto.Signer // nil unless the key can sign
}

func (m keyPairMatcher) algorithm() algorithm { return m.name }

func (m keyPairMatcher) match(parsed parsedSignature) []byte {
	digest := m.digest(parsed.prefix, parsed.body, parsed.suffix)
	return parsed.firstValidCandidate(m.name, func(signature []byte) bool {
		switch public := m.public.(type) {
		case *rsa.PublicKey:
			return rsa.VerifyPKCS1v15(public, m.hash, digest, signature) == nil
		case *ecdsa.PublicKey:
			return ecdsa.VerifyASN1(public, digest, signature)
		case ed25519.PublicKey:
			return ed25519.Verify(public, digest, signature)
		}
		return false
	})
}

func (m keyPairMatcher) sign(parts ...[]byte) ([]byte, error) {
	if m.private == nil {
		return nil, errPublicKey
	}
	return m.private.Sign(rand.Reader, m.digest(parts...), m.hash)
}

// digest returns the input of the signature algorithm: the hash of the parts, or for Ed25519 the
// parts themselves in one slice.
func (m keyPairMatcher) digest(parts ...[]byte) []byte {
	switch m.hash {
	case 0:
		return slices.Concat(parts...)
	case crypto.SHA256: // saves an allocation
		return sha256Of(parts...)
	}
	return hashParts(m.hash.New(), parts...)
}

// rsaKey returns a key that verifies with SHA-256 or SHA-1, whichever the scheme's candidates name.
// If private is not nil, the key also signs, with SHA-256.
func rsaKey(public *rsa.PublicKey, private crypto.Signer) (decodedKey, error) {
	bits := public.N.BitLen()
	if bits < minRSABits || bits > maxRSABits {
		return decodedKey{}, fmt.Errorf("the RSA key has %d bits, and must have %d to %d", bits, minRSABits, maxRSABits)
	}
	withSHA256 := keyPairMatcher{rsaSHA256, crypto.SHA256, public, private}
	withSHA1 := keyPairMatcher{rsaSHA1, crypto.SHA1, public, private}
	return newKey(withSHA256, withSHA1), nil
}

func ecdsaPublicKey(der []byte) (decodedKey, error) {
	parsed, _ := x509.ParsePKIXPublicKey(der) // on an error, the type assertion below fails
	public, ok := parsed.(*ecdsa.PublicKey)
	if !ok || public.Curve != elliptic.P256() {
		return decodedKey{}, errors.New("the key is not a public P-256 key, as PEM or as SPKI in the recipe's keyEncoding")
	}
	return newKey(keyPairMatcher{ecdsaP256, crypto.SHA256, public, nil}), nil
}

func ecdsaPrivateKey(der []byte) (decodedKey, error) {
	private, ok := parsePrivateKey(der).(*ecdsa.PrivateKey)
	if !ok || private.Curve != elliptic.P256() {
		return decodedKey{}, errors.New("the key is not a private P-256 key, and a public one cannot sign")
	}
	return newKey(keyPairMatcher{ecdsaP256, crypto.SHA256, private.Public(), private}), nil
}

// ed25519PublicKey accepts the raw 32 bytes, or a key in SPKI form.
func ed25519PublicKey(raw []byte) (decodedKey, error) {
	if parsed, err := x509.ParsePKIXPublicKey(raw); err == nil {
		raw, _ = parsed.(ed25519.PublicKey)
	}
	if len(raw) != ed25519.PublicKeySize || slices.Max(raw) == 0 {
		return decodedKey{}, errors.New("a public key is 32 bytes, not all of them zero")
	}
	return newKey(keyPairMatcher{name: pureEd25519, public: ed25519.PublicKey(raw)}), nil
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
	return newKey(keyPairMatcher{name: pureEd25519, public: private.Public(), private: private}), nil
}
