package secretdoc

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"example.com/hookgate/internal/platform/telemetry"
)

// DefaultTTL is how long a cached document is used before it is read again.
const DefaultTTL = time.Minute

const (
	rereadInterval = 10 * time.Second // the minimum time between reads that requests can trigger
	rereadTimeout  = time.Second      // limits a read when there is a cached document to fall back on
	maxStaleAge    = time.Hour        // how long a cached document is used while reads fail

	// With no usable document, every request reads. After this many failures, reads are spaced out.
	attemptsBeforeBackoff = 3
	outageBackoff         = time.Second
)

// A Cache holds the document that this instance last read, converted to a T by Build. It reads
// only during a call, because Lambda freezes background work between invocations.
type Cache[S, T any] struct {
	Kind  *Kind[S]
	Build func(*Document[S]) *T
	Read  func(context.Context) ([]byte, error)
	TTL   time.Duration
	Log   *telemetry.Log

	mu          sync.Mutex
	document    *T
	readAt      time.Time // when document was read
	attemptedAt time.Time // when the last read began, whether or not it succeeded
	justRead    bool      // true if the last Get attempted a read
	rereadAt    time.Time // when Reread last attempted a read
	lastErr     error     // nil if the last read succeeded
	failures    int       // the number of consecutive failed reads
	failedAt    time.Time
}

// Preload reads the document before the first request, and returns it, or nil on failure. It does
// not count against the limits on reads, and leaves it to the first request to report a failure.
func (c *Cache[S, T]) Preload(ctx context.Context) *T {
	c.mu.Lock()
	defer c.mu.Unlock()

	if document, err := c.load(ctx); err == nil {
		c.document = c.Build(document)
		c.readAt = time.Now()
	}
	return c.document
}

// Get returns the cached document, which it first reads again if it is older than TTL. While reads
// fail, it returns the stale document for up to an hour, and after that the read's error.
// Callers test for [ErrMisconfigured] and the Kind's ErrBlank.
func (c *Cache[S, T]) Get(ctx context.Context) (*T, error) {
	c.mu.Lock()
	defer c.mu.Unlock()

	c.justRead = c.shouldRead()
	if c.justRead {
		c.refresh(ctx)
	}
	if !c.isUsable() {
		return nil, c.lastErr
	}
	return c.document, nil
}

// Cached returns the cached document, however old, or nil. It never reads.
func (c *Cache[S, T]) Cached() *T {
	c.mu.Lock()
	defer c.mu.Unlock()

	return c.document
}

// Reread reads the document before its TTL has passed, and reports whether it did so successfully.
// An attacker can trigger it, so it reads at most once in ten seconds, and not if the last Get read.
func (c *Cache[S, T]) Reread(ctx context.Context) bool {
	c.mu.Lock()
	defer c.mu.Unlock()

	if c.justRead || !c.isUsable() || time.Since(c.rereadAt) < rereadInterval {
		return false
	}
	c.rereadAt = time.Now()
	c.refresh(ctx)
	return c.lastErr == nil
}

// GetReadAfter is like Get, for a caller that must see every change made before since. It reads
// unless a read has begun since then. isCurrent is false if that read failed.
func (c *Cache[S, T]) GetReadAfter(ctx context.Context, since time.Time) (document *T, isCurrent bool, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()

	if c.attemptedAt.Before(since) {
		c.refresh(ctx)
	}
	if !c.isUsable() {
		return nil, false, c.lastErr
	}
	return c.document, c.lastErr == nil, nil
}

func (c *Cache[S, T]) shouldRead() bool {
	if !c.isUsable() {
		return c.failures < attemptsBeforeBackoff || time.Since(c.failedAt) >= outageBackoff
	}
	failedRecently := c.lastErr != nil && time.Since(c.failedAt) < min(c.TTL, rereadInterval)
	return time.Since(c.readAt) >= c.TTL && !failedRecently
}

func (c *Cache[S, T]) isUsable() bool {
	return c.document != nil && (c.lastErr == nil || time.Since(c.readAt) < maxStaleAge)
}

// refresh reads the document. If that fails and the stale document stays in use, it logs an error.
func (c *Cache[S, T]) refresh(ctx context.Context) {
	c.attemptedAt = time.Now()
	document, err := c.load(ctx)
	c.lastErr = err
	if err == nil {
		c.document = c.Build(document)
		c.readAt = time.Now()
		c.failures = 0
		return
	}
	c.failures++
	c.failedAt = time.Now()
	if c.isUsable() {
		var line telemetry.Line
		line.Set("outcome", "stale")
		line.Set("check", fmt.Sprintf("serving a copy that is %s old: %v", time.Since(c.readAt).Round(time.Second), err))
		line.Raise(slog.LevelError)
		line.Count(telemetry.StaleSources)
		c.Log.Write(ctx, c.Kind.Field, &line)
	}
}

func (c *Cache[S, T]) load(ctx context.Context) (*Document[S], error) {
	if c.document != nil && time.Since(c.readAt) < maxStaleAge {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, rereadTimeout)
		defer cancel()
	}
	data, err := c.Read(ctx)
	if err != nil {
		return nil, err
	}
	document, err := c.Kind.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMisconfigured, err)
	}
	if document.isBlank {
		if json.Valid(data) { // unlike an empty secret, {} is deliberate, so the old keys stop working
			c.document = nil
		}
		return nil, c.Kind.ErrBlank
	}
	return document, nil
}
