package verify_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

const signedAt = "1800000000"

// A split gives each placeholder of a template its text.
type split map[string]string

var templatePart = regexp.MustCompile(`\{\w+\}|[^{]+`)

// splits returns every way in which text fills parts, for a receiver at hookURL.
func splits(parts []string, text string) (all []split) {
	if len(parts) == 0 {
		if text == "" {
			return []split{{}}
		}
		return nil
	}
	for n := range len(text) + 1 {
		if canBe(parts[0], text[:n]) {
			for _, s := range splits(parts[1:], text[n:]) {
				s[parts[0]] = text[:n]
				all = append(all, s)
			}
		}
	}
	return all
}

func canBe(part, text string) bool {
	switch part {
	case "{url}":
		rest, ok := strings.CutPrefix(text, hookURL)
		return ok && (rest == "" || rest[0] == '/' || rest[0] == '?')
	case "{timestamp}":
		return text != "" && strings.Trim(text, "0123456789") == ""
	case "{method}":
		return text != "" && strings.Trim(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
	case "{id}":
		return text != "" && text == strings.TrimSpace(text)
	}
	return part == "{body}" || part == text
}

// acceptedSplits signs a request, and returns the splits of its signed text that verify. If the
// request itself is refused, it also returns that refusal.
func acceptedSplits(t *testing.T, template string, sent split) (accepted []split, refusal error) {
	t.Helper()
	r := verify.Recipe{Header: "X-Sig", Signed: template}
	if strings.Contains(template, "{id}") {
		r.ID = "header:X-Id"
	}
	if strings.Contains(template, "{timestamp}") {
		r.Timestamp = "header:X-At"
	}
	verifier := newVerifier(t, verify.Custom{Recipe: &r}, pair)
	parts := templatePart.FindAllString(template, -1)
	own, text := split{}, ""
	for _, part := range parts {
		if own[part] = sent[part]; part[0] != '{' {
			own[part] = part
		}
		text += own[part]
	}
	for _, s := range splits(parts, text) {
		below, query, hasQuery := strings.Cut(strings.TrimPrefix(s["{url}"], hookURL), "?")
		u := mustURL(hookURL)
		u.RawPath, u.RawQuery, u.ForceQuery = u.Path+below, query, hasQuery
		subpath, err := url.PathUnescape(below)
		if err != nil {
			continue
		}
		u.Path += subpath
		header := http.Header{"X-Sig": {fmt.Sprintf("%x", macOf(currentKey, text))}, "X-Id": {s["{id}"]}, "X-At": {s["{timestamp}"]}}
		_, err = verifier.Verify(verify.Request{Method: s["{method}"], URL: u, Subpath: subpath, Header: header, Body: []byte(s["{body}"])})
		if err == nil {
			accepted = append(accepted, s)
		} else if maps.Equal(s, own) {
			refusal = err
		}
	}
	return accepted, refusal
}

func TestASignatureVerifiesOnlyTheRequestThatWasSent(t *testing.T) {
	const (
		object = `{"a": [1, "x&y"], "url": "` + hookURL + `?a=1", "at": 1800000001}`
		form   = "test=true&amount=5&at=1800000001"
	)
	for _, test := range []struct{ template, below, body, id, method string }{
		{template: "{url}&{body}", below: "?a=1", body: form},
		{template: "{url}&{body}", below: "/x", body: form},
		{template: "{url}&{body}", below: "?a=1&b=2", body: object},
		{template: "{url}&{body}", below: "?a=1&b=2"},
		{template: "{url}\n{body}", below: `?a={"b"}&c=2`, body: "one\n{two}"},
		{template: "{url}.{body}", body: "1.5"},
		{template: "{url}:{body}", below: "/x?at=1:2", body: object},
		{template: "{url}{body}", body: form},
		{template: "{url}{body}", body: `payload={"a": 1}`},
		{template: "{url}{body}", body: "hello there {name}"},
		{template: "{url}{body}", below: "/a b/c?a=1", body: object},
		{template: "{url}{body}", below: "?ids[]=1", body: "[[1], 2]"},
		{template: "{url}{body}", below: "/x", body: "\ufeff \n" + object},
		{template: "{url}{body}", below: "?a=1", body: "<a>1</a>"},
		{template: "{url}{body}", below: "?a=1", body: "\x1f\x8babc{"},
		{template: "{body}{url}", below: "?next=" + hookURL, body: object + "\n"},
		{template: "{body}{url}", below: "/x?next=https://other.example/", body: "to=" + hookURL + "?a=1"},
		{template: "{body}&{url}", below: "?a=1&b=2", body: form},
		{template: "{method}{url}{body}{timestamp}", below: "?a=1", body: "[" + object + "]"},
		{template: "{method}{url}{body}{timestamp}", below: "?userId=1&b=2", method: "GET"},
		{template: "{method}{url}{body}", method: "PURGE", body: form},
		{template: "{method}{body}", body: "ABC"},
		{template: "{body}{method}", body: "ABC"},
		{template: "{url}{timestamp}{body}", below: "?to=14155550100", body: form},
		{template: "{url}.{timestamp}.{body}", below: "/v1.2?a=1", body: "1800000001.5"},
		{template: "{url}{id}.{body}", body: object},
		{template: "{url}|{id}|{body}", below: "?a=1", body: "a|b|c"},
		{template: "{id}{url}{body}", below: "?next=" + hookURL, body: object},
		{template: "{id}{timestamp}{body}", id: "evt_1800000002_1", body: object},
		{template: "{id}{timestamp}{body}", id: "1152921506151679042", body: "at=1800000001&b=2"},
		{template: "{id}{timestamp}.{body}", body: "1800000001.5"},
		{template: "{body}{timestamp}{id}", body: form},
		{template: "{body}.{id}{method}", body: "1.5"},
	} {
		sent := split{"{url}": hookURL + test.below, "{body}": test.body, "{id}": cmp.Or(test.id, "evt_1"), "{method}": cmp.Or(test.method, "POST"), "{timestamp}": signedAt}
		if accepted, refusal := acceptedSplits(t, test.template, sent); refusal != nil || len(accepted) != 1 {
			t.Errorf("%q: got %v, and accepted %q", test, refusal, accepted)
		}
	}
}

func TestAnAmbiguousBoundaryIsNamedInTheRefusal(t *testing.T) {
	for template, below := range map[string]string{"{url}{body}": "?a=1", "{url}&{body}": "?a=1&b=2", "{url}{id}.{body}": "/x"} {
		_, refusal := acceptedSplits(t, template, split{"{url}": hookURL + below, "{body}": "amount=5", "{id}": "evt_1"})
		expectReason(t, refusal, verify.ErrBadSignature)
		expectErrorText(t, refusal, "boundaries", template, "no query")
		if e, _ := errors.AsType[*verify.Error](refusal); e.Key != "current" {
			t.Errorf("%s: the refusal has the key %q, so it would look like a forgery", template, e.Key)
		}
	}
}

func TestNoSignatureVerifiesTwoRequests(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	noise := func() (text string) {
		for range random.IntN(4) {
			text += pick("a", "1", "=", "&", ".", "/", "?", "{", "}", "[", "]", `"`, " ", "POST", "1800000001", hookURL)
		}
		return text
	}
	acceptedOnce := 0
	for range 3000 {
		parts := []string{"{body}", "{url}", "{id}", "{timestamp}", "{method}"}[:2+random.IntN(4)]
		random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		template := parts[0]
		for _, part := range parts[1:] {
			template += pick("", "", "&", ".", "/") + part
		}
		if strings.Contains(template, "{id}{body}") || strings.Contains(template, "{body}{id}") {
			continue
		}
		sent := split{"{url}": hookURL + pick("", "/"+noise(), "?"+noise()), "{body}": noise(), "{id}": "e" + noise(), "{method}": "POST", "{timestamp}": signedAt}
		accepted, _ := acceptedSplits(t, template, sent)
		if len(accepted) > 1 {
			t.Fatalf("%s accepts %q", template, accepted)
		}
		acceptedOnce += len(accepted)
	}
	if acceptedOnce < 1000 {
		t.Errorf("only %d texts had a split that verifies", acceptedOnce)
	}
}
