package verify

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"slices"
	"strings"
)

// Strict decoding accepts only one encoding of a signature in each alphabet.
var (
	base64Std = base64.RawStdEncoding.Strict()
	base64URL = base64.RawURLEncoding.Strict()
)

// decodeBase64 decodes the standard or the URL alphabet, with or without padding.
func decodeBase64(text string) ([]byte, error) {
	encoding := base64Std
	if strings.ContainsAny(text, "-_") {
		encoding = base64URL
	}
	return encoding.DecodeString(strings.TrimRight(text, "="))
}

// decodeStdBase64 decodes the standard alphabet, with or without padding. It is for keys and
// credentials, so unlike [decodeBase64] it is not strict about the unused bits at the end.
func decodeStdBase64(text string) ([]byte, error) {
	return base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
}

// sha256Of returns the SHA-256 of the concatenated parts.
func sha256Of(parts ...[]byte) []byte {
	h := sha256.New()
	for _, part := range parts { // hashParts would move h to the heap
		h.Write(part)
	}
	return h.Sum(nil)
}

// sha256Hex returns the SHA-256 of data in lower-case hex.
func sha256Hex(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// consistsOf reports whether text is not empty and has only the given characters.
func consistsOf(text, chars string) bool { return text != "" && strings.Trim(text, chars) == "" }

func isDigits(text string) bool { return consistsOf(text, "0123456789") }

// isWord reports whether text has 1 to maxLength bytes, each of which is an ASCII letter, a digit,
// "-", "_" or one of extraChars.
func isWord(text string, maxLength int, extraChars string) bool {
	const wordChars = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"
	return len(text) <= maxLength && consistsOf(text, wordChars+extraChars)
}

// equalFoldAny reports whether name equals one of the others, ignoring letter case.
func equalFoldAny(name string, others ...string) bool {
	return slices.ContainsFunc(others, func(other string) bool { return strings.EqualFold(other, name) })
}

func hasPrefix(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && string(text[:len(prefix)]) == prefix
}
