package verify_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"example.com/hookgate/internal/local/keypair"
	"example.com/hookgate/pkg/verify"
)

func recipe(t fataler, fields string) verify.Custom {
	t.Helper()
	var r verify.Recipe
	if err := json.Unmarshal([]byte(`{"header": "X-Sig", `+fields+`}`), &r); err != nil {
		t.Fatalf("%s: %v", fields, err)
	}
	return verify.Custom{Recipe: &r}
}

func TestAnInvalidRecipeNamesItsField(t *testing.T) {
	for fields, reason := range map[string]string{
		`"header": ""`:                "header is required",
		`"header": "X-Sig: sha256="`:  "header is required",
		`"algorithm": "md5"`:          "algorithm must be one of",
		`"encoding": "HEX"`:           "encoding must be one of",
		`"handshake": "slack"`:        "handshake must be one of",
		`"signed": "body"`:            "must have {body} once",
		`"signed": "{body}{body}"`:    "must have {body} once",
		`"signed": "{bdy}{body}"`:     "unknown placeholder {bdy}",
		`"signed": "{body}{id"`:       "unknown placeholder {id",
		`"timestamp": "header:X-At"`:  "leaves out {timestamp}, so anyone could make an old request look new",
		`"signed": "${body}"`:         "as in code",
		`"timestamp": "header:x-sig"`: "write item:PREFIX",
		`"separator": ",", "prefix": "sig=", "timestamp": "item:s"`: "a prefix of its own",
		`"timestampUnit": "ms"`:                                  "no timestamp beside it",
		`"signed": "{timestamp}.{body}"`:                         "no timestamp from a header or an item fills it",
		`"signed": "{timestamp}.{body}", "timestamp": "json:at"`: "read only after a key has matched",
		`"signed": "{timestamp}.{body}", "timestamp": "item:t="`: "needs a separator",
		`"signed": "{id}.{body}", "id": "json:id"`:               "no id from a header fills it",
		`"signed": "{id}{body}", "id": "header:X-Id"`:            "touching {body}",
		`"signed": "{body}{id}", "id": "header:X-Id"`:            "touching {body}",
		`"id": "$.id"`:                                 "id must be header:NAME, form:NAME or json:PATH",
		`"type": "json:$.type"`:                        "type must be header:NAME, form:NAME or json:PATH",
		`"id": "json:events[0].id"`:                    "id must be",
		`"id": "header:x-sig"`:                         "holds a secret",
		`"separator": ",", "prefix": "v1,"`:            "prefix holds the separator",
		`"keyEncoding": "hex"`:                         "a public key could be taken for a secret",
		`"algorithm": "ed25519"`:                       "keyEncoding must be hex or base64",
		`"algorithm": "token", "signed": "{body}"`:     "token signs nothing",
		`"algorithm": "token", "timestamp": "json:at"`: "token signs nothing",
		`"algorithm": "token"`:                         "16 characters or more",
		`"algorithm": "ecdsa-p256"`:                    "not a public P-256 key",
		`"algorithm": "token", "handshake": "zoom"`:    "needs the algorithm hmac-sha256",
		`"handshake": "meta"`:                          "verifyToken is required",
	} {
		_, err := verify.New(recipe(t, fields), verify.Keys{"current": "short"})
		expectErrorText(t, err, reason)
	}
	_, err := verify.New(verify.Custom{}, pair)
	expectErrorText(t, err, "needs a recipe")
	_, err = verify.New(recipe(t, `"quiet": true`), verify.Keys{"current": "-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----"})
	expectErrorText(t, err, "anyone could sign with a public key")
	_, err = verify.New(verify.Custom{Recipe: recipe(t, `"handshake": "meta"`).Recipe, VerifyToken: nextKey}, pair)
	expectErrorText(t, err, "unlike every key")
}

