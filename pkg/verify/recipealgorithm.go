package verify

import (
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
)

// A recipeAlgorithm is an algorithm that a recipe can name, with the constructors of its keys.
type recipeAlgorithm struct {
	name algorithm
	// newPrivateKey is nil for a shared secret, where the verifying key also signs.
	newVerifyingKey, newPrivateKey func(raw []byte) (decodedKey, error)
}

var recipeAlgorithms = map[algorithm]recipeAlgorithm{
	hmacSHA1:    recipeHMAC(hmacSHA1),
	hmacSHA256:  recipeHMAC(hmacSHA256),
	hmacSHA512:  recipeHMAC(hmacSHA512),
	pureEd25519: {name: pureEd25519, newVerifyingKey: ed25519PublicKey, newPrivateKey: ed25519PrivateKey},
	ecdsaP256:   {name: ecdsaP256, newVerifyingKey: ecdsaPublicKey, newPrivateKey: ecdsaPrivateKey},
	plainToken:  {name: plainToken, newVerifyingKey: tokenKey},
}

func recipeHMAC(name algorithm) recipeAlgorithm {
	return recipeAlgorithm{name: name, newVerifyingKey: func(raw []byte) (decodedKey, error) { return hmacKeyFor(raw, name) }}
}

func (a recipeAlgorithm) usesKeyPair() bool { return a.newPrivateKey != nil }

// verifyingKey decodes a key in the recipe's encoding. A public key may also be in any form that
// [PublicPEM] accepts.
func (a recipeAlgorithm) verifyingKey(text, encoding string) (decodedKey, error) {
	key, err := a.keyAsWritten(text, encoding)
	if err == nil || !a.usesKeyPair() {
		return key, err
	}
	der, pemErr := publicDER(text)
	if errors.Is(pemErr, ErrNotPEM) {
		return decodedKey{}, err
	}
	if pemErr != nil {
		return decodedKey{}, pemErr
	}
	if certificate, err := x509.ParseCertificate(der); err == nil {
		der = certificate.RawSubjectPublicKeyInfo
	}
	return a.newVerifyingKey(der)
}

// keyAsWritten reads plain PEM, or a key in the recipe's encoding.
func (a recipeAlgorithm) keyAsWritten(text, encoding string) (decodedKey, error) {
	block, _ := pem.Decode([]byte(text))
	if block != nil {
		if !a.usesKeyPair() {
			return decodedKey{}, errors.New("the key is PEM, and the algorithm takes a shared secret: anyone could sign with a public key")
		}
		return a.newVerifyingKey(block.Bytes)
	}
	raw, err := decodeKeyText(text, encoding)
	if err != nil {
		return decodedKey{}, err
	}
	return a.newVerifyingKey(raw)
}

func (a recipeAlgorithm) signingKey(text, encoding string) (decodedKey, error) {
	// OpenSSL may put the curve's parameters first.
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		if strings.HasSuffix(block.Type, "KEY") {
			return a.newPrivateKey(block.Bytes)
		}
	}
	raw, err := decodeKeyText(text, encoding)
	if err != nil {
		return decodedKey{}, err
	}
	return a.newPrivateKey(raw)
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
