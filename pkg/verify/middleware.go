package verify

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"strings"
)

// DefaultMaxBody is the largest body that a Middleware reads unless told otherwise.
const DefaultMaxBody = 10 << 20

// A Middleware lets only verified requests through to a handler.
type Middleware struct {
	Verifier *Verifier
	// PublicURL is the URL at which senders reach the server's root, such as "https://hooks.example".
	// The request's path and query are appended to it. If it is empty, a sender that signs the URL is
	// always refused: the Host header is not used, because the caller controls it.
	PublicURL string
	// MaxBody is the largest body in bytes, or 0 for [DefaultMaxBody].
	MaxBody int64
	// Log receives a line for each refusal. If it is nil, [slog.Default] is used.
	Log *slog.Logger
}

// Wrap returns a handler that calls next for a verified event, with the whole body still readable and
// the [Result] in the context (see [FromContext]). The handler responds to handshakes and probes
// itself. It refuses a request with 400, 401, 413 or 503 and the JSON {"error": reason}. Wrap panics
// if m is not valid.
func (m Middleware) Wrap(next http.Handler) http.Handler {
	base, err := url.Parse(m.PublicURL)
	isValidURL := err == nil && (m.PublicURL == "" || base.Host != "")
	if m.Verifier == nil || m.MaxBody < 0 || !isValidURL {
		panic("verify: a Middleware needs a Verifier, a MaxBody of 0 or more, and a PublicURL such as https://hooks.example")
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, cmp.Or(m.MaxBody, DefaultMaxBody)))
		if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
			m.refuse(w, r, http.StatusRequestEntityTooLarge, refuse("too_large", "the body is larger than MaxBody"))
			return
		}
		if err != nil {
			m.refuse(w, r, http.StatusBadRequest, refuse("bad_request", "the body could not be read"))
			return
		}

		result, err := m.verify(r, body, base)
		switch {
		case errors.Is(err, ErrUnavailable):
			m.refuse(w, r, http.StatusServiceUnavailable, err)
		case err != nil:
			m.refuse(w, r, http.StatusUnauthorized, err)
		case result.Reply != nil:
			result.Reply.write(w)
		default:
			r = r.WithContext(context.WithValue(r.Context(), resultKey{}, result))
			r.Body = io.NopCloser(bytes.NewReader(body))
			next.ServeHTTP(w, r)
		}
	})
}

// verify returns the Result of an event, or a Result with the Reply to a handshake.
func (m Middleware) verify(r *http.Request, body []byte, base *url.URL) (Result, error) {
	request := Request{Method: r.Method, URL: r.URL, Header: r.Header, Body: body}
	reply, err := m.Verifier.Greet(request)
	if reply != nil || err != nil {
		return Result{Reply: reply}, err
	}
	request.URL = publicURLOf(base, r.URL)
	request.Subpath = subpath(r)
	result, err := m.Verifier.VerifyContext(r.Context(), request)
	if err != nil {
		return Result{}, err
	}
	return result, m.Verifier.Confirm(r.Context(), result)
}

type resultKey struct{}

// FromContext returns the Result that a [Middleware] put in a request's context.
func FromContext(ctx context.Context) (Result, bool) {
	result, ok := ctx.Value(resultKey{}).(Result)
	return result, ok
}

// publicURLOf appends the requested path and query to base. It returns nil if base is empty.
func publicURLOf(base, requested *url.URL) *url.URL {
	if base.Host == "" {
		return nil
	}
	sent := strings.TrimSuffix(sentPath(base), "/") + sentPath(requested)
	path, _ := url.PathUnescape(sent) // both parts are validly escaped
	return &url.URL{
		Scheme: base.Scheme, Host: base.Host, Path: path, RawPath: sent,
		RawQuery: requested.RawQuery, ForceQuery: requested.ForceQuery,
	}
}

// subpath returns the end of r's path that a wildcard or a final slash of an
// [http.ServeMux] pattern has matched.
func subpath(r *http.Request) string {
	_, pattern, _ := strings.Cut(r.Pattern, "/")
	route, _, hasWildcard := strings.Cut("/"+pattern, "{")
	matchesSubpaths := hasWildcard && !strings.HasSuffix(r.Pattern, route+"{$}") || strings.HasSuffix(r.Pattern, "/")
	rest, ok := strings.CutPrefix(r.URL.Path, strings.TrimSuffix(route, "/"))
	if !matchesSubpaths || !ok {
		return ""
	}
	return rest
}

func (m Middleware) refuse(w http.ResponseWriter, r *http.Request, status int, err error) {
	reason, _ := errors.AsType[Reason](err)
	cmp.Or(m.Log, slog.Default()).WarnContext(r.Context(), "webhook refused", "error", err)
	refusal := jsonReply(map[string]string{"error": string(reason)})
	refusal.Status = status
	refusal.write(w)
}

func (r Reply) write(w http.ResponseWriter) {
	if r.ContentType == "application/json" {
		r.Body += "\n"
	}
	maps.Copy(w.Header(), r.Header())
	if r.ContentType != "" {
		w.Header().Set("Content-Type", r.ContentType)
	}
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(r.Status)
	_, _ = io.WriteString(w, r.Body) // a write error means that the client disconnected
}
