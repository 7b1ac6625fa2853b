package verify

import "crypto/ed25519"

// An algorithm is a kind of signature. Each has a [matcher].
type algorithm string

const (
	hmacSHA1    algorithm = "hmac-sha1"
	hmacSHA256  algorithm = "hmac-sha256"
	hmacSHA384  algorithm = "hmac-sha384"
	hmacSHA512  algorithm = "hmac-sha512"
	pureEd25519 algorithm = "ed25519"
	ecdsaP256   algorithm = "ecdsa-p256" // with SHA-256, in DER
	rsaSHA1     algorithm = "rsa-sha1"   // PKCS #1 v1.5
	rsaSHA256   algorithm = "rsa-sha256" // PKCS #1 v1.5
	plainToken  algorithm = "token"      // no signature: the request carries the key itself
)

// isValidLength reports whether a signature has a length that the algorithm can produce.
func (a algorithm) isValidLength(signature []byte) bool {
	n := len(signature)
	switch a {
	case hmacSHA1, hmacSHA256, hmacSHA384, hmacSHA512:
		return n == hmacHashes[a].Size()
	case pureEd25519:
		return n == ed25519.SignatureSize
	case ecdsaP256:
		const maxDERBytes = 72
		return n > 0 && n <= maxDERBytes
	case rsaSHA1, rsaSHA256:
		return n >= minRSABits/8 && n <= maxRSABits/8
	default:
		return a == plainToken
	}
}

func (a algorithm) hasPublicKey() bool {
	return a == pureEd25519 || a == ecdsaP256 || a == rsaSHA1 || a == rsaSHA256
}
