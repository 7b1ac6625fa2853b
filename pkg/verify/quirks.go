package verify

import (
	"net/http"
	"strings"
)

// quirks are the deviations of a few senders, which a preset can set and a user's recipe cannot.
type quirks struct {
	// NumberedHeaders (DocuSign): there is one header for each key, named with -1, -2 and so on.
	NumberedHeaders bool
	// SpacesSeparate and URLAlphabet (Sanity): a space also separates items, and signatures use the
	// URL alphabet of Base64.
	SpacesSeparate, URLAlphabet bool
	// HTMLKey (WooCommerce): the sender decodes a few HTML entities in its key.
	HTMLKey bool
	// DecodedURL (HubSpot): the sender signs the URL with some escapes decoded.
	DecodedURL bool
	// PingKey (MailerSend) is the published key that signs the sender's test of a URL.
	PingKey string
	// SeveralSignatures is set if the sender's own libraries try each signature of a request. A
	// separator does not imply this: Sanity's library refuses a second signature.
	SeveralSignatures bool
}

var (
	decodeEntities = strings.NewReplacer("&amp;", "&", "&lt;", "<", "&gt;", ">", "&quot;", `"`, "&#039;", "'", "&#39;", "'")
	decodeEscapes  = strings.NewReplacer(
		"%3A", ":", "%2F", "/", "%3F", "?", "%40", "@", "%21", "!", "%24", "$",
		"%27", "'", "%28", "(", "%29", ")", "%2A", "*", "%2C", ",", "%3B", ";",
	)
)

// urlAsSigned returns a URL as the sender signs it.
func (q quirks) urlAsSigned(url string) string {
	if q.DecodedURL {
		return decodeEscapes.Replace(url)
	}
	return url
}

// withNumberedHeaders adds the signatures of the other numbered headers to list. It also returns the
// names of all signature headers.
func (rv *recipeVerifier) withNumberedHeaders(h http.Header, list string) (string, []string) {
	names := rv.headers
	prefix := strings.ToLower(rv.numberedHeaderPrefix())
	for name := range h {
		if !strings.HasPrefix(strings.ToLower(name), prefix) || strings.EqualFold(name, rv.Header) {
			continue
		}
		names = append(names, name)
		if len(list) <= maxHeaderBytes {
			list += "," + headerValue(h, name)
		}
	}
	return list, names
}

func (rv *recipeVerifier) numberedHeaderPrefix() string { return strings.TrimSuffix(rv.Header, "1") }

func (rv *recipeVerifier) isNumberedHeader(name string) bool {
	return strings.HasPrefix(strings.ToLower(name), strings.ToLower(rv.numberedHeaderPrefix()))
}
