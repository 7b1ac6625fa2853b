package verify

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// A Request is what the sender sent.
type Request struct {
	// Method is POST if empty. Few senders sign it, but some handshakes are recognized by it.
	Method string
	// URL is the public URL that the sender called, which QStash and a few others sign.
	// Its RawPath, if set, is the path as it was sent.
	URL *url.URL
	// Subpath is the decoded end of URL's path, for a server that accepts any path below a route. It
	// matters where a recipe signs the URL next to a body that is neither JSON nor XML: an attacker
	// could move bytes between the subpath and that body.
	Subpath string
	// DecodedPath is set if a gateway decoded the path. The usual encodings of Subpath are then
	// tried.
	DecodedPath bool
	// UnorderedQuery is set if a gateway rebuilt URL's query from its parameters. The parameters are
	// then compared one by one, or their usual orders and encodings are tried.
	UnorderedQuery bool
	// Header holds the headers, under names in any letter case.
	Header http.Header
	// Body holds the bytes as they arrived, before any parsing.
	Body []byte
	// LacksToken is set if the request has failed the caller's own token check. A certificate that
	// the request names is then not fetched, so an attacker cannot use up the rate-limited fetches.
	LacksToken bool
}

// A Result describes a request that verified.
type Result struct {
	// Key is the label of the key that matched.
	Key string
	// ID is the sender's delivery id, stable across its retries. It may be
	// empty, and not every sender signs it.
	ID string
	// Nonce is a signed one-time value that ID does not cover, if there is one.
	Nonce string
	// SignatureHeaders names the headers to leave out of anything stored.
	SignatureHeaders []string
	// Reply is set if the request is a handshake and not an event.
	Reply *Reply
	// Challenge is set by Slack's handshake. Reply holds it as the JSON {"challenge": Challenge}.
	Challenge string
	// Quiet is set if the response must have an empty body, because the sender may show the body to a
	// person.
	Quiet bool
	// Values holds the request's values for the selectors given to [Verifier.Reading].
	Values Values

	signature  []byte
	confirmURL string // see [Verifier.Confirm]
}

// Fingerprint identifies the signature, however its header was encoded. It is safe to store: the
// signature cannot be recovered from it.
func (r Result) Fingerprint() string { return sha256Hex(r.signature) }

// A Verifier checks one sender's requests. It is safe for concurrent use.
type Verifier struct {
	config
	name   string // the scheme's name
	scheme *compiledScheme
	keys   []decodedKey // the given or built-in keys; nil if keys are fetched
	finder valueFinder
	// isTokenOnly is set if the sender signs nothing, and the caller checks a token instead.
	isTokenOnly bool
}

// New returns a Verifier that accepts requests signed under scheme with any of keys. The keys may be
// nil unless the sender's [KeySource] is [GivenKeys].
func New(scheme Scheme, keys Keys, options ...Option) (*Verifier, error) {
	compiled, err := compile(scheme)
	if err != nil {
		return nil, err
	}
	if compiled.validate != nil {
		if err := compiled.validate(keys); err != nil {
			return nil, err
		}
	}
	sender := scheme.about()
	v := &Verifier{
		name:   scheme.Name(),
		scheme: compiled,
		finder: valueFinder{payload: compiled.payload}.withSelectors(compiled.selectors...),
	}
	v.clock = clock{now: time.Now, leeway: DefaultLeeway, maxAge: cmp.Or(sender.MaxAge, DefaultMaxAge)}
	for _, option := range options {
		option(&v.config)
	}
	v.cache = cmp.Or(v.cache, new(KeyCache))
	if err := v.clock.validate(); err != nil {
		return nil, err
	}

	hasKeys := len(keys.Labels()) > 0
	switch {
	case sender.KeySource == NoKeys && hasKeys:
		err = fmt.Errorf("the scheme %s has no keys: its token is all that is checked", v.name)
	case sender.KeySource == NoKeys && !v.ownTokenCheck:
		err = fmt.Errorf("the scheme %s needs a static token, or anyone could get in", v.name)
	case sender.Setup.NeedsToken && !v.ownTokenCheck:
		err = fmt.Errorf("the scheme %s needs a static token, since %s signs for others with the same key", v.name, sender.Title)
	case sender.KeySource == NoKeys:
		v.isTokenOnly = true
	case hasKeys || sender.KeySource == GivenKeys:
		v.keys, err = decodeKeys(compiled, keys)
	case compiled.builtInKeys != nil:
		v.keys, err = decodeKeys(compiled, compiled.builtInKeys)
	}
	if err != nil {
		return nil, err
	}
	return v, nil
}

// Verify checks that the sender signed r and that the signature is still valid. Any error is an
// [*Error]: test for its [Reason] with [errors.Is].
func (v *Verifier) Verify(r Request) (Result, error) { return v.VerifyContext(context.Background(), r) }

// VerifyContext is [Verifier.Verify] with a context, which limits the wait for a fetched key.
func (v *Verifier) VerifyContext(ctx context.Context, r Request) (Result, error) {
	parsed, err := v.scheme.parse(r)
	if err != nil {
		return Result{}, err
	}
	keys, err := v.keysFor(ctx, r, parsed)
	if err != nil {
		return Result{}, err
	}
	key, signature := v.match(keys, &parsed)
	if key == nil {
		return Result{}, v.refuseUnmatched(keys, r, parsed)
	}

	checker := claimChecker{Request: r, clock: &v.clock, key: key, values: v.finder.find(r)}
	result := v.scheme.check(&checker, parsed)
	if checker.failure != nil {
		checker.failure.Key = key.label
		return Result{}, checker.failure
	}
	result.Key = key.label
	result.signature = signature
	result.Values = checker.values
	result.SignatureHeaders = parsed.headers
	if parsed.headers == nil {
		result.SignatureHeaders = slices.Clone(v.scheme.signatureHeaders)
	}
	return result, nil
}

// keysFor returns the keys that may have signed r.
func (v *Verifier) keysFor(ctx context.Context, r Request, parsed parsedSignature) ([]decodedKey, error) {
	if v.scheme.findKeys == nil {
		return v.keys, nil
	}
	return v.scheme.findKeys(ctx, keyLookup{Request: r, config: &v.config, signature: parsed, configuredKeys: v.keys})
}

// refuseUnmatched returns the refusal for a request whose signature matches none of the keys.
func (v *Verifier) refuseUnmatched(keys []decodedKey, r Request, parsed parsedSignature) *Error {
	detail := "no key matches (tried " + strings.Join(labelsOf(keys), ", ") +
		"): check that the keys are the sender's and that nothing rewrites the request"
	cause := v.likelyCause(r, parsed)
	if cause != "" {
		detail = "the likely cause is that " + cause + ". Otherwise " + detail
	}
	return &Error{Reason: ErrBadSignature, Detail: detail}
}
