package verify

import (
	"net/http"
	"time"
)

// An Option changes a default of a Verifier.
type Option func(*config)

type config struct {
	clock         clock
	ownTokenCheck bool
	client        *http.Client // nil means a default client
	cache         *KeyCache
}

// WithLeeway sets the clock difference allowed on every time check, from zero
// to an hour.
func WithLeeway(d time.Duration) Option { return func(c *config) { c.clock.leeway = d } }

// WithMaxAge sets how old a signed timestamp may be, up to 14 days. It applies
// to the schemes that sign a time but no expiry.
func WithMaxAge(d time.Duration) Option { return func(c *config) { c.clock.maxAge = d } }

// WithClock replaces [time.Now].
func WithClock(now func() time.Time) Option { return func(c *config) { c.clock.now = now } }

// WithOwnTokenCheck declares that the caller checks a secret token on every request. [New] requires
// it for a sender with [NoKeys], whose Verifier accepts any request, and for a sender with
// [Setup.NeedsToken].
func WithOwnTokenCheck() Option { return func(c *config) { c.ownTokenCheck = true } }

// WithHTTPClient sets the client that fetches keys and confirms subscriptions. With any client, the
// Verifier follows no redirect, reads at most 256 KiB and times out after 3 s.
func WithHTTPClient(client *http.Client) Option { return func(c *config) { c.client = client } }

// WithKeyCache keeps fetched keys, and the rate limit on fetches, in a cache that can outlive the
// Verifier. Use a separate cache for each sender. By default each Verifier has its own.
func WithKeyCache(cache *KeyCache) Option { return func(c *config) { c.cache = cache } }
