package verify

import (
	"crypto"
	"crypto/rsa"
	"fmt"
	"net/http"
)

// The accepted sizes of an RSA key. A shorter key can be broken, and a longer one is slow to check.
const (
	minRSABits = 2048
	maxRSABits = 8192
)

// An rsaMatcher checks PKCS #1 v1.5 signatures.
type rsaMatcher struct {
	name    algorithm
	hash    crypto.Hash
	public  *rsa.PublicKey
	private *rsa.PrivateKey // only for signing
}

// rsaKey returns a key that verifies with SHA-256 or SHA-1, whichever the scheme's candidates name.
// If private is not nil, the key also signs, with SHA-256.
func rsaKey(public *rsa.PublicKey, private *rsa.PrivateKey) (decodedKey, error) {
	bits := public.N.BitLen()
	if bits < minRSABits || bits > maxRSABits {
		return decodedKey{}, fmt.Errorf("the RSA key has %d bits, and must have %d to %d", bits, minRSABits, maxRSABits)
	}
	withSHA256 := rsaMatcher{rsaSHA256, crypto.SHA256, public, private}
	withSHA1 := rsaMatcher{rsaSHA1, crypto.SHA1, public, private}
	return newKey(withSHA256, withSHA1), nil
}

func (m rsaMatcher) algorithm() algorithm { return m.name }

func (m rsaMatcher) match(parsed parsedSignature) []byte {
	digest := hashParts(m.hash.New(), parsed.prefix, parsed.body, parsed.suffix)
	return parsed.firstValidCandidate(m.name, func(got []byte) bool {
		return rsa.VerifyPKCS1v15(m.public, m.hash, digest, got) == nil
	})
}

func (m rsaMatcher) sign(parts ...[]byte) ([]byte, error) {
	if m.private == nil {
		return nil, errPublicKey
	}
	return rsa.SignPKCS1v15(nil, m.private, m.hash, hashParts(m.hash.New(), parts...))
}

// parseRSAHeader parses a header that holds one RSA signature with SHA-256, in Base64.
func parseRSAHeader(h http.Header, name string) ([]candidate, error) {
	value, err := readSignatureHeader(h, name)
	if err != nil {
		return nil, err
	}
	var parsed parsedSignature
	parsed.addCandidate(rsaSHA256, value, decodeBase64)
	if parsed.candidates == nil {
		return nil, refuse(ErrMalformedSignature, "%s is not an RSA signature in Base64", name)
	}
	return parsed.candidates, nil
}
