package token

import (
	"errors"
	"net/url"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

// For any query, only an encoding of the valid token is accepted, and Strip removes the token and
// keeps every other parameter.
func FuzzTokenInAQuery(f *testing.F) {
	for _, seed := range []string{"t=" + frozen, "a=1&%74=Bearer+" + url.QueryEscape(frozen) + "&t=x", "t=%zz&&=", "t=" + frozen[:20] + "%0A" + frozen[20:]} {
		f.Add(seed)
	}
	static, _ := NewStatic(verify.Keys{"current": frozen})
	location := Location{InQuery: true, Name: "t"}
	f.Fuzz(func(t *testing.T, query string) {
		presented := location.Find(nil, query)
		for _, err := range []error{static.Check(presented), dynamic(0).Check(presented)} {
			if err == nil && !strings.Contains(strings.ReplaceAll(presented, " ", "+"), frozen[:43]) || err != nil && !errors.Is(err, ErrBad) {
				t.Fatalf("%q got %v", presented, err)
			}
		}
		before, _ := url.ParseQuery(query)
		after, _ := url.ParseQuery(location.Strip(query))
		before.Del("t")
		if location.Find(nil, location.Strip(query)) != "" || after.Encode() != before.Encode() {
			t.Fatalf("stripped to %q", location.Strip(query))
		}
	})
}
