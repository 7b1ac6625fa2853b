package verify

import (
	"bytes"
	"crypto"
	"crypto/hmac"
	_ "crypto/sha1"   // registers crypto.SHA1
	_ "crypto/sha512" // registers crypto.SHA384 and crypto.SHA512
	"errors"
	"fmt"
	"hash"
	"slices"
	"sync"
	"unicode/utf8"
)

var hmacHashes = map[algorithm]crypto.Hash{
	hmacSHA1: crypto.SHA1, hmacSHA256: crypto.SHA256, hmacSHA384: crypto.SHA384, hmacSHA512: crypto.SHA512,
}

type hmacMatcher struct {
	name algorithm
	pool sync.Pool // reuses keyed hashes, since keying one costs as much as hashing a JWT
}

func hmacKey(secret []byte) (decodedKey, error) { return hmacKeyFor(secret, hmacSHA256) }

// hmacKeyFor returns a key that verifies under each of the algorithms.
func hmacKeyFor(secret []byte, algorithms ...algorithm) (decodedKey, error) {
	// HMAC pads its key with zeros, so a key of zeros is the empty key.
	if len(bytes.Trim(secret, "\x00")) == 0 {
		return decodedKey{}, errors.New("the key is empty")
	}
	var key decodedKey
	for _, name := range algorithms {
		m := &hmacMatcher{name: name}
		m.pool.New = func() any { return hmac.New(hmacHashes[name].New, secret) }
		key.matchers = append(key.matchers, m)
	}
	return key, nil
}

func (m *hmacMatcher) algorithm() algorithm { return m.name }

func (m *hmacMatcher) match(parsed parsedSignature) []byte {
	want := m.sum(parsed.prefix, parsed.body, parsed.suffix)
	return parsed.firstValidCandidate(m.name, func(got []byte) bool { return hmac.Equal(got, want) })
}

func (m *hmacMatcher) sign(parts ...[]byte) ([]byte, error) { return m.sum(parts...), nil }

func (m *hmacMatcher) sum(parts ...[]byte) []byte {
	h := m.pool.Get().(hash.Hash)
	defer m.pool.Put(h)
	h.Reset()
	return hashParts(h, parts...)
}

const minTokenLength = 16

// A tokenMatcher matches a secret that the request carries in plain text.
type tokenMatcher []byte

func tokenKey(raw []byte) (decodedKey, error) {
	if utf8.RuneCount(raw) < minTokenLength || slices.Max(raw) == 0 {
		return decodedKey{}, fmt.Errorf("the key travels as it is, so it must have %d characters or more", minTokenLength)
	}
	return newKey(tokenMatcher(raw)), nil
}

func (tokenMatcher) algorithm() algorithm { return plainToken }

func (m tokenMatcher) match(parsed parsedSignature) []byte {
	return parsed.firstValidCandidate(plainToken, func(got []byte) bool { return isSameSecret(got, m) })
}

func (m tokenMatcher) sign(...[]byte) ([]byte, error) { return m, nil }

// isSameSecret compares in constant time. It compares hashes, so the time hides the length too.
func isSameSecret(got, secret []byte) bool { return hmac.Equal(sha256Of(got), sha256Of(secret)) }
