package verify

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"
)

const (
	// fetchInterval is the minimum time between two fetches, since an attacker can trigger them.
	fetchInterval = 10 * time.Second
	maxCachedURLs = 32
)

var errTooSoon = errors.New("keys are fetched at most once in 10 s")

// A KeyCache holds the keys that were fetched for one sender, and limits the rate of fetches. The
// zero value is ready to use, and is safe for concurrent use. See [WithKeyCache].
type KeyCache struct {
	mu        sync.Mutex
	fetched   map[string]fetchedKeys // by URL
	waiting   waitingList
	lastFetch *keyFetch // nil until the first fetch
}

// A keyLocation is a URL that is safe to fetch, with the parser for its response.
type keyLocation struct {
	url   string
	parse func([]byte) ([]decodedKey, error)
}

type fetchedKeys struct {
	keys      []decodedKey
	fetchedAt time.Time
}

// A keyFetch is one attempt to fetch a URL. Its err is set before done is closed.
type keyFetch struct {
	url   string
	began time.Time
	done  chan struct{}
	err   error
}

// get returns the keys that were last fetched from the URL, or the zero value.
func (c *KeyCache) get(url string) fetchedKeys {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.fetched[url]
}

// refresh returns the wanted location's keys from a fetch that is at most [fetchInterval] old, and
// starts that fetch if the rate limit allows. Any error has the reason [ErrUnavailable].
func (c *KeyCache) refresh(ctx context.Context, client *http.Client, wanted keyLocation, now time.Time) ([]decodedKey, error) {
	attempt := c.currentFetch(ctx, client, wanted, now)
	err := errTooSoon
	// Wait even if the fetch is for another URL: Lambda freezes the function after its response,
	// which would stall that fetch.
	select {
	case <-ctx.Done():
		err = ctx.Err()
	case <-attempt.done:
		if attempt.url == wanted.url {
			err = attempt.err
		}
	}
	if err != nil {
		return nil, refuse(ErrUnavailable, "the key could not be fetched from %s: %v", redactURL(wanted.url), err)
	}
	return c.get(wanted.url).keys, nil
}

// currentFetch returns the fetch that began in the last [fetchInterval], or starts one. If that fetch
// is for another URL, the wanted URL is put on the waiting list.
func (c *KeyCache) currentFetch(ctx context.Context, client *http.Client, wanted keyLocation, now time.Time) *keyFetch {
	c.mu.Lock()
	defer c.mu.Unlock()
	last := c.lastFetch
	if last != nil && now.Sub(last.began).Abs() < fetchInterval {
		if last.url != wanted.url {
			c.waiting.add(wanted, now)
		}
		return last
	}

	next := c.waiting.next(wanted, now)
	attempt := &keyFetch{url: next.url, began: now, done: make(chan struct{})}
	c.lastFetch = attempt
	go func() {
		defer close(attempt.done)
		// Requests share the fetch, so cancelling one request must not cancel it.
		attempt.err = c.load(context.WithoutCancel(ctx), client, next, now)
	}()
	return attempt
}

// load fetches and caches the location's keys. If the cache is full, it evicts the oldest entry.
func (c *KeyCache) load(ctx context.Context, client *http.Client, from keyLocation, now time.Time) error {
	body, err := fetch(ctx, client, from.url)
	if err != nil {
		return err
	}
	keys, err := from.parse(body)
	if err != nil {
		return err
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.fetched == nil {
		c.fetched = map[string]fetchedKeys{}
	}
	delete(c.fetched, from.url)
	if len(c.fetched) == maxCachedURLs {
		byAge := func(a, b string) int { return c.fetched[a].fetchedAt.Compare(c.fetched[b].fetchedAt) }
		delete(c.fetched, slices.MinFunc(slices.Collect(maps.Keys(c.fetched)), byAge))
	}
	c.fetched[from.url] = fetchedKeys{keys: keys, fetchedAt: now}
	return nil
}
