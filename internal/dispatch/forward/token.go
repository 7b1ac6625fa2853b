package forward

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"example.com/hookgate/internal/config/destinations"
)

const (
	// expiryMargin is how long before its expiry a token is replaced.
	expiryMargin = 10 * time.Second
	// fetchTimeout ends a token request, even if new events keep waiting for it.
	fetchTimeout = time.Minute
	// maxTokenLength is the longest header that a lenient server accepts.
	maxTokenLength = 16 << 10
)

// ErrNoToken means that the app was not called, because its token endpoint failed.
var ErrNoToken = errors.New("oauth2: the token endpoint gave no token")

// errorCodes are from RFC 6749. Errors quote no other text from the token endpoint, since it may
// repeat the client's secret.
var errorCodes = []string{
	"invalid_request", "invalid_client", "invalid_grant", "invalid_scope", "unauthorized_client",
	"unsupported_grant_type", "access_denied", "server_error", "temporarily_unavailable",
}

// tokenSourceFor returns d's tokenSource, which is a new one if d's settings have changed.
func (c *Client) tokenSourceFor(d *destinations.Destination) *tokenSource {
	settings := d.Spec.OAuth2.Trimmed()
	c.mu.Lock()
	defer c.mu.Unlock()
	source := c.tokenSources[d.Name]
	if source == nil || !reflect.DeepEqual(source.settings, settings) {
		source = newTokenSource(settings, c.unpooled)
		c.tokenSources[d.Name] = source
	}
	return source
}

// A tokenSource caches one token. Concurrent callers that need a new token share one request.
type tokenSource struct {
	settings destinations.OAuth2
	grant    *clientcredentials.Config // caches whether the endpoint wants Basic or form credentials
	client   *http.Client

	mu     sync.Mutex
	latest *tokenFetch // in progress or finished, or nil
}

// A tokenFetch is one request for a token.
type tokenFetch struct {
	waiters int // guarded by the source's mu
	cancel  context.CancelFunc

	done  chan struct{} // closed once token or err is set
	token *oauth2.Token
	err   error
}

func newTokenSource(settings destinations.OAuth2, transport http.RoundTripper) *tokenSource {
	grant := &clientcredentials.Config{
		TokenURL: settings.TokenURL, Scopes: settings.Scopes,
		ClientID: settings.ClientID, ClientSecret: settings.ClientSecret,
	}
	if settings.Audience != "" {
		grant.EndpointParams = url.Values{"audience": {settings.Audience}}
	}
	noRedirect := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	client := &http.Client{Transport: transport, CheckRedirect: noRedirect}
	return &tokenSource{settings: settings, grant: grant, client: client}
}

// token returns the cached token, or waits for a new one until ctx ends.
func (s *tokenSource) token(ctx context.Context) (string, error) {
	start := time.Now()
	fetch := s.startWaiting()
	defer s.stopWaiting(fetch)
	select {
	case <-ctx.Done():
		return "", fmt.Errorf("%w: %w", ErrNoToken, explainUnreachable(ctx.Err(), time.Since(start)))
	case <-fetch.done:
	}
	if fetch.err != nil {
		return "", fmt.Errorf("%w: %w", ErrNoToken, fetch.err)
	}
	return fetch.token.AccessToken, nil
}

// invalidate drops a token that the app has refused, unless it has been replaced already.
func (s *tokenSource) invalidate(token string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.latest
	if f != nil && f.isFinished() && f.err == nil && f.token.AccessToken == token {
		s.latest = nil
	}
}

// startWaiting returns the fetch to wait for. It starts a new one if the latest needs a refresh.
func (s *tokenSource) startWaiting() *tokenFetch {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest == nil || s.latest.needsRefresh() {
		ctx, cancel := context.WithTimeout(context.Background(), fetchTimeout)
		fetch := &tokenFetch{cancel: cancel, done: make(chan struct{})}
		go func() {
			defer cancel()
			fetch.token, fetch.err = s.request(ctx)
			close(fetch.done)
		}()
		s.latest = fetch
	}
	s.latest.waiters++
	return s.latest
}

// stopWaiting cancels an unfinished fetch when its last waiter leaves. Otherwise Lambda could
// freeze the fetch, and the next invocation would wait on a dead connection.
func (s *tokenSource) stopWaiting(fetch *tokenFetch) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fetch.waiters--
	if fetch.waiters == 0 && !fetch.isFinished() {
		fetch.cancel()
		s.latest = nil
	}
}

func (f *tokenFetch) isFinished() bool {
	select {
	case <-f.done:
		return true
	default:
		return false
	}
}

// needsRefresh reports whether the fetch has failed, or its token is about to expire.
func (f *tokenFetch) needsRefresh() bool {
	if !f.isFinished() {
		return false
	}
	if f.err != nil {
		return true
	}
	expiry := f.token.Expiry.Round(0) // Use the wall clock: the monotonic clock may stop in a freeze.
	return !expiry.IsZero() && time.Until(expiry) < expiryMargin
}

// request asks the endpoint for a token. The library reads at most 1 MiB of the response.
// The library's errors quote the response, so they are all replaced.
func (s *tokenSource) request(ctx context.Context) (*oauth2.Token, error) {
	start := time.Now()
	token, err := s.grant.Token(context.WithValue(ctx, oauth2.HTTPClient, s.client))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return nil, explainRefusal(refusal)
	}
	if unreachable, ok := errors.AsType[*url.Error](err); ok {
		return nil, explainUnreachable(unreachable, time.Since(start))
	}
	if err != nil {
		return nil, errors.New("its answer is not JSON with an access_token")
	}
	if len(token.AccessToken) > maxTokenLength || escape(token.AccessToken, isValueByte) != token.AccessToken {
		return nil, errors.New(
			"its access_token is too long for a header, or has a character that a header cannot hold")
	}
	return token, nil
}

func explainRefusal(refusal *oauth2.RetrieveError) error {
	status := refusal.Response.StatusCode
	switch {
	case status/100 == 3:
		return fmt.Errorf("it answered %d, a redirect, which is never followed: give the final tokenUrl", status)
	case slices.Contains(errorCodes, refusal.ErrorCode):
		return fmt.Errorf("it answered %d (%s)", status, refusal.ErrorCode)
	}
	return fmt.Errorf("it answered %d", status)
}

// explainUnreachable is like explainNetworkError, for the token endpoint.
func explainUnreachable(err error, waited time.Duration) error {
	if errors.Is(err, context.Canceled) {
		return context.Canceled
	}
	return errors.New(strings.ReplaceAll(explainNetworkError(err, waited).Error(), "the app", "the endpoint"))
}
