package sources

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strings"
	"time"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/platform/urlpath"
	"example.com/hookgate/internal/platform/weburl"
	"example.com/hookgate/pkg/verify"
)

// Options are the settings that do not come from the document. The zero value is for production.
type Options struct {
	// Now replaces [time.Now].
	Now func() time.Time
	// AllowPublicKeys lets the keys that a vendor has published verify.
	AllowPublicKeys bool
	// HTTPClient replaces the client that fetches keys and confirms subscriptions.
	HTTPClient *http.Client

	keyCache *verify.KeyCache // set by a [Cache], so that it outlives the source
}

// A Source is one sender's validated settings.
type Source struct {
	verify.Sender
	Name string
	// Spec is the source as stored, without the skipped keys.
	Spec Spec
	// Skipped describes the keys that are ignored because their vendor has published them.
	Skipped       []string
	Verifier      *verify.Verifier
	Token         *Token // nil if the source has none
	MaxBody       int
	SuccessStatus int
	// Answer is the fixed response to a queued event: the source's, or else the sender's, or nil.
	Answer *verify.Answer
	// ReplyTimeout is zero unless the source has a reply.
	ReplyTimeout time.Duration

	url *url.URL // nil unless Spec.URL is set
}

// New validates spec. Any error is an [ErrMisconfigured] and quotes no secret.
func New(name string, spec Spec, o Options) (*Source, error) {
	s := &Source{Name: name, Spec: spec, MaxBody: valueOr(spec.MaxBody, math.MaxInt)}
	if !o.AllowPublicKeys {
		s.Spec, s.Skipped = withoutPublished(spec)
	}
	if o.Now == nil {
		o.Now = time.Now
	}
	err := s.configure(o)
	if err != nil && s.Skipped != nil {
		err = fmt.Errorf("%w (%w)", err, s.SkipWarning())
	}
	if err != nil {
		return nil, kind.Misconfigured(name, err)
	}
	return s, nil
}

func (s *Source) configure(o Options) (err error) {
	switch {
	case !secretdoc.IsValidName(s.Name):
		return errors.New("a name is 1 to 64 of a-z, 0-9, - and _")
	case s.MaxBody < 1:
		return errors.New("maxBody must be at least 1")
	}
	if s.Sender, err = senderWithSettings(s.Spec); err != nil {
		return err
	}
	if err := s.configureAnswer(); err != nil {
		return err
	}
	leeway, err := secretdoc.Duration("leeway", s.Spec.Leeway, verify.DefaultLeeway)
	if err != nil {
		return err
	}
	maxAge, err := secretdoc.Duration("maxAge", s.Spec.MaxAge, cmp.Or(s.MaxAge, verify.DefaultMaxAge))
	if err != nil {
		return err
	}
	if s.url, err = parsePublicURL(s.Spec.URL); err != nil {
		return err
	}
	options := []verify.Option{
		verify.WithLeeway(leeway), verify.WithMaxAge(maxAge), verify.WithClock(o.Now),
		verify.WithHTTPClient(o.HTTPClient), verify.WithKeyCache(o.keyCache),
	}
	if s.Spec.Token != nil && s.Spec.Token.Type == Static {
		options = append(options, verify.WithOwnTokenCheck())
	}
	keys, err := s.verifierKeys()
	if err != nil {
		return err
	}
	if s.Verifier, err = verify.New(s.Scheme, keys, options...); err != nil {
		return err
	}
	if err := cmp.Or(s.configureIdentity(), s.configureReply(), s.checkSealingKey()); err != nil {
		return err
	}
	if s.Spec.Token != nil {
		s.Token, err = newToken(s, leeway, o.Now)
	}
	return err
}

// Verify checks the same request under each URL that the sender may have signed. If none matches, it
// returns the error for the first URL.
func (s *Source) Verify(ctx context.Context, requests []verify.Request) (verify.Result, error) {
	var firstErr error
	for _, r := range requests {
		result, err := s.verifyOne(ctx, r)
		if !s.MayBeAnotherURL(err) {
			return result, err
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return verify.Result{}, cmp.Or[error](firstErr, verify.ErrWrongSubject)
}

// verifyOne checks one URL. If the source has a static token, a request without it cannot make the
// Verifier fetch a certificate.
func (s *Source) verifyOne(ctx context.Context, r verify.Request) (verify.Result, error) {
	var tokenErr error
	if s.KeySource == verify.FetchedKeys && !s.Token.IsDynamic() {
		tokenErr = s.Token.Check(r.Header, r.URL.RawQuery)
	}
	r.LacksToken = tokenErr != nil
	result, err := s.Verifier.VerifyContext(ctx, r)
	if r.LacksToken && errors.Is(err, verify.ErrUnavailable) {
		return result, tokenErr
	}
	return result, err
}

// MayBeAnotherURL reports whether err could mean that the sender signed a different URL. QStash's
// signature states its URL, so that gives ErrWrongSubject. Other senders' signatures just fail.
func (s *Source) MayBeAnotherURL(err error) bool {
	refusal, ok := errors.AsType[*verify.Error](err)
	if ok && refusal.Key != "" {
		return refusal.Reason == verify.ErrWrongSubject
	}
	signsUnstatedURL := s.SignsURL && s.Time != verify.SignsExpiry
	return errors.Is(err, verify.ErrWrongSubject) || (signsUnstatedURL && errors.Is(err, verify.ErrBadSignature))
}

// PublicURL returns the URL that the sender called. Behind a CDN or a base-path mapping, that is the
// source's url plus the subpath. Otherwise it is seen, the URL that the front end saw.
func (s *Source) PublicURL(seen *url.URL, subpath string) *url.URL {
	if s.url == nil {
		return seen
	}
	return urlpath.Rebase(seen, subpath, s.url)
}

// IneffectiveSettings returns a warning for each setting that has no effect with this sender, since
// the operator may believe that it turns a check on. The source still works.
func (s *Source) IneffectiveSettings() (warnings []string) {
	if s.Spec.MaxAge != "" && s.Time == verify.SignsExpiry {
		warnings = append(warnings, "maxAge does nothing, since "+s.Title+" signs an expiry of its own")
	}
	if s.Spec.MaxAge != "" && s.Time == verify.SignsNoTime {
		warnings = append(warnings, "maxAge does nothing, since "+s.Title+" signs no time: an old request is let in")
	}
	if s.Spec.Leeway != "" && s.Time == verify.SignsNoTime && !s.Token.IsDynamic() {
		warnings = append(warnings, "leeway does nothing, since "+s.Title+" signs no time")
	}
	if s.Spec.Answer != nil && s.Spec.Answer.Body != "" && !s.AllowsBody() {
		warnings = append(warnings, fmt.Sprintf("answer does nothing, since the status %d has no body: change successStatus", s.SuccessStatus))
	}
	if s.Spec.Reply != nil && (s.Spec.Answer != nil || s.Spec.SuccessStatus != nil) {
		warnings = append(warnings, "answer and successStatus do nothing, since the sender gets the reply")
	}
	return warnings
}

func parsePublicURL(text string) (*url.URL, error) {
	if text == "" {
		return nil, nil
	}
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || !weburl.IsHTTP(u) || u.Host == "" || u.RawQuery != "" || u.Fragment != "" {
		return nil, errors.New("url must look like https://hooks.example/in/jobs, without a query")
	}
	return u, nil
}

func valueOr[T any](p *T, fallback T) T {
	if p == nil {
		return fallback
	}
	return *p
}
