package verify

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"errors"
)

// maxECDSASignatureBytes is the length of the longest P-256 signature in DER.
const maxECDSASignatureBytes = 72

type ecdsaMatcher struct {
	public  *ecdsa.PublicKey
	private *ecdsa.PrivateKey // only for signing
}

func (ecdsaMatcher) algorithm() algorithm { return ecdsaP256 }

func (m ecdsaMatcher) match(parsed parsedSignature) []byte {
	digest := sha256Of(parsed.prefix, parsed.body, parsed.suffix)
	return parsed.firstValidCandidate(ecdsaP256, func(got []byte) bool { return ecdsa.VerifyASN1(m.public, digest, got) })
}

func (m ecdsaMatcher) sign(parts ...[]byte) ([]byte, error) {
	if m.private == nil {
		return nil, errPublicKey
	}
	return ecdsa.SignASN1(rand.Reader, m.private, sha256Of(parts...))
}

func ecdsaPublicKey(der []byte) (decodedKey, error) {
	parsed, _ := x509.ParsePKIXPublicKey(der) // on an error, the type assertion below fails
	public, ok := parsed.(*ecdsa.PublicKey)
	if !ok || public.Curve != elliptic.P256() {
		return decodedKey{}, errors.New("the key is not a public P-256 key, as PEM or as SPKI in the recipe's keyEncoding")
	}
	return newKey(ecdsaMatcher{public: public}), nil
}

func ecdsaPrivateKey(der []byte) (decodedKey, error) {
	parsed, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		parsed, _ = x509.ParseECPrivateKey(der) // on an error, the type assertion below fails
	}
	private, _ := parsed.(*ecdsa.PrivateKey)
	if private == nil || private.Curve != elliptic.P256() {
		return decodedKey{}, errors.New("the key is not a private P-256 key, and a public one cannot sign")
	}
	return newKey(ecdsaMatcher{public: &private.PublicKey, private: private}), nil
}
