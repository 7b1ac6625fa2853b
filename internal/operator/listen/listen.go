// Package listen posts a stack's new events to an app on this machine. It only reads the stack's
// history, so it needs no tunnel and does not affect normal delivery. Start at [Listener.Run].
package listen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/operator/search"
	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/internal/store/history"
)

// A Listener posts each event that its search matches, once.
type Listener struct {
	Search search.Search
	To     *destinations.Destination
	Client *forward.Client
	Ready  func()     // called as soon as no new event can be missed
	Posted func(Post) // called after each post
}

// A Post is the result of posting one event to the app. Err is nil for a 2xx response.
type Post struct {
	history.Summary
	Response forward.Response
	Duration time.Duration
	Err      error
}

// Run listens until ctx ends. If Search.Since is set, Run first posts the events since that time.
func (l *Listener) Run(ctx context.Context) error {
	watch, err := l.Search.Watch(ctx)
	if err != nil {
		return err
	}
	if !l.Search.Since.IsZero() {
		if err := watch.IncludeEarlier(ctx); err != nil {
			return err
		}
	}
	l.Ready()

	var posted recentRefs
	return watch.Run(ctx, func(c history.Change) error {
		// A change of status can make an older event match, but only if the search filters on status.
		canMatch := c.New || l.Search.Status != ""
		if !canMatch || posted.has(c.Ref) {
			return nil
		}
		post, err := l.post(ctx, c.Summary)
		if err != nil {
			return err
		}
		posted.add(c.Ref)
		l.Posted(post)
		return nil
	})
}

// post reads an event and sends it. A final failure goes in Post.Err. A failed read that is worth
// retrying returns [search.ErrUnreadable].
func (l *Listener) post(ctx context.Context, summary history.Summary) (Post, error) {
	record, err := l.Search.History.Open(ctx, summary)
	if err != nil {
		return Post{}, fmt.Errorf("%w: %w", search.ErrUnreadable, err)
	}
	if record == nil {
		return Post{Summary: summary, Err: errors.New("its record has expired")}, nil
	}
	e, err := l.Search.Open(ctx, record.Envelope)
	if errors.Is(err, bodies.ErrGone) {
		return Post{Summary: summary, Err: err}, nil
	}
	if err != nil {
		return Post{}, fmt.Errorf("%w: %w", search.ErrUnreadable, err)
	}
	post, err := l.send(ctx, forward.NewMessage(dedupe.KeysOf(record.Envelope), e))
	post.Summary = summary
	return post, err
}

const (
	// probeTime is how long a connection must stay open to show that the app is up.
	probeTime = 500 * time.Millisecond
	// maxClosures is how many times a running app may close the connection for one event. The
	// waits between the attempts grow, and add up to about half a minute.
	maxClosures = 7
)

// retryDelay is the wait between attempts while the app is down. Tests shorten it.
var retryDelay = time.Second

// send posts m until the app responds or times out. It retries for as long as the app is down. It
// gives up if a running app keeps closing the connection, because the event may be crashing the app.
// It returns an error only if ctx ends.
func (l *Listener) send(ctx context.Context, m forward.Message) (Post, error) {
	var closures int
	var wasUp bool // just before this attempt
	for attempt := 1; ; attempt++ {
		start := time.Now()
		response, err := l.Client.Post(ctx, l.To, m, l.To.Timeout)
		post := Post{Response: response, Duration: time.Since(start), Err: err}
		wasClosed := errors.Is(err, forward.ErrClosed)
		if !wasClosed && !errors.Is(err, forward.ErrRefused) {
			return post, ctx.Err()
		}

		delay := retryDelay
		if wasClosed && wasUp {
			closures++
			delay *= time.Duration(closures)
		}
		if closures == maxClosures {
			post.Err = fmt.Errorf("%w, %d times while the app was up: this event may crash it", err, closures)
			return post, nil
		}
		if attempt == 1 {
			l.Search.Warn(fmt.Errorf("%w. Waiting for the app", err))
		}
		if err := pause.For(ctx, delay); err != nil {
			return post, err
		}
		wasUp = l.isAppUp(ctx)
	}
}

// isAppUp reports whether the app's port keeps an idle connection open. While a
// container restarts, its port accepts connections and closes them immediately.
func (l *Listener) isAppUp(ctx context.Context) bool {
	port := cmp.Or(l.To.URL.Port(), l.To.URL.Scheme) // net resolves "http" and "https" to ports
	conn, err := forward.Dial(ctx, "tcp", net.JoinHostPort(l.To.URL.Hostname(), port))
	if err != nil {
		return false
	}
	defer conn.Close()
	if err := conn.SetReadDeadline(time.Now().Add(probeTime)); err != nil {
		return false
	}
	_, err = conn.Read(make([]byte, 1))
	return errors.Is(err, os.ErrDeadlineExceeded)
}

// generationSize is the minimum number of posted events that are remembered.
const generationSize = 50_000

// recentRefs is a set of history refs with bounded size. When the current generation is full, it
// replaces the previous generation.
type recentRefs struct{ current, previous map[string]bool }

func (r *recentRefs) has(ref string) bool { return r.current[ref] || r.previous[ref] }

func (r *recentRefs) add(ref string) {
	if r.current == nil || len(r.current) == generationSize {
		r.previous, r.current = r.current, map[string]bool{}
	}
	r.current[ref] = true
}
