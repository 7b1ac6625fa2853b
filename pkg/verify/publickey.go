package verify

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"strings"
)

// decodePublicKey reads an RSA or P-256 key from a certificate or a public key in PEM.
func decodePublicKey(text string) (decodedKey, error) {
	block, err := onlyPublicBlock(text)
	if err != nil {
		return decodedKey{}, err
	}
	if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
		return certificateKey(certificate)
	}
	public, _ := x509.ParsePKIXPublicKey(block.Bytes) // the block is a certificate or a valid key
	return publicKey(public)
}

// decodeRSAPublicKey is [decodePublicKey] for a sender that uses only RSA.
func decodeRSAPublicKey(text string) (decodedKey, error) {
	return requireRSA(decodePublicKey(text))
}

// requireRSA passes on the result of decoding a key, unless the key is not an RSA key.
func requireRSA(key decodedKey, err error) (decodedKey, error) {
	if err == nil && key.algorithm() != rsaSHA256 {
		return decodedKey{}, errors.New("the key is not an RSA key")
	}
	return key, err
}

func certificateKey(certificate *x509.Certificate) (decodedKey, error) {
	key, err := publicKey(certificate.PublicKey)
	key.certificate = certificate
	return key, err
}

func publicKey(public any) (decodedKey, error) {
	switch public := public.(type) {
	case *rsa.PublicKey:
		return rsaKey(public, nil)
	case *ecdsa.PublicKey:
		if public.Curve == elliptic.P256() {
			return newKey(keyPairMatcher{ecdsaP256, crypto.SHA256, public, nil}), nil
		}
	}
	return decodedKey{}, errors.New("the key is neither RSA nor P-256")
}

// decodePrivateKey reads an RSA or P-256 private key in PEM.
func decodePrivateKey(text string) (decodedKey, error) {
	der := pemContents(text)
	if private, ok := parsePrivateKey(der).(*rsa.PrivateKey); ok {
		return rsaKey(&private.PublicKey, private)
	}
	if key, err := ecdsaPrivateKey(der); err == nil {
		return key, nil
	}
	return decodedKey{}, errors.New("the key is not a private RSA or P-256 key in PEM, and a public one cannot sign")
}

// decodeRSAPrivateKey is [decodePrivateKey] for a sender that uses only RSA.
func decodeRSAPrivateKey(text string) (decodedKey, error) {
	return requireRSA(decodePrivateKey(text))
}

// parsePrivateKey reads a key in PKCS #8, PKCS #1 or SEC 1 form. It returns nil for anything else.
func parsePrivateKey(der []byte) crypto.PrivateKey {
	if private, err := x509.ParsePKCS8PrivateKey(der); err == nil {
		return private
	}
	if private, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return private
	}
	if private, err := x509.ParseECPrivateKey(der); err == nil {
		return private
	}
	return nil
}

// pemContents returns the first key or certificate in text, or nil.
func pemContents(text string) []byte {
	// OpenSSL may put the curve's parameters first.
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		if !strings.HasSuffix(block.Type, "PARAMETERS") {
			return block.Bytes
		}
	}
	return nil
}
