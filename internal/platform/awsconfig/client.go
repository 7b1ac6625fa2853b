package awsconfig

import (
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// attemptTimeout limits a TLS handshake, and the wait for a response. A connection can die while the
// instance is frozen, and a short timeout leaves time to retry on a new one.
const attemptTimeout = 3 * time.Second

type client struct {
	aws.HTTPClient
	transport *http.Transport
	early     *earlyDialer
}

// NewClient returns an HTTP client for the SDK that ignores the proxy and CA-bundle variables.
func NewClient() aws.HTTPClient { return newClient(network{}) }

func newClient(n network) *client {
	direct := newDialer()
	direct.customRoots = n.roots
	early := &earlyDialer{dial: direct.dial}
	transport := &http.Transport{
		DialTLSContext: early.dialTLS,

		// With a proxy, net/http ignores DialTLSContext and uses these fields.
		Proxy:               n.proxy,
		DialContext:         (&net.Dialer{Timeout: attemptTimeout}).DialContext,
		TLSClientConfig:     &tls.Config{RootCAs: n.roots},
		TLSHandshakeTimeout: attemptTimeout,

		ResponseHeaderTimeout: attemptTimeout,
		IdleConnTimeout:       90 * time.Second,
		MaxIdleConnsPerHost:   64, // each of a batch's ten events makes several calls concurrently
	}
	return &client{newSDKClient(transport), transport, early}
}

func newSDKClient(transport *http.Transport) aws.HTTPClient {
	noRedirect := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return PreventNeedlessRetries(&http.Client{Transport: transport, CheckRedirect: noRedirect})
}

// connectsDirectly reports whether r would bypass the proxy, if there is one.
func (c *client) connectsDirectly(r *http.Request) bool {
	if c.transport.Proxy == nil {
		return true
	}
	proxy, err := c.transport.Proxy(r)
	return proxy == nil && err == nil
}

// PreventNeedlessRetries wraps client to keep the SDK from repeating a call that succeeded.
//
// The SDK closes a request's body as soon as the response begins, after which the body's WriteTo
// fails. If net/http is still reading the body then, it drops the connection and the response, and
// the SDK retries. Hiding the WriteTo method avoids that.
func PreventNeedlessRetries(client aws.HTTPClient) aws.HTTPClient {
	return smithyhttp.ClientDoFunc(func(r *http.Request) (*http.Response, error) {
		if r.Body != nil && r.Body != http.NoBody {
			r.Body = struct{ io.ReadCloser }{r.Body}
		}
		return client.Do(r)
	})
}

// ForLongCalls returns a configuration for slow calls that cannot be retried. Only a call's context
// limits the wait for its response. Connections are reused for only a few seconds, since an older one
// may have died while the instance was frozen. A client from another package is left unchanged.
func ForLongCalls(config aws.Config) aws.Config {
	ours, ok := config.HTTPClient.(*client)
	if !ok {
		return config
	}
	transport := ours.transport.Clone()
	transport.ResponseHeaderTimeout = 0
	transport.IdleConnTimeout = maxIdleAge // net/http also checks this by the wall clock
	config.HTTPClient = newSDKClient(transport)
	return config
}
