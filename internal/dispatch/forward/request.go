package forward

import (
	"bytes"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/pkg/event"
)

// maxHookgateHeader keeps a sender's text in a Hookgate- header within an app's size limits.
const maxHookgateHeader = 4096

// These headers from a sender are not forwarded. An app or its proxy would trust them as if the
// gateway had set them, or they override the method or the URL.
var (
	blockedHeaders = []string{
		"accept-encoding", "forwarded", "proxy", "x-host", "x-real-ip", "x-rewrite-url", "x-override-url",
		"x-http-method", "x-http-method-override", "x-http-host-override", "x-method-override",
		"x-original-url", "x-original-uri", "x-original-method", "x-original-host",
		"x-envoy-original-path", "x-middleware-subrequest",
	}
	blockedPrefixes = []string{"x-forwarded-", "x-amzn-", "svix-"}
)

// A Message is an event to be sent to an app.
type Message struct {
	event.Event
	// WebhookID is the same on every attempt, so that an app can drop duplicates.
	WebhookID string
	// AsNew is true for a replay that the app must not recognise as a duplicate.
	AsNew   bool
	Attempt int
}

// NewMessage returns the message for the first attempt at e.
func NewMessage(keys dedupe.Keys, e event.Event) Message {
	webhookID := e.Source + "_" + shortHash(keys.WebhookID)
	return Message{Event: e, WebhookID: webhookID, AsNew: keys.WebhookID != keys.Event, Attempt: 1}
}

func shortHash(text string) string { return digest.Hex(text)[:32] }

// newRequest returns the POST request for one attempt, signed now with each of d's keys.
func newRequest(ctx context.Context, d *destinations.Destination, m Message) (*http.Request, error) {
	target := *d.URL
	if d.Spec.AppendPath {
		if err := appendPath(&target, m.EscapedPath()); err != nil {
			return nil, err
		}
		target.RawQuery = mergeQuery(target.RawQuery, m.Query)
	}
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, "", bytes.NewReader(m.Body))
	if err != nil {
		return nil, err
	}
	r.URL = &target
	r.Header = requestHeaders(d, m)
	if target.User != nil && r.Header.Get("Authorization") == "" {
		password, _ := target.User.Password()
		r.SetBasicAuth(target.User.Username(), password)
	}
	return r, sign(r, d, m)
}

// requestHeaders returns the sender's allowed headers, the destination's, and hookgate's own.
func requestHeaders(d *destinations.Destination, m Message) http.Header {
	h := http.Header{"User-Agent": {"hookgate"}}
	dropped := normalizedNames(d.Spec.Headers)
	for name := range strings.SplitSeq(m.Headers["connection"], ",") {
		dropped[normalizeName(name)] = true
	}
	for name, value := range m.Headers {
		normalized := normalizeName(name)
		if canForward(normalized) && !dropped[normalized] {
			h.Set(escape(name, isNameByte), escape(value, isValueByte))
		}
	}
	for name := range d.Spec.Headers {
		h.Set(name, escape(d.Spec.Headers.Get(name), isValueByte))
	}

	path := m.EscapedPath()
	if m.Query != "" {
		path += "?" + m.Query
	}
	for name, value := range map[string]string{
		"Hookgate-Source": m.Source, "Hookgate-Id": m.ID, "Hookgate-Type": m.Type, "Hookgate-Method": m.Method,
		"Hookgate-Path": path, "Hookgate-Attempt": strconv.Itoa(m.Attempt), "Hookgate-Replay": m.Replay,
	} {
		if value != "" {
			escaped := escape(value, isValueByte)
			h.Set(name, escaped[:min(len(escaped), maxHookgateHeader)])
		}
	}
	return h
}

// canForward reports whether an app may get the sender's header with that normalized name.
func canForward(name string) bool {
	hasPrefix := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	blocked := slices.Contains(blockedHeaders, name) || slices.ContainsFunc(blockedPrefixes, hasPrefix)
	return name != "" && !blocked && !destinations.IsReserved(name)
}

// normalizeName lowers a header's name and turns _ into -, since CGI-style servers conflate them.
func normalizeName(name string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "_", "-")
}

func normalizedNames[V any](headers map[string]V) map[string]bool {
	names := map[string]bool{}
	for name := range headers {
		names[normalizeName(name)] = true
	}
	return names
}

// Preview returns the address and headers with which [Client.Post] would send m. It hides the
// signature, and the destination's own headers and query. It requests no OAuth2 token.
func Preview(ctx context.Context, d *destinations.Destination, m Message) (address string, _ http.Header, _ error) {
	const hidden = "(hidden)"
	r, err := newRequest(ctx, d, m)
	if err != nil {
		return "", nil, err
	}
	for name, values := range r.Header {
		fromSender := values[0] == escape(m.Headers[strings.ToLower(name)], isValueByte)
		isPublic := name == "User-Agent" || name == "Webhook-Id" || name == "Webhook-Timestamp"
		if !fromSender && !isPublic && !strings.HasPrefix(name, "Hookgate-") {
			r.Header.Set(name, hidden)
		}
	}
	if d.Spec.OAuth2 != nil {
		r.Header.Set("Authorization", "Bearer "+hidden)
	}
	u := r.URL
	if d.Function != nil {
		return d.Function.ARN + " " + u.RequestURI(), r.Header, nil
	}
	shown := url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path, RawPath: u.RawPath, RawQuery: u.RawQuery}
	if d.URL.RawQuery != "" {
		shown.RawQuery = hidden
	}
	return shown.String(), r.Header, nil
}
