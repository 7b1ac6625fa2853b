// Package sender signs and sends webhooks as a source's real sender would, for the CLI and for
// tests. Start at [Sender.Send].
package sender

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

// client does not follow redirects: real senders do not, and a signature must not go to another URL.
var client = &http.Client{
	Timeout:       sources.MaxReplyTimeout + 10*time.Second, // allow for a cold start
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// A Sender signs and sends requests as the sender of Source would.
type Sender struct {
	Source    *sources.Source
	URL       string // where deliveries are sent
	TokenURL  string // where dynamic tokens are fetched
	SignedURL string // the URL to sign, if it differs from URL
	Key       string // the signing key; by default, the source's first key
	// Token is the token to present. By default it is the source's first static token, or a dynamic
	// token that is fetched for each request.
	Token string
}

// A Delivery is one webhook. Every field is optional.
type Delivery struct {
	Body        []byte
	ID          string
	Method      string
	ContentType string
	Header      http.Header // extra headers, which replace any that the sender would set
}

// ParseHeaders parses "Name: value" lines.
func ParseHeaders(lines []string) (http.Header, error) {
	header := http.Header{}
	for _, line := range lines {
		name, value, ok := strings.Cut(line, ":")
		name = strings.TrimSpace(name)
		if !ok || !secretdoc.IsValidHeaderName(name) || strings.ContainsFunc(value, unicode.IsControl) {
			return nil, errors.New("write it as 'Name: value', on one line")
		}
		header.Add(name, strings.TrimSpace(value))
	}
	return header, nil
}

// A Response is the status and the body of an HTTP response.
type Response struct {
	Status int
	Body   string
}

// OK reports whether the status is 2xx.
func (r Response) OK() bool { return r.Status/100 == 2 }

// EventID returns the id that the receiver gave the event, or "" if the body does not have one.
func (r Response) EventID() string {
	var accepted struct{ ID string }
	_ = json.Unmarshal([]byte(r.Body), &accepted) // the body may be empty, or not JSON
	return accepted.ID
}

func (r Response) String() string { return strings.TrimSpace(fmt.Sprint(r.Status, " ", r.Body)) }

// Send signs d and sends it.
func (s Sender) Send(ctx context.Context, d Delivery) (Response, error) {
	r, err := s.Request(ctx, d)
	if err != nil {
		return Response{}, err
	}
	return Do(r)
}

// Request returns d as a signed request, with the source's token.
func (s Sender) Request(ctx context.Context, d Delivery) (*http.Request, error) {
	target := escapeURL(s.URL)
	signedURL := cmp.Or(s.SignedURL, target)
	settings := s.Source.Token
	if settings == nil {
		return s.signedRequest(ctx, target, signedURL, d)
	}
	token, err := s.token(ctx)
	if err != nil {
		return nil, err
	}
	if settings.InQuery {
		parameter := url.Values{settings.Name: {token}}.Encode()
		return s.signedRequest(ctx, withParameter(target, parameter), withParameter(signedURL, parameter), d)
	}
	r, err := s.signedRequest(ctx, target, signedURL, d)
	if err == nil {
		r.Header.Set(settings.Name, token)
	}
	return r, err
}

func (s Sender) token(ctx context.Context) (string, error) {
	switch {
	case s.Token != "":
		return s.Token, nil
	case s.Source.Token.Dynamic == nil:
		return firstKey(s.Source.Spec.Token.Keys), nil
	}
	return s.FetchToken(ctx)
}

// FetchToken asks the token issuer for a dynamic token, as Sensedia's Events Hub does.
func (s Sender) FetchToken(ctx context.Context) (string, error) {
	r, err := s.signedRequest(ctx, s.TokenURL, s.TokenURL, Delivery{Body: []byte(gateway.TokenRequest)})
	if err != nil {
		return "", err
	}
	response, err := Do(r)
	if err != nil {
		return "", fmt.Errorf("fetch a token: %w", err)
	}
	if !response.OK() {
		return "", fmt.Errorf("fetch a token: the issuer answered %s", response)
	}
	var grant struct {
		Token string `json:"access_token"`
	}
	if json.Unmarshal([]byte(response.Body), &grant) != nil || grant.Token == "" {
		return "", fmt.Errorf("fetch a token: the issuer answered %d without an access_token", response.Status)
	}
	return grant.Token, nil
}

// signedRequest returns a request to target, with a signature for signedURL.
func (s Sender) signedRequest(ctx context.Context, target, signedURL string, d Delivery) (*http.Request, error) {
	switch {
	case s.Source.PublicKey && !verify.CanSign(s.Source.Scheme):
		return nil, fmt.Errorf("the scheme %s cannot be played, since only its sender has the private key "+
			"and the certificates: have the sender send a test", s.Source.Scheme.Name())
	case s.Source.PublicKey && s.Key == "":
		return nil, errors.New("the source holds a public key, which cannot sign: only the sender has the private " +
			"one. To play it, store the public key of a pair of your own, and give --private-key")
	case s.Source.IsAwaitingKey() && s.Key == "":
		return nil, s.Source.MissingKeyError()
	}
	contentType := cmp.Or(d.Header.Get("Content-Type"), d.ContentType, "application/json")
	if s.Source.HashParameter != "" && len(d.Body) > 0 && !strings.Contains(contentType, "urlencoded") {
		parameter := s.Source.HashParameter + "=" + digest.Hex(d.Body)
		target, signedURL = withParameter(target, parameter), withParameter(signedURL, parameter)
	}
	method := cmp.Or(d.Method, http.MethodPost)
	header, body, err := s.sign(verify.Message{URL: signedURL, Method: method, Body: d.Body, ID: d.ID})
	if err != nil {
		return nil, fmt.Errorf("sign: %w", err)
	}
	r, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return nil, withoutURL(err)
	}
	r.Header = header
	r.Header.Set("Content-Type", contentType)
	maps.Copy(r.Header, d.Header)
	return r, nil
}

