package urlpath

import (
	"net/url"
	"testing"
)

func parse(t *testing.T, text string) *url.URL {
	t.Helper()
	u, err := url.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func TestSentKeepsTheSendersEscapes(t *testing.T) {
	for _, path := range []string{"", "/a", "/a%20b", "/a%2fb", "/josé/%2B1"} {
		if got := AsSent(parse(t, "https://host.example"+path)); got != path {
			t.Errorf("got %q, want %q", got, path)
		}
	}
	if got := AsSent(&url.URL{Path: "/a b", RawPath: "/outdated"}); got != "/a%20b" {
		t.Errorf("with a RawPath that does not match the Path: got %q", got)
	}
}

func TestRebase(t *testing.T) {
	u := parse(t, "https://internal.example/%73tage/a%2Fb?q=%7e")
	for _, test := range []struct{ suffix, base, want string }{
		{"/a/b", "http://cdn.example", "http://cdn.example/a%2Fb?q=%7e"},
		{"/a/b", "https://cdn.example/%2B/", "https://cdn.example/%2B/a%2Fb?q=%7e"},
		{"", "https://cdn.example/in/", "https://cdn.example/in/?q=%7e"},
	} {
		if got := Rebase(u, test.suffix, parse(t, test.base)).String(); got != test.want {
			t.Errorf("got %s, want %s", got, test.want)
		}
	}
}
