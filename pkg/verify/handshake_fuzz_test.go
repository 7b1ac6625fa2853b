package verify

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

const fuzzKey = "a-key-of-sixteen-or-more"

func verifierNamed(t testing.TB, name string) *Verifier {
	t.Helper()
	sender, _ := Lookup(name)
	keys := Keys{Current: fuzzKey}
	if sender.KeySource == NoKeys {
		keys = nil
	}
	v, err := New(sender.Scheme, keys, WithOwnTokenCheck())
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func FuzzUnsignedHandshakes(f *testing.F) {
	var verifiers []*Verifier
	for _, name := range []string{"microsoft-graph", "event-grid", "cloudevents", "mailchimp", "monday", "notion", "asana", "x"} {
		verifiers = append(verifiers, verifierNamed(f, name))
	}
	f.Add("abc", "")
	f.Add("<b>\r\nSet-Cookie: a", "{}")
	f.Add("a", `{"challenge": "\u003cb"}`)
	f.Add("a", `{"verification_token": "secret_a"}`)
	f.Add("a", `[{"eventType": "Microsoft.EventGrid.SubscriptionValidationEvent", "data": {"validationCode": "a"}}]`)
	f.Fuzz(func(t *testing.T, text, body string) {
		r := Request{
			URL:    &url.URL{RawQuery: url.Values{"validationToken": {text}, "crc_token": {text}}.Encode()},
			Header: http.Header{"X-Hook-Secret": {text}, "Webhook-Request-Origin": {text}, "Aeg-Event-Type": {"SubscriptionValidation"}},
			Body:   []byte(body),
		}
		for _, v := range verifiers {
			for _, r.Method = range []string{http.MethodGet, http.MethodPost, http.MethodOptions} {
				reply, err := v.Greet(r)
				if err != nil {
					t.Fatal(err)
				}
				if reply == nil {
					continue
				}
				repeated := reply.Body + reply.headers + reply.OfferedKey()
				if len(repeated) > 1024 || strings.ContainsAny(repeated, "<>&\\\r") || len(reply.Header()) > 3 {
					t.Errorf("%s repeats %q", v.name, repeated)
				}
			}
		}
	})
}

func FuzzGraphBatch(f *testing.F) {
	v := verifierNamed(f, "microsoft-graph")
	item := `{"clientState": "` + fuzzKey + `"}`
	f.Add(`{"value": [` + item + `]}`)
	f.Add(`{"value": [` + item + `, null]}`)
	f.Add(`{"value": [` + item + `], "VALUE": [{}]}`)
	f.Fuzz(func(t *testing.T, body string) {
		if _, err := v.Verify(Request{Body: []byte(body)}); err != nil {
			return
		}
		// An app's parser, which ignores letter case, must see the key in every item.
		var batch struct {
			Value []struct{ ClientState string }
		}
		if err := json.Unmarshal([]byte(body), &batch); err != nil || len(batch.Value) == 0 {
			t.Fatalf("%q verifies: %v", body, err)
		}
		for _, item := range batch.Value {
			if item.ClientState != fuzzKey {
				t.Errorf("%q verifies", body)
			}
		}
	})
}