// sign returns the headers and the body to send.
func (s Sender) sign(m verify.Message) (http.Header, []byte, error) {
	if s.Source.KeySource == verify.NoKeys {
		return http.Header{}, m.Body, nil
	}
	signer, err := verify.NewSigner(s.Source.Scheme, cmp.Or(s.Key, firstKey(s.Source.Spec.Keys)))
	if err != nil {
		return nil, nil, err
	}
	return signer.SignRequest(m)
}

// BodyOf returns the body of a request from [Sender.Request], which some schemes add a signature to.
func BodyOf(r *http.Request) ([]byte, error) {
	body, err := r.GetBody()
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(body)
}

// Do sends a request unchanged, and reads up to 64 KiB of the response.
func Do(r *http.Request) (Response, error) {
	response, _, err := do(r, 64<<10)
	return response, err
}

// DoForReply is like [Do], but also returns the headers, and reads up to 1 MiB of a reply.
func DoForReply(r *http.Request) (Response, http.Header, error) { return do(r, 1<<20) }

func do(r *http.Request, maxBody int64) (Response, http.Header, error) {
	response, err := client.Do(r)
	if err != nil {
		return Response{}, nil, withoutURL(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBody))
	return Response{Status: response.StatusCode, Body: string(body)}, response.Header, err
}

// withoutURL drops the URL from an error, because its query may contain a token.
func withoutURL(err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err
	}
	return err
}

// escapeURL returns the URL as net/http will send it, so that the signature covers the same bytes.
func escapeURL(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return address // http.NewRequest will report the error
	}
	if u.RawPath != "" { // if any byte is unescaped, net/url would otherwise re-encode the whole path
		u.RawPath = event.Delivery{Path: u.Path, RawPath: u.RawPath}.EscapedPath()
	}
	return u.String()
}

// firstKey returns the key that the receiver tries first, or "" if there is none.
func firstKey(keys sources.Keys) string { return keys.Get(cmp.Or(keys.Labels()...)) }

func withParameter(address, parameter string) string {
	if strings.Contains(address, "?") {
		return address + "&" + parameter
	}
	return address + "?" + parameter
}

// TokenURLFor returns the token URL that belongs to a source's delivery URL, or "" if address is
// not a hookgate delivery URL.
func TokenURLFor(address, source string) string {
	if base, _, ok := strings.Cut(address, gateway.DeliveryPrefix+source); ok {
		return base + gateway.TokenPrefix + source
	}
	return ""
}
