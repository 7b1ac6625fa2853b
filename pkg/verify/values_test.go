package verify

import (
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestASelectorFindsItsValue(t *testing.T) {
	nested := func(depth int) string {
		return `{"id":"a","deep":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	for _, test := range []struct {
		selector   Place
		body, want string
	}{
		{"json:kinds.1", `{"kinds": ["a", "b"]}`, "b"},
		{"json:0.id", `[{"id": 12345678901234567890.50}]`, "12345678901234567890.50"},
		{"json:kinds.2", `{"kinds": ["a", "b"]}`, ""},
		{"json:kinds.01", `{"kinds": ["a", "b"]}`, ""},
		{"json:kinds.0", `{"kinds": {"0": "a"}}`, "a"},
		{"json:id", `{"id": "a", "\u0069d": "b"}`, "b"},
		{"json:a.id", `{"a": {"id": "a"}, "a": {}}`, ""},
		{"json:id", `{"id": "a"} x`, ""},
		{"json:id", `{"id": "a", "b": tru}`, ""},
		{"json:id", `{"id": true}`, ""},
		{"json:id", nested(10_000), "a"},
		{"json:id", nested(10_001), ""},
		{"form:Sid", "sid=no&Sid=a+b%2F&Sid=c", "a b/"},
		{"form:data[id]", "x=%zz&data%5Bid%5D=7", "7"},
		{"form:id", "id=%zz", ""},
		{"form:id", ` {"note": "&id=7&"}`, ""},
	} {
		if got := test.selector.find(nil, []byte(test.body)); got != test.want || !test.selector.isValid() {
			t.Errorf("%s in %.60s: got %q, want %q", test.selector, test.body, got, test.want)
		}
	}
}

// findByDecoding is the simple reference implementation: it decodes each level of the path in turn.
func findByDecoding(selector Place, value json.RawMessage) string {
	for _, name := range selector.path() {
		var members map[string]json.RawMessage
		var list []json.RawMessage
		if json.Unmarshal(value, &members) != nil && json.Unmarshal(value, &list) == nil {
			members = map[string]json.RawMessage{}
			for i, item := range list {
				members[strconv.Itoa(i)] = item
			}
		}
		value = members[name]
	}
	var text string
	if json.Unmarshal(value, &text) == nil {
		return text
	}
	var number json.Number
	_ = json.Unmarshal(value, &number)
	return number.String()
}

func FuzzOnePassFindsWhatDecodingFinds(f *testing.F) {
	for _, body := range []string{
		`{"id":"a","a":{"id":-1.5e3,"0":"x"},"a":[{"id":"\ud800\u00e9"}]}`, "{\"id\":\"\xff\xe2\x82\",\"\xff\":1}",
		`[null,{"id":1}]`, `{"a":7,"id":{}} `, `{"id":1,}`, `{"id":1]`, `{1:2}`, `{"id":1}{}`, `{"id"`, "",
	} {
		f.Add([]byte(body))
	}
	selectors := []Place{"json:id", "json:a", "json:a.id", "json:a.0", "json:a.0.id", "json:1.id", "json:\ufffd"}
	all := valueFinder{}.withSelectors(selectors...)
	f.Fuzz(func(t *testing.T, body []byte) {
		before := string(body)
		values := all.find(Request{Body: body})
		for _, selector := range selectors {
			if got, want := values.At(selector), findByDecoding(selector, body); got != want || string(body) != before {
				t.Errorf("%s in %q: got %q, want %q", selector, before, got, want)
			}
		}
	})
}

func TestEveryHeaderThatIsLeftOutIsSecret(t *testing.T) {
	address := &url.URL{Scheme: "https", Host: "hooks.example", Path: "/in"}
	checked := 0
	for _, name := range Names() {
		scheme, _ := Named(name)
		const key = "00112233445566778899aabbccddeeff00112233445566778899aabbccddeeff"
		header, err := Sign(scheme, key, Message{URL: address.String(), Body: []byte("a=1&b=2")})
		if err != nil {
			continue // the scheme needs another kind of key
		}
		compiled, _ := compile(scheme)
		p, err := compiled.parse(Request{Method: http.MethodPost, URL: address, Header: header, Body: []byte("a=1&b=2")})
		if err != nil {
			t.Fatalf("%s: %v", scheme.Name(), err)
		}
		v := Verifier{scheme: compiled}
		for _, name := range slices.Concat(p.headers, compiled.signatureHeaders, []string{"cookie"}) {
			if !v.IsSecret(Place("header:"+strings.ToUpper(name))) || v.IsSecret("header:X-Order") {
				t.Errorf("%s: %s is not secret, or X-Order is", scheme.Name(), name)
			}
		}
		checked++
	}
	if checked < 50 {
		t.Errorf("only %d schemes were checked", checked)
	}
}
