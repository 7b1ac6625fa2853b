package verify

import (
	"math/rand/v2"
	"slices"
	"time"
)

const (
	maxWaitingURLs = 256
	// waitingTimeout is how long a URL stays on the list after the last request that named it.
	waitingTimeout = time.Hour
)

// A waitingList decides which URL is fetched next. If the first request of each [fetchInterval]
// decided, an attacker who keeps naming new URLs could take every fetch. So the URL that was
// requested in the most intervals goes first. The real sender keeps naming the same URL, while an
// attacker's URL starts again from zero after it is fetched.
type waitingList struct{ urls []waitingURL }

type waitingURL struct {
	keyLocation
	intervals   int       // the number of intervals in which the URL was requested
	lastCounted time.Time // when intervals was last incremented
}

// add records that a request has named the location, and returns the location's index in the list.
func (l *waitingList) add(wanted keyLocation, now time.Time) int {
	i := slices.IndexFunc(l.urls, func(w waitingURL) bool { return w.url == wanted.url })
	entry := waitingURL{keyLocation: wanted, intervals: 1, lastCounted: now}
	switch {
	case i >= 0 && now.Sub(l.urls[i].lastCounted) >= fetchInterval:
		l.urls[i].intervals++
		l.urls[i].lastCounted = now
	case i >= 0: // already counted in this interval
	case len(l.urls) < maxWaitingURLs:
		i = len(l.urls)
		l.urls = append(l.urls, entry)
	default:
		i = rand.IntN(len(l.urls)) // an attacker could exploit any fixed order of eviction
		l.urls[i] = entry
	}
	return i
}

// next removes and returns the location to fetch now. The wanted location wins a tie.
func (l *waitingList) next(wanted keyLocation, now time.Time) keyLocation {
	l.urls = slices.DeleteFunc(l.urls, func(w waitingURL) bool { return now.Sub(w.lastCounted) > waitingTimeout })
	best := l.add(wanted, now)
	for i, w := range l.urls {
		if w.intervals > l.urls[best].intervals {
			best = i
		}
	}
	chosen := l.urls[best].keyLocation
	l.urls = slices.Delete(l.urls, best, best+1)
	return chosen
}
