package receiver

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/pkg/event"
)

// A sample is one request to a source with some settings. Its header is "Name: value".
type sample struct{ settings, id, body, header, path string }

func sourceWith(scheme, settings string) string {
	return fmt.Sprintf(`{"sources": {"s": {%s "scheme": %q, "keys": {"current": "SECRET-0123456789-0123456789-0123456789"}}}}`, settings, scheme)
}

func (s sample) queue(t *testing.T, scheme string) event.Event {
	t.Helper()
	r := newRig(t, sourceWith(scheme, s.settings))
	d := sender.Delivery{ID: cmp.Or(s.id, "msg_1"), Body: []byte(s.body), Header: http.Header{}}
	if name, value, ok := strings.Cut(s.header, ": "); ok {
		d.Header.Set(name, value)
	}
	from := r.Sender("s")
	from.URL += s.path
	r.Send(r.Sign(from, d)).Expect(200, "")
	return r.queued[0]
}

func TestASourcesSelectorsFindTheIDAndType(t *testing.T) {
	const settings = `"id": "json:order.id", "type": "json:kinds.0",`
	for body, want := range map[string][3]string{
		`{"id": "evt", "type": "t", "order": {"id": 7}, "kinds": ["paid"]}`:                {"7", "evt", "paid"},
		`{"id": "evt", "type": "t", "order": {"id": ""}, "kinds": [{}]}`:                   {"evt", "", "t"},
		`{"id": "evt", "type": "t", "order": {"id": "` + strings.Repeat("7", 1025) + `"}}`: {"evt", "", "t"},
		`{"id": "evt", "type": "t", "kinds": ["` + strings.Repeat("k", 201) + `"]}`:        {"evt", "", ""},
	} {
		e := sample{settings: settings, body: body}.queue(t, "stripe")
		if got := [3]string{e.ID, e.SchemeID, dedupe.TypeOf(e)}; got != want || e.IDPlace != "json:order.id" {
			t.Errorf("%.80s: got %q from %s, want %q", body, got, e.IDPlace, want)
		}
	}
}

func TestWhichRequestsAreOneEventUnderASourcesSettings(t *testing.T) {
	const (
		inBody, unique, inHeader = `"id": "json:n",`, `"id": "json:n", "uniqueId": true,`, `"id": "header:X-N",`
		headerType, bodyType     = `"type": "header:X-Kind",`, `"type": "json:kind",`
		first, second            = `{"id": "7", "n": 7, "m": 7, "kind": "a"}`, `{"id": "7", "n": 7, "m": 7, "kind": "b"}`
	)
	for name, test := range map[string]struct {
		scheme string
		a, b   sample
		same   bool
	}{
		"unique, another body":      {"qstash", sample{settings: unique, body: first}, sample{settings: unique, body: second, id: "msg_2"}, true},
		"unique, in a form":         {"github", sample{settings: `"id": "form:n", "uniqueId": true,`, body: "n=7"}, sample{settings: `"id": "form:n", "uniqueId": true,`, body: "n=7&try=2"}, true},
		"signed, another body":      {"stripe", sample{settings: inBody, body: first}, sample{settings: inBody, body: second}, false},
		"signed, another path":      {"github", sample{settings: inBody, body: first}, sample{settings: inBody, body: first, id: "2", path: "/b"}, true},
		"unsigned, a retry":         {"qstash", sample{settings: inHeader, header: "X-N: 7"}, sample{settings: inHeader, header: "X-N: 7", id: "msg_2"}, true},
		"unsigned, another path":    {"qstash", sample{settings: inHeader, header: "X-N: 7"}, sample{settings: inHeader, header: "X-N: 7", path: "/b"}, false},
		"unique, but not found":     {"qstash", sample{settings: unique, body: "1"}, sample{settings: unique, body: "2"}, false},
		"not found, before the set": {"qstash", sample{body: "1"}, sample{settings: unique, body: "1"}, true},
		"a scheme's unique id":      {"stripe", sample{body: first}, sample{settings: unique, body: second}, false},
		"a scheme's id and body":    {"qstash", sample{id: "7", body: first}, sample{settings: inBody, body: first}, false},
		"a preset's former rule":    {"circleci", sample{body: first}, sample{settings: unique, body: first}, false},
		"another selector":          {"qstash", sample{settings: unique, body: first}, sample{settings: `"id": "json:m", "uniqueId": true,`, body: second}, false},
		"a type is added":           {"github", sample{body: first}, sample{settings: bodyType, body: first}, true},
		"a header type is altered":  {"stripe", sample{settings: headerType, body: first, header: "X-Kind: a"}, sample{settings: headerType, body: first, header: "X-Kind: b"}, false},
		"a header type is stripped": {"qstash", sample{settings: headerType}, sample{settings: headerType, header: "X-Kind: a"}, false},
		"unique, a header type":     {"qstash", sample{settings: unique + headerType, body: first}, sample{settings: unique + headerType, body: first, header: "X-Kind: a"}, false},
		"the scheme's header type":  {"github", sample{settings: unique + bodyType, body: first}, sample{settings: unique + bodyType, body: first, header: "X-GitHub-Event: a"}, false},
	} {
		a := dedupe.KeysOf(event.Wrap(test.a.queue(t, test.scheme)))
		b := dedupe.KeysOf(event.Wrap(test.b.queue(t, test.scheme)))
		same := a.Lease == b.Lease || a.Lease == b.Legacy || a.Legacy == b.Lease
		if same != test.same {
			t.Errorf("%s: one event: %t", name, same)
		}
	}
}

// The ledger stores these keys for 14 days. The digests were computed with sha256sum.
func TestDedupeKeysFromASourcesSettingsNeverChange(t *testing.T) {
	for settings, want := range map[string]string{
		`"id": "json:n", "uniqueId": true,`: "id:772b0de60638c4f3636c9bf58d9eebb947b54a583d9d6ee23964870d53e1330f",
		`"type": "header:X-Kind",`:          "type:325bdb5fbc5eb729b31f362d95a536fbfcc347f3bfcd5b18f63a42c061c5b088",
	} {
		if got := (sample{settings: settings, body: `{"n":7}`}).queue(t, "qstash").DedupeKey; got != want {
			t.Errorf("%s got %s", settings, got)
		}
	}
}

func TestAnInvalidIDOrTypeIsExplained(t *testing.T) {
	const token = `"token": {"type": "static", "in": "header", "name": "x-t", "keys": {"current": "SECRET-token-0123456789"}},`
	for _, test := range [][3]string{
		{"qstash", `"id": "order.id",`, "id must be header:NAME, form:NAME or json:PATH"},
		{"qstash", `"type": "json:$.kinds[0]",`, "type must be header:NAME"},
		{"qstash", `"uniqueId": true,`, "uniqueId needs an id in the signed body"},
		{"qstash", `"id": "header:X-N", "uniqueId": true,`, "uniqueId needs an id in the signed body"},
		{"gitlab", `"id": "json:id", "uniqueId": true,`, "does not sign its body"},
		{"qstash", `"id": "header:upstash-signature",`, "id names a header that holds a secret"},
		{"qstash", token + `"type": "header:X-T",`, "type names a header that holds a secret"},
		{"sensedia", `"id": "header:X-Acme-Webhooks-Signature",`, "holds a secret"},
		{"docusign", `"id": "header:X-DocuSign-Signature-2",`, "holds a secret"},
	} {
		working := newRig(t, sourceWith("github", ""))
		request := working.Sign(working.Sender("s"), delivery)
		newRig(t, sourceWith(test[0], test[1])).Send(request).Expect(503, "misconfigured").ExpectLogged(test[2])
	}
}
