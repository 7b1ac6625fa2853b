package destinations

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/secretdoc"
)

// perConnectionHeaders describe one connection or the framing of a body, and are never forwarded.
var perConnectionHeaders = []string{
	"host", "content-length", "expect", "connection", "keep-alive", "proxy-connection",
	"proxy-authenticate", "proxy-authorization", "te", "trailer", "transfer-encoding", "upgrade",
}

// IsPerConnection reports whether a header, named in lower case, applies to only one connection.
func IsPerConnection(name string) bool { return slices.Contains(perConnectionHeaders, name) }

// IsReserved reports whether only the worker may set the header, named in lower case.
func IsReserved(name string) bool {
	return IsPerConnection(name) || strings.HasPrefix(name, "hookgate-") || strings.HasPrefix(name, "webhook-")
}

func (s Spec) hasHeader(name string) bool {
	return slices.ContainsFunc(s.Headers.Labels(), func(own string) bool { return strings.EqualFold(own, name) })
}

func checkHeaders(headers secretdoc.Keys) error {
	seen := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		lower := strings.ToLower(name)
		value := headers.Get(name)
		switch {
		case !secretdoc.IsValidHeaderName(name):
			return errors.New("headers: a name has a space, a colon or another character that HTTP does not allow")
		case IsReserved(lower):
			return fmt.Errorf("headers: %s is the worker's to set", secretdoc.Quote(name))
		case seen[lower]:
			return fmt.Errorf("headers: %s is given twice", secretdoc.Quote(name))
		case value == "" || hasControl(value):
			return fmt.Errorf("headers: %s is empty, or has a line break or a control character", secretdoc.Quote(name))
		}
		seen[lower] = true
	}
	return nil
}