func TestARecipeParsesItemsIDsAndTimestamps(t *testing.T) {
	const (
		items    = `"separator": ";", "prefix": "h1=", "signed": "{timestamp}:{body}", "timestamp": "item:ts="`
		withID   = `"signed": "{id}.{body}", "id": "header:X-Id"`
		idAtEnd  = `"signed": "{body}.{id}", "id": "header:X-Id"`
		adjacent = `"signed": "{id}{timestamp}{body}", "id": "header:X-Id", "timestamp": "header:X-At", "timestampUnit": "rfc3339"`
		at, when = "1800000000", "2027-01-15T08:00:00.123456789Z"
	)
	other := "h1=" + strings.Repeat("0", 64) + ";"
	for _, test := range []struct {
		recipe, signed, list, id, body string
		want                           verify.Reason
		wantID                         string
	}{
		{recipe: items, signed: at + ":b", list: " ts=" + at + " ;v9=x; " + other + "h1=%X", body: "b"},
		{recipe: items, signed: "0" + at + ":b", list: "ts=0" + at + ";h1=%x", body: "b", want: verify.ErrMalformedSignature},
		{recipe: items, signed: "+" + at + ":b", list: "ts=+" + at + ";h1=%x", body: "b", want: verify.ErrMalformedSignature},
		{recipe: items, signed: at + "000:b", list: "ts=" + at + "000;h1=%x", body: "b", want: verify.ErrNotYetValid},
		{recipe: items, signed: at + ":b", list: "ts=" + at + ";" + strings.Repeat(other, 16) + "h1=%x", body: "b", want: verify.ErrMalformedSignature},
		{recipe: items, signed: at + ":b", list: "ts=" + at + strings.Repeat(";", 8<<10) + "h1=%x", body: "b", want: verify.ErrMalformedSignature},
		{recipe: withID, signed: "{body}.b", id: "{body}", body: "b", wantID: "{body}"},
		{recipe: withID, signed: "a.1.5", id: "a.1", body: "5", want: verify.ErrMalformedSignature},
		{recipe: withID, signed: ".b", body: "b", want: verify.ErrMalformedSignature},
		{recipe: idAtEnd, signed: "1.5.a", id: "5.a", body: "1", want: verify.ErrMalformedSignature},
		{recipe: adjacent, signed: "a=" + when + "b", id: "a=", body: "b", wantID: "a="},
		{recipe: adjacent, signed: "a" + when + `{"at":"` + when + `"}`, id: "a" + when + `{"at":"`, body: `"}`, want: verify.ErrMalformedSignature},
		{recipe: `"id": "json:a.b"`, body: `{"a": {"b": 12345678901234567890}}`, wantID: "12345678901234567890"},
		{recipe: `"id": "json:a.b"`, body: `{"a": {"b": [1], "B": "no"}}`},
		{recipe: `"timestamp": "json:at"`, body: `{"at": 1800000000}`},
		{recipe: `"timestamp": "json:at"`, body: `{"at": 1700000000}`, want: verify.ErrExpired},
		{recipe: `"timestamp": "json:at"`, body: `{}`, want: verify.ErrMalformedSignature},
		{recipe: `"timestamp": "json:at"`, signed: "another", body: `{}`, want: verify.ErrBadSignature},
	} {
		header := http.Header{"X-Sig": {fmt.Sprintf(cmp.Or(test.list, "%x"), macOf(currentKey, cmp.Or(test.signed, test.body)))}, "X-Id": {test.id}, "X-At": {when}}
		got, err := newVerifier(t, recipe(t, test.recipe), pair).Verify(verify.Request{Header: header, Body: []byte(test.body)})
		if reason, _ := errors.AsType[verify.Reason](err); reason != test.want || got.ID != test.wantID {
			t.Errorf("%.200v: got %q, %v", test, got.ID, err)
		}
	}
}

// Under a valid recipe, a signature never verifies with a different body.
func FuzzRecipe(f *testing.F) {
	for _, sender := range presets() {
		text, _ := json.Marshal(sender.Recipe)
		f.Add(text, []byte("{}"))
	}
	f.Fuzz(func(t *testing.T, text, body []byte) {
		var r verify.Recipe
		if json.Unmarshal(text, &r) != nil || r.Validate() != nil || r.Algorithm == "token" || r.Handshake == "meta" {
			return
		}
		s := sample{Sender: verify.About(verify.Custom{Recipe: &r}), Request: verify.Request{URL: mustURL(hookURL), Body: append(body, 'x')}}
		s.private, s.public = keypair.New(s.Sender)
		verifier, err := verify.New(s.Scheme, verify.Keys{"current": s.public}, at(now))
		if err != nil {
			return
		}
		s.Header, _ = verify.Sign(s.Scheme, s.private, verify.Message{URL: hookURL, Body: body, Time: now})
		if _, err := verifier.Verify(s.Request); err == nil {
			t.Fatal("another body verifies")
		}
	})
}

func FuzzRecipeHeader(f *testing.F) {
	var verifiers []*verify.Verifier
	var names [][]string
	for _, sender := range presets() {
		s := newSample(f, sender)
		_, other := keypair.New(sender)
		verifiers, names = append(verifiers, newVerifier(f, s.Scheme, verify.Keys{"current": other})), append(names, slices.Sorted(maps.Keys(s.Header)))
		values := append(slices.Clone(names[len(names)-1]), "", "")
		f.Add(uint8(len(names)-1), s.Header.Get(values[0]), s.Header.Get(values[1]), s.Header.Get(values[2]))
	}
	f.Fuzz(func(t *testing.T, which uint8, a, b, c string) {
		i, header := int(which)%len(verifiers), http.Header{}
		for j, name := range names[i] {
			header.Set(name, []string{a, b, c}[j])
		}
		_, err := verifiers[i].Verify(verify.Request{URL: mustURL(hookURL), Header: header, Body: body})
		if refusal, ok := errors.AsType[*verify.Error](err); !ok || refusal.Key != "" {
			t.Fatalf("without the key: got %v", err)
		}
	})
}
