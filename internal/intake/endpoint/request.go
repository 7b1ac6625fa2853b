package endpoint

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/platform/urlpath"
	"example.com/hookgate/pkg/verify"
)

// A Request is an HTTP request that is addressed to a source.
type Request struct {
	*gateway.Request
	Source    string // the source's name, from the path
	Subpath   string // the rest of the path, after the source's name
	StartedAt time.Time
}

// SplitRoute returns the source's name and the subpath in a route of the form prefix + name + subpath.
func SplitRoute(route, prefix string) (source, subpath string, ok bool) {
	afterPrefix, ok := strings.CutPrefix(route, prefix)
	source, _, _ = strings.Cut(afterPrefix, "/")
	return source, afterPrefix[len(source):], ok && source != ""
}

// CandidateRequests returns one request to verify for each URL that the sender may have signed,
// the most likely first. publicURL is as for [gateway.Request.CandidateURLs].
func (r Request) CandidateRequests(source *sources.Source, publicURL *url.URL) []verify.Request {
	var requests []verify.Request
	for _, candidate := range r.CandidateURLs(publicURL) {
		request := verify.Request{
			Method: r.Method, Header: r.Header, Body: r.Body, URL: source.PublicURL(candidate, r.Subpath),
			Subpath: r.Subpath, DecodedPath: r.DecodedPath, UnorderedQuery: r.UnorderedQuery,
		}
		if r.Subpath == "" && strings.HasSuffix(request.URL.Path, "/") { // the source's url has a trailing slash
			request.Subpath = "/"
		}
		if requests == nil || *requests[0].URL != *request.URL {
			requests = append(requests, request)
		}
	}
	return requests
}

// RawSubpath returns the subpath with the escapes that it was sent with. It returns "" if those
// are unknown, or if escaping the decoded subpath gives the same text.
func (r Request) RawSubpath() string {
	if r.DecodedPath || r.Subpath == "" {
		return ""
	}
	sent := "/" + urlpath.SuffixAsSent(r.URL, r.Subpath[1:]) // the first slash may have been escaped
	// An envelope cannot store a decoded path that is not UTF-8, so that always needs the raw form.
	if utf8.ValidString(r.Subpath) && sent == (&url.URL{Path: r.Subpath}).EscapedPath() {
		return ""
	}
	return sent
}

// Verify checks the request's signature and size. Even with an error, the result has the label of
// the key that matched, if any. An error wraps a reason that [classify] recognises.
func (r Request) Verify(ctx context.Context, source *sources.Source, publicURL *url.URL) (verify.Result, error) {
	result, err := r.checkSignature(ctx, source, publicURL)
	if refusal, ok := errors.AsType[*verify.Error](err); ok {
		result.Key = refusal.Key
	}
	if source.IsAwaitingKey() && errors.Is(err, verify.ErrBadSignature) {
		// The real sender has the token, and gets a 503 so that it retries. Others get a 401.
		noKeyYet := fmt.Errorf("%w: %w", sources.ErrMisconfigured, source.MissingKeyError())
		err = cmp.Or(r.CheckToken(source), noKeyYet)
	}

	// An oversized body is refused whatever its signature. The signature is checked first only so
	// that an alarm fires if the real sender has outgrown the limit.
	if len(r.Body) > source.MaxBody {
		return result, fmt.Errorf("%w: the body has %d bytes, and maxBody is %d", ErrTooLarge, len(r.Body), source.MaxBody)
	}
	return result, err
}

func (r Request) checkSignature(ctx context.Context, source *sources.Source, publicURL *url.URL) (verify.Result, error) {
	// If the token is the only credential, check it first, so that an attacker's body is never parsed.
	if source.KeySource == verify.NoKeys {
		if err := r.CheckToken(source); err != nil {
			return verify.Result{}, err
		}
	}
	return source.Verify(ctx, r.CandidateRequests(source, publicURL))
}

// CheckToken checks the request's token, if the source has one. See [sources.Token.Check].
func (r Request) CheckToken(source *sources.Source) error {
	return source.Token.Check(r.Header, r.URL.RawQuery)
}

// CheckUnsignedHandshake returns the response to an unsigned handshake, or nil for any other request.
// A handshake that echoes the caller's text, or that leads to a key, must have the source's token.
func (r Request) CheckUnsignedHandshake(source *sources.Source) (*verify.Reply, error) {
	response, err := source.Verifier.Greet(verify.Request{Method: r.Method, URL: r.URL, Header: r.Header, Body: r.Body})
	if response != nil && (response.Body != "" || len(response.Header()) > 0 || source.Setup.KeyAfterHandshake) {
		err = r.CheckToken(source)
	}
	return response, err
}
