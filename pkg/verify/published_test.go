package verify_test

import (
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"regexp"
	"testing"
	"time"

	"example.com/hookgate/pkg/verify"
)

// published reads material that the senders published. It is not ours to ship,
// so it lives beside the project, and the tests that need it skip without it.
func published(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("../../../shared/" + name)
	if errors.Is(err, fs.ErrNotExist) && os.Getenv("REQUIRE_PUBLISHED") == "" {
		t.Skipf("../shared/%s is not there", name)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

type vector struct {
	Scheme, Key, URL, Body string
	Time                   int64
	Headers                map[string]string
}

func vectors(t *testing.T) map[string]vector {
	t.Helper()
	var list []vector
	if err := json.Unmarshal(published(t, "vectors/published.json"), &list); err != nil {
		t.Fatal(err)
	}
	byScheme := map[string]vector{}
	for _, v := range list {
		byScheme[v.Scheme] = v
	}
	return byScheme
}

func (v vector) verify(t *testing.T, scheme verify.Scheme) error {
	t.Helper()
	r := verify.Request{URL: mustURL(v.URL), Header: http.Header{}, Body: []byte(v.Body)}
	for name, value := range v.Headers {
		r.Header.Set(name, value)
	}
	_, err := newVerifier(t, scheme, verify.Keys{"current": v.Key}, at(time.Unix(v.Time, 0))).Verify(r)
	return err
}

func TestATokenThatQStashSigned(t *testing.T) {
	for want, edit := range map[verify.Reason]func(*vector){
		"":                     func(*vector) {},
		verify.ErrBodyMismatch: func(v *vector) { v.Body += "!" },
		verify.ErrWrongSubject: func(v *vector) { v.URL += "?x=1" },
		verify.ErrExpired:      func(v *vector) { v.Time += 331 },
		verify.ErrNotYetValid:  func(v *vector) { v.Time -= 31 },
		verify.ErrBadSignature: func(v *vector) { v.Key += "x" },
	} {
		v := vectors(t)["qstash"]
		edit(&v)
		expect(t, v.verify(t, verify.QStash{}), want)
	}
}

func TestTheSampleOnSensediasPageIsWellFormed(t *testing.T) {
	sample := regexp.MustCompile(`"(x-sensedia-webhooks-signature)": "([^"]{100,})"`).
		FindStringSubmatch(string(published(t, "vendor-docs/sensedia-security-and-keys.md")))
	if sample == nil {
		t.Fatal("the page has no long sample header")
	}
	_, err := newVerifier(t, hub, pair).Verify(verify.Request{Header: http.Header{sample[1]: {sample[2]}}})
	expect(t, err, verify.ErrBadSignature)
}

func TestThePublishedVectors(t *testing.T) {
	all := vectors(t)
	for _, scheme := range []verify.Scheme{verify.Standard{}, verify.GitHub{}, verify.Stripe{}, verify.Slack{}} {
		t.Run(scheme.Name(), func(t *testing.T) {
			v := all[scheme.Name()]
			expect(t, v.verify(t, scheme), "")
			v.Body += " "
			expect(t, v.verify(t, scheme), verify.ErrBadSignature)
		})
	}
}
