// Package gateway converts between HTTP and the Lambda events of four AWS front ends: an HTTP API, a
// function URL, a REST API and an ALB. Start at [Decode] and [Request.Encode].
package gateway

import (
	"net/http"
	"net/url"
	"strings"

	"example.com/hookgate/internal/platform/urlpath"
)

// The prefixes of the two routes. A source's name follows each.
const (
	DeliveryPrefix = "/webhooks/"
	TokenPrefix    = "/token/"
)

// TokenRequest is the body of a request below [TokenPrefix].
const TokenRequest = `{"type":"token"}`

// A Request is the sender's HTTP request, as far as the front end preserves it.
type Request struct {
	Method string
	// URL is the URL that the front end saw. X-Forwarded-* headers are ignored: anyone can send them.
	URL *url.URL
	// DecodedPath is true if the front end decoded the path, so that its original escapes are lost.
	DecodedPath bool
	// UnorderedQuery is true if the front end lost the order of the query's parameters.
	UnorderedQuery bool
	// Route is the decoded path, without the stage.
	Route  string
	Header http.Header
	Body   []byte

	// stageMayBeAdded is true behind a custom domain, where the sender's URL may not have the stage.
	stageMayBeAdded bool
	// An ALB needs response fields that the other front ends reject.
	fromALB, hasMultiValueHeaders bool
}

// CandidateURLs returns the URLs that the sender may have called, the most likely first.
// publicURL is the base URL of the routes, or nil to rely on the URL that the front end saw.
func (r *Request) CandidateURLs(publicURL *url.URL) []*url.URL {
	if publicURL != nil {
		return []*url.URL{urlpath.Rebase(r.URL, r.Route, publicURL)}
	}
	if r.stageMayBeAdded {
		return []*url.URL{urlpath.Rebase(r.URL, r.Route, &url.URL{Scheme: r.URL.Scheme, Host: r.URL.Host}), r.URL}
	}
	return []*url.URL{r.URL}
}

// TrimBasePath removes the segments before a route's prefix, such as a stage or a base path.
// A path that has neither prefix is returned unchanged.
func TrimBasePath(path string) string {
	rest := path
	for !strings.HasPrefix(rest, DeliveryPrefix) && !strings.HasPrefix(rest, TokenPrefix) {
		_, after, ok := strings.Cut(strings.TrimPrefix(rest, "/"), "/")
		if !ok {
			return path
		}
		rest = "/" + after
	}
	return rest
}
