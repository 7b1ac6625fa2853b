package verify

import (
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
)

// decodeKey decodes a key in the recipe's encoding. A public key may also be in any form that
// [PublicPEM] accepts.
func (rv *recipeVerifier) decodeKey(text string) (decodedKey, error) {
	if rv.HTMLKey {
		text = decodeEntities.Replace(text)
	}
	key, err := rv.decodeKeyAsWritten(text)
	if err == nil || !rv.algorithm.hasPublicKey() {
		return key, err
	}
	block, pemErr := onlyPublicBlock(text)
	if errors.Is(pemErr, ErrNotPEM) {
		return decodedKey{}, err
	}
	if pemErr != nil {
		return decodedKey{}, pemErr
	}
	if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
		return rv.newVerifyingKey(certificate.RawSubjectPublicKeyInfo)
	}
	return rv.newVerifyingKey(block.Bytes)
}

// decodeKeyAsWritten reads plain PEM, or a key in the recipe's encoding.
func (rv *recipeVerifier) decodeKeyAsWritten(text string) (decodedKey, error) {
	block, _ := pem.Decode([]byte(text))
	if block != nil {
		if !rv.algorithm.hasPublicKey() {
			return decodedKey{}, errors.New("the key is PEM, and the algorithm takes a shared secret: anyone could sign with a public key")
		}
		return rv.newVerifyingKey(block.Bytes)
	}
	raw, err := decodeKeyText(text, rv.KeyEncoding)
	if err != nil {
		return decodedKey{}, err
	}
	return rv.newVerifyingKey(raw)
}

func (rv *recipeVerifier) newVerifyingKey(raw []byte) (decodedKey, error) {
	switch rv.algorithm {
	case pureEd25519:
		return ed25519PublicKey(raw)
	case ecdsaP256:
		return ecdsaPublicKey(raw)
	case plainToken:
		return tokenKey(raw)
	}
	return hmacKeyFor(raw, rv.algorithm)
}

// decodePrivateKey reads an Ed25519 or P-256 private key, in PEM or in the recipe's encoding.
func (rv *recipeVerifier) decodePrivateKey(text string) (decodedKey, error) {
	newPrivateKey := ecdsaPrivateKey
	if rv.algorithm == pureEd25519 {
		newPrivateKey = ed25519PrivateKey
	}
	// OpenSSL may put the curve's parameters first.
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		if strings.HasSuffix(block.Type, "KEY") {
			return newPrivateKey(block.Bytes)
		}
	}
	raw, err := decodeKeyText(text, rv.KeyEncoding)
	if err != nil {
		return decodedKey{}, err
	}
	return newPrivateKey(raw)
}

func decodeKeyText(text, encoding string) (raw []byte, err error) {
	switch encoding {
	case "hex":
		raw, err = hex.DecodeString(text)
	case "base64":
		toStdAlphabet := strings.NewReplacer("-", "+", "_", "/")
		raw, err = decodeStdBase64(toStdAlphabet.Replace(strings.TrimPrefix(text, "whsec_")))
	default:
		raw = []byte(text)
	}
	if err != nil {
		return nil, fmt.Errorf("the key is not %s: look for quotes around it, or a part that is missing", encoding)
	}
	return raw, nil
}
