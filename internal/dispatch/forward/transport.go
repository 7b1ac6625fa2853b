package forward

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"syscall"
	"time"

	"example.com/hookgate/internal/config/destinations"
)

// These errors mean that an app gave no response.
var (
	ErrTimeout   = errors.New("timeout")
	ErrRefused   = errors.New("the connection was refused: nothing listens at that address")
	ErrClosed    = errors.New("the connection was closed before an answer")
	ErrUntrusted = errors.New("TLS: the app's certificate is not trusted")

	errStaleConnection = errors.New("a reused connection was closed")
	errBadResponse     = errors.New("the answer was not HTTP, or its headers were incomplete or too long")
)

func newTransport(config *tls.Config) *http.Transport {
	return &http.Transport{
		DialContext:            Dial,
		TLSClientConfig:        config.Clone(), // net/http modifies it
		DisableCompression:     true,
		MaxIdleConnsPerHost:    64,
		IdleConnTimeout:        50 * time.Second, // less than a load balancer's usual minute
		MaxResponseHeaderBytes: 64 << 10,
		ForceAttemptHTTP2:      true,
		// A timeout does not close an HTTP/2 connection, so pings must detect a dead one.
		HTTP2: &http.HTTP2Config{SendPingTimeout: 15 * time.Second},
	}
}

// Dial connects as a [Client] does. For localhost and its subdomains, it skips DNS and dials the
// IPv4 and then the IPv6 loopback address.
func Dial(ctx context.Context, network, address string) (net.Conn, error) {
	dialer := net.Dialer{Timeout: 30 * time.Second}
	host, port, _ := net.SplitHostPort(address) // net/http always passes host:port.
	if !destinations.IsLocalhost(host) {
		return dialer.DialContext(ctx, network, address)
	}
	conn, ipv4Err := dialer.DialContext(ctx, network, net.JoinHostPort("127.0.0.1", port))
	if ipv4Err == nil {
		return conn, nil
	}
	if conn, err := dialer.DialContext(ctx, network, net.JoinHostPort("::1", port)); err == nil {
		return conn, nil
	}
	return nil, ipv4Err
}

// sendWithResend sends r, and sends it once more on a new connection if a reused connection was
// closed. That happens while Lambda has frozen the instance. Closing the idle connections instead
// is unsafe, since one of them may still carry the response to another event.
func (c *Client) sendWithResend(r *http.Request) (*http.Response, error) {
	if needsNewConnection(r) {
		return roundTrip(c.unpooled, r)
	}
	response, err := roundTrip(c.pooled, withoutAutomaticResend(r))
	if !errors.Is(err, errStaleConnection) {
		return response, err
	}
	r.Body, err = r.GetBody()
	if err != nil {
		return nil, err
	}
	return roundTrip(c.unpooled, r)
}

// sendOnce never resends r, since the app may have processed it.
func (c *Client) sendOnce(r *http.Request) (*http.Response, error) {
	if needsNewConnection(r) {
		return roundTrip(c.unpooled, r)
	}
	return roundTrip(c.recent, withoutAutomaticResend(r))
}

// needsNewConnection reports whether withoutAutomaticResend has no effect on r. net/http resends a
// POST that has an idempotency key, and does not call GetBody for an empty body.
func needsNewConnection(r *http.Request) bool {
	hasIdempotencyKey := r.Header["Idempotency-Key"] != nil || r.Header["X-Idempotency-Key"] != nil
	return hasIdempotencyKey && r.ContentLength == 0
}

// withoutAutomaticResend returns a clone of r whose body net/http cannot get again. Otherwise it
// would resend r on every idle connection, and an event that crashes the app would run that often.
func withoutAutomaticResend(r *http.Request) *http.Request {
	clone := *r
	clone.GetBody = func() (io.ReadCloser, error) { return nil, errStaleConnection }
	return &clone
}

// roundTrip sends r. It detects errStaleConnection and errBadResponse for both HTTP/1 and HTTP/2.
func roundTrip(transport *http.Transport, r *http.Request) (*http.Response, error) {
	var reused, responded atomic.Bool
	ctx := httptrace.WithClientTrace(r.Context(), &httptrace.ClientTrace{
		GotConn:              func(conn httptrace.GotConnInfo) { reused.Store(conn.Reused) },
		GotFirstResponseByte: func() { responded.Store(true) },
	})
	response, err := transport.RoundTrip(r.WithContext(ctx))
	switch {
	case err == nil || ctx.Err() != nil:
		return response, err
	case responded.Load():
		return nil, errBadResponse
	case reused.Load():
		return nil, errStaleConnection
	}
	return nil, err
}

// explainNetworkError replaces an error from net/http, which may quote the response, with one that
// is safe to log and names the cause.
func explainNetworkError(err error, waited time.Duration) error {
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Errorf("DNS: the name %s cannot be resolved: %s", dns.Name, dns.Err)
	}
	if certificate, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		var hint string
		if _, ok := errors.AsType[x509.UnknownAuthorityError](certificate.Err); ok {
			hint = " (if it is self-signed, set SSL_CERT_FILE to a bundle that includes it, or use http to localhost)"
		}
		return fmt.Errorf("%w: %w%s", ErrUntrusted, certificate.Err, hint)
	}
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	network, isNetwork := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, context.Canceled):
		return context.Canceled
	case errors.Is(err, context.DeadlineExceeded), isNetwork && network.Timeout():
		return fmt.Errorf("%w: the app did not answer within %s", ErrTimeout, waited.Round(100*time.Millisecond))
	case notTLS:
		return errors.New("TLS: the app does not speak it on that port")
	case isNetwork && network.Op == "remote error":
		return fmt.Errorf("TLS: the app ended the handshake: %w", network.Err)
	case errors.Is(err, syscall.ECONNREFUSED):
		return ErrRefused
	case isNetwork && network.Op == "dial":
		return fmt.Errorf("the app cannot be reached: %w", network.Err)
	case errors.Is(err, errBadResponse):
		return errBadResponse
	}
	return ErrClosed
}
