// Package weburl classifies the URLs and hosts that an operator configures.
package weburl

import (
	"net/netip"
	"net/url"
)

// IsHTTP reports whether u's scheme is http or https.
func IsHTTP(u *url.URL) bool { return u.Scheme == "https" || u.Scheme == "http" }

// IsLoopback reports whether host is exactly "localhost", or a loopback IP address.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || (err == nil && address.IsLoopback())
}
