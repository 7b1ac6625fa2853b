package verify_test

import (
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

func TestURLsCompareAsURLs(t *testing.T) {
	for _, test := range []struct {
		signed, called string
		unordered      bool
		differs        string
	}{
		{"HTTPS://Hooks.Example/a", "https://hooks.example/a", false, ""},
		{"https://h:443/a", "https://h/a", false, ""},
		{"http://h/a", "http://h:80/a", false, ""},
		{"https://h", "https://h/", false, ""},
		{"https://h/a%20b/%C3%A7", "https://h/a b/ç", false, ""},
		{"https://user:pass@h/a#part", "https://h/a", false, ""},
		{"https://h/a?", "https://h/a", false, ""},
		{"https://h/a?b=x%20y&a=1;2", "https://h/a?a=1%3B2&b=x+y", true, ""},
		{"http://h/a", "https://h/a", false, "scheme"},
		{"https://h@other/a", "https://h/a", false, "host"},
		{"https://h:80/a", "https://h/a", false, "port"},
		{"https://h/A", "https://h/a", false, "path"},
		{"https://h/a?x=1", "https://h/a%3Fx=1", false, "path"},
		{"https://h/a", "https://h/a?x=1", false, "query"},
		{"https://h/a?x=1&y=2", "https://h/a?y=2&x=1", false, "query"},
		{"https://h/a?x=1&x=2", "https://h/a?x=2&x=1", true, "query"},
		{"https://h/a?x=1", "https://h/a?x=1&%zz=2", true, "query"},
		{"/a", "https://h/a", false, "URL"},
	} {
		t.Run(test.signed, func(t *testing.T) {
			r := qstashWith(change{"sub": test.signed})
			r.URL, r.UnorderedQuery = mustURL(test.called), test.unordered
			_, err := newVerifier(t, verify.QStash{}, pair).Verify(r)
			if test.differs == "" {
				expectReason(t, err, "")
				return
			}
			expectReason(t, err, verify.ErrWrongSubject)
			expectErrorText(t, err, "another "+test.differs)
		})
	}
}

func TestAMissingURLIsRefused(t *testing.T) {
	r := qstashWith(nil)
	r.URL = nil
	_, err := newVerifier(t, verify.QStash{}, pair).Verify(r)
	expectReason(t, err, verify.ErrWrongSubject)
	expectErrorText(t, err, "did not supply")
}

func TestWrongSubjectShowsBothURLsAndNoToken(t *testing.T) {
	r := qstashWith(change{"sub": "https://u:SECRET@other.example/in?t=SECRET&SECRET=="})
	r.URL = mustURL(hookURL + "?t=SECRET")
	_, err := newVerifier(t, verify.QStash{}, pair).Verify(r)
	expectErrorText(t, err, hookURL+"?t=…", "https://other.example/in?t=…")
	if strings.Contains(err.Error(), "SECRET") {
		t.Errorf("the error reveals a token: %v", err)
	}
}
