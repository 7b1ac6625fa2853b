package verify_test

import (
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/pkg/verify"
)

// published reads material that the senders published. The project may not redistribute it, so it is
// kept outside the repository, and tests that need it are skipped if it is missing.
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
	Method                 string
	// Settings are more fields of the source.
	Settings map[string]any
}

func allVectors(t *testing.T, file string) (list []vector) {
	t.Helper()
	if err := json.Unmarshal(published(t, "vectors/"+file), &list); err != nil {
		t.Fatal(err)
	}
	return list
}

func vectors(t *testing.T) map[string]vector {
	t.Helper()
	byScheme := map[string]vector{}
	for _, v := range allVectors(t, "published.json") {
		byScheme[v.Scheme] = v
	}
	return byScheme
}

func (v vector) verify(t *testing.T, scheme verify.Scheme) error {
	t.Helper()
	_, err := newVerifier(t, scheme, verify.Keys{"current": v.Key}, at(time.Unix(v.Time, 0))).Verify(v.request())
	return err
}

func (v vector) request() verify.Request {
	r := verify.Request{Method: v.Method, URL: mustURL(v.URL), Header: http.Header{}, Body: []byte(v.Body)}
	for name, value := range v.Headers {
		r.Header.Set(name, value)
	}
	return r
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
		expectReason(t, v.verify(t, verify.QStash{}), want)
	}
}

func TestTheSampleOnSensediasPageIsWellFormed(t *testing.T) {
	sample := regexp.MustCompile(`"(x-sensedia-webhooks-signature)": "([^"]{100,})"`).
		FindStringSubmatch(string(published(t, "vendor-docs/sensedia-security-and-keys.md")))
	if sample == nil {
		t.Fatal("the page has no long sample header")
	}
	_, err := newVerifier(t, hub, pair).Verify(verify.Request{Header: http.Header{sample[1]: {sample[2]}}})
	expectReason(t, err, verify.ErrBadSignature)
}

func TestEveryPublishedVector(t *testing.T) {
	hasVector := map[string]bool{}
	for _, v := range append(allVectors(t, "published.json"), allVectors(t, "presets.json")...) {
		t.Run(v.Scheme, func(t *testing.T) {
			sender, _ := verify.Lookup(v.Scheme)
			schemes := []verify.Scheme{sender.Scheme}
			if sender.Recipe != nil && v.Headers["svix-id"] == "" { // also test the recipe that users copy
				schemes = append(schemes, verify.Custom{Recipe: sender.Recipe})
			}
			changed, reason := v, verify.ErrBadSignature
			changed.Body += " "
			if v.Scheme == "qstash" || strings.Contains(v.URL, "bodySHA256") {
				reason = verify.ErrBodyMismatch
			}
			for _, scheme := range schemes {
				expectReason(t, v.verify(t, scheme), "")
				expectReason(t, changed.verify(t, scheme), reason)
			}
		})
		hasVector[v.Scheme] = true
	}
	for _, v := range allVectors(t, "more.json") {
		hasVector[v.Scheme] = true
	}
	for _, name := range verify.Names() {
		if sender, _ := verify.Lookup(name); sender.Evidence == verify.PublishedSignature && !hasVector[name] {
			t.Errorf("%s claims a published signature, and there is none", name)
		}
	}
}
