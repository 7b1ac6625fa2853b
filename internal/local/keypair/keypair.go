// Package keypair generates test keys in the format that a sender's scheme needs. Start at [New].
package keypair

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"

	"example.com/hookgate/pkg/verify"
)

// New returns a signing key and its verifying key. For most senders they are the same secret.
func New(sender verify.Sender) (private, public string) {
	if sender.PublicKey && sender.Recipe == nil {
		key, _ := rsa.GenerateKey(rand.Reader, 2048)
		privatePEM, publicDER := marshal(key)
		return privatePEM, encodePEM("PUBLIC KEY", publicDER)
	}
	recipe := cmp.Or(sender.Recipe, &verify.Recipe{})
	encode := base64.StdEncoding.EncodeToString
	if recipe.KeyEncoding == "hex" {
		encode = hex.EncodeToString
	}
	// Errors are ignored, because these calls cannot fail with the system's random source.
	switch recipe.Algorithm {
	case "ed25519":
		public, private, _ := ed25519.GenerateKey(nil)
		return encode(private.Seed()), encode(public)
	case "ecdsa-p256":
		key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		privatePEM, publicDER := marshal(key)
		return privatePEM, encode(publicDER)
	}
	secret := encode([]byte(rand.Text()))
	if sender.Key.UserPassword {
		secret = "user:" + secret
	}
	return secret, secret
}

func marshal(key crypto.Signer) (privatePEM string, publicDER []byte) {
	privateDER, _ := x509.MarshalPKCS8PrivateKey(key)
	publicDER, _ = x509.MarshalPKIXPublicKey(key.Public())
	return encodePEM("PRIVATE KEY", privateDER), publicDER
}

func encodePEM(blockType string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: blockType, Bytes: der}))
}
