// Package forward posts an event to one of the user's apps, over HTTP or by invoking a Lambda
// function. The request is signed by the Standard Webhooks scheme, or as a sender would sign it.
// Start at [Client.Post].
package forward

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/platform/invoke"
	"example.com/hookgate/pkg/event"
)

// Post reads only the start of a response's body, since the status has decided the outcome.
const (
	maxBodyExcerpt  = 4 << 10
	bodyReadTimeout = 250 * time.Millisecond
)

// A Client posts to the user's apps, and reuses its connections.
type Client struct {
	pooled   *http.Transport
	recent   *http.Transport // reuses only connections that were just in use
	unpooled *http.Transport // opens a connection for each request

	mu           sync.Mutex
	tokenSources map[string]*tokenSource // by the destination's name, so that they outlive a cached document

	invoker    *invoke.Client // nil until EnableFunctions
	workerRole string
}

// NewClient returns a Client that uses no proxy and follows no redirect. A redirect could turn the
// POST into a GET, or send a signed event elsewhere.
func NewClient() *Client { return NewClientWithTLS(nil) }

// NewClientWithTLS is like [NewClient], but checks certificates with config.
func NewClientWithTLS(config *tls.Config) *Client {
	client := &Client{pooled: newTransport(config), recent: newTransport(config), unpooled: newTransport(config)}
	client.recent.IdleConnTimeout = time.Second // No common server closes an idle connection sooner.
	client.unpooled.DisableKeepAlives = true
	client.tokenSources = map[string]*tokenSource{}
	return client
}

// Post sends m to d. If a reused connection closes with no response, Post sends m once more, so the
// app can get it twice.
//
// The error is nil for a 2xx, and [event.Permanent] if a retry cannot help. It quotes neither the
// request nor the response. Callers test for [ErrTimeout], [ErrRefused], [ErrClosed] and
// [ErrUntrusted].
func (c *Client) Post(
	ctx context.Context, d *destinations.Destination, m Message, timeout time.Duration,
) (Response, error) {
	callCtx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	raw, token, err := c.call(callCtx, d, m, c.sendWithResend)
	if errors.Is(err, ErrTimeout) && ctx.Err() != nil {
		err = fmt.Errorf("%w, which is all that WorkerTimeout left", err)
	}
	if err != nil {
		return responseForError(err, token), err
	}
	defer raw.Body.Close()

	response := Response{Status: raw.StatusCode, RetryAfter: parseRetryAfter(raw.Header.Get("Retry-After"))}
	if raw.ContentLength != 0 && raw.StatusCode != http.StatusSwitchingProtocols {
		timer := time.AfterFunc(bodyReadTimeout, cancel)
		defer timer.Stop()
		excerpt, _ := io.ReadAll(io.LimitReader(raw.Body, maxBodyExcerpt)) // A partial read is enough.
		response.Body = redactToken(excerpt, token)
	}
	return response, checkStatus(raw.StatusCode, raw.Header.Get("Upstash-NonRetryable-Error"))
}

// PostForReply is like [Client.Post] for a sender that is waiting. It never resends the request,
// and it reads the whole response. Reply is set if the sender may get it, even with an error.
func (c *Client) PostForReply(
	ctx context.Context, d *destinations.Destination, m Message, timeout time.Duration,
) (Response, error) {
	start := time.Now()
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	raw, token, err := c.call(ctx, d, m, c.sendOnce)
	if err != nil {
		return responseForError(err, token), err
	}
	defer raw.Body.Close()

	reply := event.Reply{Status: raw.StatusCode, Headers: make(map[string]string, len(raw.Header))}
	for name, values := range raw.Header {
		reply.Headers[name] = strings.Join(values, ", ")
	}
	if raw.StatusCode != http.StatusSwitchingProtocols { // The body of a 101 is the connection itself.
		reply.Body, err = io.ReadAll(io.LimitReader(raw.Body, maxReplyBody+1))
		if err != nil {
			return Response{Status: reply.Status}, explainNetworkError(err, time.Since(start))
		}
	}
	response, err := CheckReply(reply)
	response.Body = redactToken(response.Body, token)
	return response, err
}

type sendFunc func(*http.Request) (*http.Response, error)

// call builds and sends the request, and returns the response whatever its status. If d uses
// oauth2, call also returns the bearer token, so that the caller can redact it.
func (c *Client) call(
	ctx context.Context, d *destinations.Destination, m Message, send sendFunc,
) (response *http.Response, token string, err error) {
	if d.ConfigErr != nil {
		return nil, "", d.ConfigErr
	}
	r, err := newRequest(ctx, d, m)
	if err != nil {
		return nil, "", err
	}
	if d.Spec.OAuth2 == nil {
		response, err = c.sendOrInvoke(d, r, send)
		return response, "", err
	}

	source := c.tokenSourceFor(d)
	token, err = source.token(ctx)
	if err != nil {
		return nil, "", err
	}
	r.Header.Set("Authorization", "Bearer "+token)
	response, err = c.sendOrInvoke(d, r, send)
	if err == nil && response.StatusCode == http.StatusUnauthorized {
		source.invalidate(token)
	}
	return response, token, err
}

func (c *Client) sendOrInvoke(d *destinations.Destination, r *http.Request, send sendFunc) (*http.Response, error) {
	// net/http trims values only for HTTP/1, and an HTTP/2 server may reject an untrimmed one.
	for _, values := range r.Header {
		for i, value := range values {
			values[i] = strings.TrimSpace(value)
		}
	}
	if d.Function != nil {
		return c.invokeFunction(d.Function, r)
	}
	start := time.Now()
	response, err := send(r)
	if err != nil {
		return nil, explainNetworkError(err, time.Since(start))
	}
	return response, nil
}
