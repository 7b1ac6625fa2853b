package verify

import (
	"encoding/base64"
	"strings"
)

// Strict decoding gives each signature one spelling in each alphabet.
var (
	base64Std = base64.RawStdEncoding.Strict()
	base64URL = base64.RawURLEncoding.Strict()
)

// decodeBase64 reads either alphabet, padded or not.
func decodeBase64(text string) ([]byte, error) {
	encoding := base64Std
	if strings.ContainsAny(text, "-_") {
		encoding = base64URL
	}
	return encoding.DecodeString(strings.TrimRight(text, "="))
}
