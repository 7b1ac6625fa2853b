package loop

import (
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"sync/atomic"
	"testing"

	"example.com/hookgate/pkg/verify"
)

func TestSignAsKeepsItsKeyUntilTheSchemeChanges(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	var last atomic.Pointer[verify.Request]
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		last.Store(&verify.Request{Header: r.Header, Body: body})
	}))
	defer server.Close()
	// keyOfRun starts a stack, checks that the app gets a valid signature, and returns the key.
	keyOfRun := func(flags, source string, scheme verify.Scheme) string {
		r := p.start("-forward " + server.URL + flags)
		defer r.kill()
		key := regexp.MustCompile(`whsec_\S+`).FindString(r.await(`(?s)whsec_.*send ` + source + ` --local`))
		p.run("hookgate --local send --wait "+source, `{"id": "`+flags+`"}`, "handled")
		verifier, err := verify.New(scheme, verify.Keys{verify.Current: key})
		p.must(err)
		_, err = verifier.Verify(*last.Swap(nil))
		p.must(err)
		return key
	}

	p.run("local -port 0 -sign-as stripe", "", "SIGN_AS needs FORWARD")
	p.run("local -port 0 -sign-as discord -forward "+server.URL, "", "private key")
	first := keyOfRun(" -sign-as stripe", "stripe", verify.Stripe{})
	if keyOfRun(" -sign-as Stripe", "stripe", verify.Stripe{}) != first {
		t.Error("a restart changed the key")
	}
	keyOfRun("", "jobs", verify.Standard{})
}
