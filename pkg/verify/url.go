package verify

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"
)

// urlDifference names the first part in which the signed URL differs from the called URL, or returns
// "" if they are the same. It ignores credentials and fragments, which a request's URL never carries.
func urlDifference(signed string, r Request) string {
	called := r.URL
	u, err := url.Parse(signed)
	switch {
	case err != nil || called == nil || u.Host == "":
		return "URL"
	case !strings.EqualFold(u.Scheme, called.Scheme):
		return "scheme"
	case !strings.EqualFold(u.Hostname(), called.Hostname()):
		return "host"
	case port(u) != port(called):
		return "port"
	case cmp.Or(u.Path, "/") != cmp.Or(called.Path, "/"):
		return "path"
	case called.RawPath != "" && !r.DecodedPath && u.Path != "" && !slices.Equal(segments(u), segments(called)):
		// The paths decode to the same text, but differ in which slashes are escaped.
		return "path"
	case u.RawQuery == called.RawQuery, r.UnorderedQuery && hasSameParameters(u.RawQuery, called.RawQuery):
		return ""
	}
	return "query"
}

// segments splits a path before decoding it, so that an escaped slash does not separate segments.
func segments(u *url.URL) []string {
	all := strings.Split(cmp.Or(sentPath(u), "/"), "/")
	for i, segment := range all {
		all[i], _ = url.PathUnescape(segment) // sentPath is validly escaped
	}
	return all
}

// port returns the URL's port, or its scheme's default port.
func port(u *url.URL) string {
	if strings.EqualFold(u.Scheme, "http") {
		return cmp.Or(u.Port(), "80")
	}
	return cmp.Or(u.Port(), "443")
}

// hasSameParameters compares two queries. The order of different names does not matter, but the order
// of one name's values does.
func hasSameParameters(a, b string) bool {
	// A semicolon is an ordinary character to a gateway, and an error to Go.
	x, errX := url.ParseQuery(strings.ReplaceAll(a, ";", "%3B"))
	y, errY := url.ParseQuery(strings.ReplaceAll(b, ";", "%3B"))
	return errX == nil && errY == nil && maps.EqualFunc(x, y, slices.Equal)
}

// redactURL hides credentials and the query's values, since any may be a token.
func redactURL(text string) string {
	u, err := url.Parse(text)
	if err != nil {
		return "text that is no URL"
	}
	parameters := strings.Split(u.RawQuery, "&")
	for i, parameter := range parameters {
		name, value, _ := strings.Cut(parameter, "=")
		// If the value is empty or only "=", the name may be a Base64 token, so hide it too.
		if strings.Trim(value, "=") != "" {
			parameters[i] = name + "=…"
		} else if parameter != "" {
			parameters[i] = "…"
		}
	}
	u.User = nil
	u.Fragment = ""
	u.RawQuery = strings.Join(parameters, "&")
	return u.String()
}
