package sources

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/token"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/pkg/verify"
)

// A Cache holds the sources document that this instance last read. See [secretdoc.Cache].
type Cache struct {
	secretdoc.Cache[Spec, cachedDocument]
	Options Options

	// keyCaches maps each source's name to a [verify.KeyCache] of keys fetched from the vendor. They
	// survive a re-read of the document, or an attacker who triggers one could trigger fetches too.
	keyCaches sync.Map
}

// maxPreloaded is how many sources are built at start-up. The rest are built on first use, so that a
// long document does not slow every cold start.
const maxPreloaded = 10

// A cachedDocument is a document, and the sources that have been built from it so far.
type cachedDocument struct {
	Document
	sources sync.Map // from name to *Source
}

// NewCache returns a Cache that reads the document again when it is older than ttl.
func NewCache(read func(context.Context) ([]byte, error), ttl time.Duration, log *telemetry.Log) *Cache {
	build := func(d *secretdoc.Document[Spec]) *cachedDocument { return &cachedDocument{Document: Document{d}} }
	return &Cache{Cache: secretdoc.Cache[Spec, cachedDocument]{
		Kind: &kind, Build: build, Read: read, TTL: ttl, Log: log,
	}}
}

// Preload reads the document and builds its first sources, before the first request.
func (c *Cache) Preload(ctx context.Context) {
	document := c.Cache.Preload(ctx)
	if document == nil {
		return
	}
	names := document.Names()
	for _, name := range names[:min(len(names), maxPreloaded)] {
		_, _ = c.source(document, name) // a request for the source reports any error
	}
}

// Find returns the named source. Callers test for [ErrUnknown] and [ErrMisconfigured].
// Any other error means that the secret could not be read.
func (c *Cache) Find(ctx context.Context, name string) (*Source, error) {
	document, err := c.Get(ctx)
	if err != nil {
		return nil, err
	}
	return c.source(document, name)
}

func (c *Cache) source(document *cachedDocument, name string) (*Source, error) {
	if source, ok := document.sources.Load(name); ok {
		return source.(*Source), nil
	}
	options := c.Options
	if slices.Contains(document.Names(), name) { // made-up names must not fill keyCaches
		keyCache, _ := c.keyCaches.LoadOrStore(name, new(verify.KeyCache))
		options.keyCache = keyCache.(*verify.KeyCache)
	}
	source, err := document.Source(name, options)
	if err == nil {
		document.sources.Store(name, source)
	}
	return source, err
}

// MayBeOutdated reports whether a newer document could fix err, as after a key rotation or the
// addition of a source.
func MayBeOutdated(err error) bool {
	reasons := []error{verify.ErrBadSignature, verify.ErrBadToken, token.ErrBad, ErrUnknown, ErrMisconfigured}
	return slices.ContainsFunc(reasons, func(reason error) bool { return errors.Is(err, reason) })
}

// RetryAdvice returns what makes the named source's sender retry: the Retry-After of a 503, and a
// status to use in place of a 5xx. For most senders both are 0, since any 5xx does.
//
// It does not read the secret. It uses the scheme in the cached document, even if that is stale or the
// source is misconfigured. If that gives no known sender, it guesses from the request's headers.
func (c *Cache) RetryAdvice(name string, header http.Header) (after time.Duration, status int) {
	var entry struct{ Scheme string }
	document := c.Cached()
	if document != nil {
		text, _ := document.Text(name)
		_ = json.Unmarshal(text, &entry) // after any failure, Scheme is empty
	}
	scheme, isKnown := verify.Named(entry.Scheme)
	if !isKnown || entry.Scheme == customScheme {
		return verify.GuessRetryAfter(header), verify.GuessRetryStatus(header)
	}
	sender := verify.About(scheme)
	return sender.RetryAfter, sender.RetryStatus
}
