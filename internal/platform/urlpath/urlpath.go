// Package urlpath works with a URL's path while keeping the percent escapes that it was sent with,
// which a signature may cover.
package urlpath

import (
	"net/url"
	"strings"
)

// AsSent returns u's path as it was sent. Unlike [url.URL.EscapedPath], it keeps a RawPath that has
// bytes which Go would escape.
func AsSent(u *url.URL) string {
	decoded, err := url.PathUnescape(u.RawPath)
	if err == nil && decoded == u.Path {
		return u.RawPath
	}
	return u.EscapedPath()
}

// SuffixAsSent returns the end of u's path as it was sent. suffix must be a suffix of u.Path.
func SuffixAsSent(u *url.URL, suffix string) string {
	sent := AsSent(u)
	for range len(u.Path) - len(suffix) { // skip each decoded byte before the suffix
		if sent[0] == '%' {
			sent = sent[2:]
		}
		sent = sent[1:]
	}
	return sent
}

// Rebase returns base, followed by suffix as it was sent and by u's query. suffix must be a suffix of
// u.Path.
func Rebase(u *url.URL, suffix string, base *url.URL) *url.URL {
	moved := &url.URL{Scheme: base.Scheme, Host: base.Host, Path: base.Path, RawPath: AsSent(base), RawQuery: u.RawQuery}
	if suffix != "" {
		moved.Path = strings.TrimSuffix(moved.Path, "/") + suffix
		moved.RawPath = strings.TrimSuffix(moved.RawPath, "/") + SuffixAsSent(u, suffix)
	}
	return moved
}
