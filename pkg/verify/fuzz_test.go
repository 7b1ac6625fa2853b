package verify_test

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"unicode/utf8"

	"example.com/hookgate/pkg/verify"
)

// A signature header verifies only if it is another encoding of the one valid signature. Any other
// value is refused before a key has matched.
func FuzzSignatureHeader(f *testing.F) {
	type target struct {
		*verify.Verifier
		header      http.Header
		name        string
		fingerprint string
	}
	var targets []target
	for i, scheme := range schemes() {
		key := "whsec_" + b64([]byte(scheme.Name()+currentKey)) // one scheme's seeds are forgeries to another
		v := newVerifier(f, scheme, verify.Keys{"current": key})
		header, _ := verify.Sign(scheme, key, verify.Message{URL: hookURL, ID: "evt_1", Body: body, Time: now})
		if scheme.Name() == "qstash" { // Sign would give each fuzzing process its own nonce
			header.Set("Upstash-Signature", makeJWT(hs256, key, qstashClaims(), nil))
		}
		good, err := v.Verify(verify.Request{URL: mustURL(hookURL), Header: header, Body: body})
		expectReason(f, err, "")
		name := contracts[scheme.Name()].signed[0]
		targets = append(targets, target{v, header, name, good.Fingerprint()})
		for _, seed := range []string{header.Get(name), header.Get(name) + "=", "..", "t=1,v1=,v1a, v1,", "\x00\n"} {
			f.Add(uint8(i), seed)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, value string) {
		target := targets[int(which)%len(targets)]
		r := verify.Request{URL: mustURL(hookURL), Header: target.header.Clone(), Body: body}
		r.Header.Set(target.name, value)
		result, err := target.Verify(r)
		refusal, _ := errors.AsType[*verify.Error](err)
		switch {
		case err == nil && result.Fingerprint() != target.fingerprint:
			t.Fatal("another signature verifies")
		case err != nil && (refusal.Key != "" || !strings.HasSuffix(string(refusal.Reason), "_signature")):
			t.Fatalf("a changed header got past the MAC: %v", err)
		case (err == nil) != (target.Explain(r).Checks[0].Failure == ""):
			t.Fatalf("Explain disagrees with %v", err)
		}
	})
}

// A correctly signed token is accepted only if every claim is valid.
func FuzzClaims(f *testing.F) {
	good, _ := json.Marshal(qstashClaims())
	for _, seed := range []string{string(good), `null`, `{"exp":1e999}`, strings.Repeat("[", 5000)} {
		f.Add(seed)
	}
	v := newVerifier(f, verify.QStash{}, pair)
	f.Fuzz(func(t *testing.T, payload string) {
		_, err := v.Verify(qstashRequest(signPayload(hs256, currentKey, []byte(payload))))
		if errors.Is(err, verify.ErrBadSignature) {
			t.Fatal("the MAC is good")
		}
		var c struct {
			Iss, Sub, Body string
			Exp, Nbf, Iat  float64
		}
		at := float64(now.Unix())
		if err == nil && (json.Unmarshal([]byte(payload), &c) != nil || c.Iss != "Upstash" || c.Exp <= at-30 || max(c.Nbf, c.Iat) >= at+31 ||
			!strings.EqualFold(mustURL(c.Sub).Hostname(), "hooks.example") || len(c.Body) < 43) {
			t.Fatalf("accepted %+v", c)
		}
	})
}

// A URL equals itself, equal URLs have the same host and path, and no refusal shows a query's value.
func FuzzURLComparison(f *testing.F) {
	f.Add("https://h/a?b=1&a=2", "HTTPS://H:443/%61?a=2&b=1", true)
	f.Add("https://h@evil/a", "https://h/a#x", false)
	f.Add("https://[::1]:0/?t=SECRET", "//h?SECRET=", false)
	v := newVerifier(f, verify.QStash{}, pair)
	f.Fuzz(func(t *testing.T, signed, called string, unordered bool) {
		u, err := url.Parse(called)
		if err != nil || !utf8.ValidString(signed) || len(signed) > 500 {
			return
		}
		r := qstashWith(change{"sub": signed})
		r.URL, r.UnorderedQuery = u, unordered
		if _, err = v.Verify(r); err != nil {
			expectReason(t, err, verify.ErrWrongSubject)
			if signed == called && u.Host != "" {
				t.Fatal("a URL differs from itself")
			}
			r.URL = &url.URL{Scheme: "https", Host: "elsewhere", RawQuery: u.RawQuery + "&t=T0KEN"}
			if _, err = v.Verify(r); err != nil && strings.Contains(err.Error(), "T0KEN") && !strings.Contains(signed+called, "T0KEN") {
				t.Fatalf("the error shows a token: %v", err)
			}
			return
		}
		s := mustURL(signed)
		if !strings.EqualFold(s.Hostname(), u.Hostname()) || strings.TrimPrefix(s.Path, "/") != strings.TrimPrefix(u.Path, "/") || !unordered && s.RawQuery != u.RawQuery {
			t.Fatal("different URLs are equal")
		}
	})
}
