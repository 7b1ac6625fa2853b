// Package gateway recovers an HTTP request from the Lambda event that an AWS
// front door made of it, and shapes the answer for that door.
package gateway

import (
	"net/http"
	"net/url"
	"strings"
)

// A Request is what the sender sent, as far as the front door lets us know.
type Request struct {
	Method string
	// URL is the URL that the front door saw. Forwarding headers play no part
	// in it, since anyone can send those.
	URL *url.URL
	// UnorderedQuery says that the front door lost the query's order.
	UnorderedQuery bool
	// Route is the decoded path, without the stage.
	Route  string
	Header http.Header
	Body   []byte

	// An ALB wants more in its answer than the other doors allow.
	alb, multiValue bool
}

// Under returns the request's URL as it is when the routes are published under
// base. With a nil base, that is the URL that the front door saw.
func (r *Request) Under(base *url.URL) *url.URL {
	if base == nil {
		return r.URL
	}
	return &url.URL{Scheme: base.Scheme, Host: base.Host, Path: strings.TrimSuffix(base.Path, "/") + r.Route, RawQuery: r.URL.RawQuery}
}

// Unmount drops whatever stands before our routes in a path, such as a stage or
// a base path that the event does not name.
func Unmount(path string) string {
	for rest := path; ; {
		if strings.HasPrefix(rest, "/webhooks/") || strings.HasPrefix(rest, "/token/") {
			return rest
		}
		_, after, ok := strings.Cut(strings.TrimPrefix(rest, "/"), "/")
		if !ok {
			return path
		}
		rest = "/" + after
	}
}
