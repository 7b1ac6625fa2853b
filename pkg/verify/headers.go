package verify

import (
	"net/http"
	"strings"
)

// These limit the work that an unauthenticated caller can cause.
const (
	maxHeaderBytes = 8 << 10
	maxSignatures  = 16
)

// headerValue returns the value of the named header, whatever the letter case of its name in h.
// Repeated values are joined with a comma, as gateways join them.
func headerValue(h http.Header, name string) string {
	values, ok := h[name]
	if !ok {
		for other, v := range h {
			if strings.EqualFold(other, name) {
				values = append(values, v...)
			}
		}
	}
	return strings.TrimSpace(strings.Join(values, ","))
}

// readSignatureHeader is [headerValue] for a header that holds a signature. It refuses a missing
// header with [ErrMissingSignature], and an oversized one with [ErrMalformedSignature].
func readSignatureHeader(h http.Header, name string) (string, error) {
	value := headerValue(h, name)
	if value == "" {
		return "", refuse(ErrMissingSignature,
			"there is no %s header: check the source's scheme, and that no proxy drops the header", name)
	}
	if len(value) > maxHeaderBytes {
		return "", refuse(ErrMalformedSignature, "the signature header is longer than %d bytes", maxHeaderBytes)
	}
	return value, nil
}

// A decodeFunc decodes the text of a signature or a hash, such as hex or Base64.
type decodeFunc func(string) ([]byte, error)

// parseHMACHeader parses a header that holds prefix followed by one HMAC-SHA256.
func parseHMACHeader(h http.Header, name, prefix string, decode decodeFunc) ([]candidate, error) {
	value, err := readSignatureHeader(h, name)
	if err != nil {
		return nil, err
	}
	var parsed parsedSignature
	if signature, ok := strings.CutPrefix(value, prefix); ok {
		parsed.addCandidate(hmacSHA256, signature, decode)
	}
	if parsed.candidates == nil {
		return nil, refuse(ErrMalformedSignature, "%s is not %s<HMAC-SHA256>", name, prefix)
	}
	return parsed.candidates, nil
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

// checkSignatureCount refuses a header with no usable signature, or with too many.
func checkSignatureCount(name string, parsed parsedSignature) error {
	n := len(parsed.candidates)
	if n == 0 || n > maxSignatures {
		return refuse(ErrMalformedSignature,
			"%s has %d signatures of a known kind, and must have 1 to %d", name, n, maxSignatures)
	}
	return nil
}

func isHeaderName(name string) bool { return isWord(name, 256, "!#$%&'*+.^`|~") }

// newHeader builds a Header from alternating names and values.
func newHeader(pairs ...string) http.Header {
	h := http.Header{}
	for i := 0; i+1 < len(pairs); i += 2 {
		h.Set(pairs[i], pairs[i+1])
	}
	return h
}

// credentialHeaders hold secrets under every scheme.
var credentialHeaders = []string{"Authorization", "Proxy-Authorization", "Cookie"}

// IsSecret reports whether the selector points to a signature or a credential, whose value must not
// be logged or stored.
func (v *Verifier) IsSecret(selector Place) bool {
	if v.scheme.isKeySelector != nil && v.scheme.isKeySelector(selector) {
		return true
	}
	name := selector.name()
	return selector.InHeader() && (equalFoldAny(name, credentialHeaders...) || v.scheme.isSignatureHeader(name))
}
