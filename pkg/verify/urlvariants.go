package verify

import (
	"iter"
	"net/url"
	"slices"
	"strings"
)

// Some gateways decode a request's path or rebuild its query, which loses the exact text that the
// sender signed. This file lists the variants of a URL that the sender may have signed.

// maxURLVariants limits the variants that are tried for one URL. It allows for every order of four
// parameters in four encodings.
const maxURLVariants = 96

// encoders lists the usual ways in which senders encode a part of a URL.
var encoders = []func(string) string{
	func(text string) string { return text },
	encodeURIComponent,
	encodeStrictly,
}

// encodeStrictly escapes all but RFC 3986's unreserved characters.
func encodeStrictly(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

var unescapeMarks = strings.NewReplacer("%21", "!", "%27", "'", "%28", "(", "%29", ")", "%2A", "*")

// encodeURIComponent is JavaScript's function of that name.
func encodeURIComponent(text string) string { return unescapeMarks.Replace(encodeStrictly(text)) }

// sentPath is like [url.URL.EscapedPath], but keeps a RawPath that has bytes which Go would escape.
func sentPath(u *url.URL) string {
	if isEncodingOf(u.RawPath, u.Path) {
		return u.RawPath
	}
	return u.EscapedPath()
}

// isEncodingOf reports whether text is a valid way to write the decoded path in a URL.
func isEncodingOf(text, path string) bool {
	decoded, err := url.PathUnescape(text)
	return err == nil && decoded == path && !strings.ContainsAny(text, "?#")
}

// origin returns the part of the URL before the path.
func origin(u *url.URL) string {
	return (&url.URL{Scheme: u.Scheme, Opaque: u.Opaque, User: u.User, Host: u.Host}).String()
}

// splitPath returns the path as it was sent, in two parts: the route, and the subpath.
func (r Request) splitPath() (route, subpath string) {
	sent := sentPath(r.URL)
	decodedRoute, ok := strings.CutSuffix(r.URL.Path, r.Subpath)
	if !ok || r.Subpath == "" {
		return sent, ""
	}
	end := 0
	for range len(decodedRoute) {
		if sent[end] == '%' {
			end += 2
		}
		end++
	}
	return sent[:end], sent[end:]
}

// urlVariants returns the texts that the sender may have signed for r.URL, the likeliest first. There
// is more than one only if a gateway has rewritten the URL, and all decode to the same path and
// parameters. If lastParameter is not empty, the sender always puts that parameter last.
func (r Request) urlVariants(lastParameter string) []string {
	route, subpath := r.splitPath()
	start := origin(r.URL) + route
	subpaths := []string{subpath}
	if r.DecodedPath && subpath != "" {
		subpaths = pathVariants(r.Subpath)
	}

	var all []string
	for query := range r.queryVariants(lastParameter) {
		if query != "" || r.URL.ForceQuery {
			query = "?" + query
		}
		if r.URL.Fragment != "" {
			query += "#" + r.URL.EscapedFragment()
		}
		for _, subpath := range subpaths {
			all = append(all, start+subpath+query)
		}
		if len(all) >= maxURLVariants {
			return all[:maxURLVariants]
		}
	}
	return all
}

func pathVariants(path string) []string {
	all := []string{(&url.URL{Path: path}).EscapedPath()}
	for _, encode := range encoders {
		segments := strings.Split(path, "/")
		for i, segment := range segments {
			segments[i] = encode(segment)
		}
		text := strings.Join(segments, "/")
		if isEncodingOf(text, path) && !slices.Contains(all, text) {
			all = append(all, text)
		}
	}
	return all
}

// queryVariants yields the query as it was sent or, if a gateway rebuilt it, every encoding of every
// order of its parameters. The values of one name stay together and in their order.
func (r Request) queryVariants(lastParameter string) iter.Seq[string] {
	query := r.URL.RawQuery
	if !r.UnorderedQuery || query == "" {
		return slices.Values([]string{query})
	}
	encodings := queryEncodings(query)
	groups, lastGroup := groupByName(query, lastParameter)
	return func(yield func(string) bool) {
		for order := range permutations(groups) {
			positions := append(slices.Concat(order...), lastGroup...)
			for _, parameters := range encodings {
				ordered := make([]string, len(positions))
				for i, position := range positions {
					ordered[i] = parameters[position]
				}
				if !yield(strings.Join(ordered, "&")) {
					return
				}
			}
		}
	}
}

// queryEncodings returns a query's parameters as they are, and then in each usual encoding.
func queryEncodings(query string) [][]string {
	given := strings.Split(query, "&")
	all := [][]string{given}
	add := func(rewrite func(string) string) {
		parameters := make([]string, len(given))
		for i, parameter := range given {
			parameters[i] = rewrite(parameter)
		}
		if !slices.ContainsFunc(all, func(other []string) bool { return slices.Equal(other, parameters) }) {
			all = append(all, parameters)
		}
	}
	for _, encode := range encoders {
		for _, space := range []string{"+", "%20"} {
			add(func(parameter string) string { return reencode(parameter, encode, space) })
		}
	}
	add(func(parameter string) string { // a gateway turns "flag" into "flag="
		name, value, _ := strings.Cut(parameter, "=")
		if name != "" && value == "" {
			return name
		}
		return parameter
	})
	return all
}

// reencode returns a parameter in another encoding, or as it is if that would change its meaning.
func reencode(parameter string, encode func(string) string, space string) string {
	parts := strings.SplitN(parameter, "=", 2)
	for i, part := range parts {
		decoded, err := url.QueryUnescape(part)
		if err != nil {
			return parameter
		}
		text := strings.ReplaceAll(strings.ReplaceAll(encode(decoded), " ", space), "%20", space)
		decodedAgain, err := url.QueryUnescape(text)
		isName := i == 0
		hasDelimiter := strings.ContainsAny(text, "&#") || isName && strings.Contains(text, "=")
		if err != nil || decodedAgain != decoded || hasDelimiter {
			return parameter
		}
		parts[i] = text
	}
	return strings.Join(parts, "=")
}

// groupByName groups the positions of a query's parameters by name. If lastParameter is not empty,
// the positions of that name are returned separately.
func groupByName(query, lastParameter string) (groups [][]int, lastGroup []int) {
	index := map[string]int{}
	for position, parameter := range strings.Split(query, "&") {
		name, _, _ := strings.Cut(parameter, "=")
		if decoded, err := url.QueryUnescape(name); err == nil {
			name = decoded
		}
		i, isKnown := index[name]
		switch {
		case name == lastParameter && name != "":
			lastGroup = append(lastGroup, position)
		case isKnown:
			groups[i] = append(groups[i], position)
		default:
			index[name] = len(groups)
			groups = append(groups, []int{position})
		}
	}
	return groups, lastGroup
}

// permutations yields every order of items, starting with the given order. It reuses one slice.
func permutations[T any](items []T) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		order := slices.Clone(items)
		var permute func(from int) bool
		permute = func(from int) bool {
			if from == len(order) {
				return yield(order)
			}
			for i := from; i < len(order); i++ {
				order[from], order[i] = order[i], order[from]
				if !permute(from + 1) {
					return false
				}
				order[from], order[i] = order[i], order[from]
			}
			return true
		}
		permute(0)
	}
}
