package verify

import (
	"net/http"
	"strings"
)

// maxHeader bounds the work that an unsigned request can cause.
const maxHeader = 8 << 10

// header returns the value of the named header, in whatever case the map holds
// it. Repeats are joined with a comma, as gateways join them.
func header(h http.Header, name string) string {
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

// signatureHeader is header for a value that must be there, at a sane size.
func signatureHeader(h http.Header, name string) (string, error) {
	value := header(h, name)
	if value == "" {
		return "", refuse(ErrMissingSignature, "there is no %s header: check the source's scheme, and that no proxy drops the header", name)
	}
	if len(value) > maxHeader {
		return "", refuse(ErrMalformedSignature, "the signature header is longer than %d bytes", maxHeader)
	}
	return value, nil
}

// headers builds a Header from names and values in turn.
func headers(pairs ...string) http.Header {
	h := http.Header{}
	for i := 0; i+1 < len(pairs); i += 2 {
		h.Set(pairs[i], pairs[i+1])
	}
	return h
}
