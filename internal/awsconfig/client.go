package awsconfig

import (
	"io"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
)

// NewClient returns the HTTP client for the SDK.
func NewClient() aws.HTTPClient {
	return client{&http.Transport{
		// A connection can die while the instance is frozen. Giving up on it
		// early leaves time to try another.
		ResponseHeaderTimeout: 3 * time.Second,
		IdleConnTimeout:       90 * time.Second,
		MaxIdleConnsPerHost:   10,
	}}
}

// A client sends the SDK's requests. It follows no redirect.
type client struct {
	transport http.RoundTripper
}

// Do hides the body's WriteTo method. The SDK closes a body as soon as the
// answer begins, and its WriteTo then fails. If net/http was still looking for
// the body's end, it drops the connection with the answer unread, and the SDK
// repeats a call that had succeeded.
func (c client) Do(r *http.Request) (*http.Response, error) {
	if r.Body != nil && r.Body != http.NoBody {
		r.Body = struct{ io.ReadCloser }{r.Body}
	}
	return c.transport.RoundTrip(r)
}
