package forward

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/keyfile"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

// signable returns every scheme of the catalogue that a shared secret can sign, and some recipes.
func signable() map[string]destinations.SignAs {
	all := map[string]destinations.SignAs{
		"sensedia with settings": {Scheme: "sensedia", Issuer: new("acme"), Subscriber: new("sub-1"), Header: "x-acme-webhooks-signature"},
		"a recipe with a list": {Scheme: "custom", Recipe: &sources.Recipe{
			Header: "X-Sig", Separator: ";", Prefix: "s=", Algorithm: "hmac-sha512", KeyEncoding: "hex",
			Signed: "{method}\n{url}\n{id}_{timestamp}_{body}", Timestamp: "item:t=", ID: "header:X-Id",
		}},
	}
	for _, name := range verify.Names() {
		if sender, _ := verify.Lookup(name); !sender.PublicKey && !sender.InBody && sender.KeySource != verify.NoKeys {
			all[name] = destinations.SignAs{Scheme: name}
		}
	}
	return all
}

func newKey(t *testing.T, as destinations.SignAs) string {
	t.Helper()
	key, err := destinations.Spec{SignAs: &as}.NewKey()
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func signedAs(as destinations.SignAs, keys secretdoc.Keys) func(*destinations.Spec) {
	return func(s *destinations.Spec) {
		s.SignAs, s.Keys, s.Sources, s.AppendPath = &as, keys, []string{"shop"}, true
	}
}

// verifyAs checks a request as an app would, using only what it received.
func verifyAs(t *testing.T, as destinations.SignAs, key string, got received) (verify.Result, error) {
	t.Helper()
	sender, err := as.Sender()
	if err != nil {
		t.Fatal(err)
	}
	if sender.Has("verifyToken") { // A verifier requires it, but only the handshake uses it.
		sender, _ = sender.With(map[string]string{"verifyToken": "a token for the handshake"})
	}
	verifier, err := verify.New(sender.Scheme, verify.Keys{verify.Current: key})
	if err != nil {
		t.Fatal(err)
	}
	called, err := url.Parse("http://" + got.Host + got.RequestURI)
	if err != nil {
		t.Fatal(err)
	}
	return verifier.Verify(verify.Request{Method: got.Method, URL: called, Header: got.Header, Body: got.body})
}

// freshJSON returns a body that has the time, if the sender keeps that in the body.
func freshJSON(sender verify.Sender) (body string, hasTime bool) {
	if sender.Recipe == nil || !strings.HasPrefix(string(sender.Recipe.Timestamp), "json:") {
		return `{"id": "evt_1", "text": "ação"}`, false
	}
	now := time.Now()
	value := map[string]any{"": now.Unix(), "s": now.Unix(), "ms": now.UnixMilli(), "rfc3339": now.Format(`"` + time.RFC3339 + `"`)}[sender.Recipe.TimestampUnit]
	for path := strings.Split(string(sender.Recipe.Timestamp)[len("json:"):], "."); len(path) > 0; path = path[:len(path)-1] {
		value = fmt.Sprintf("{%q: %v}", path[len(path)-1], value)
	}
	return fmt.Sprint(value), true
}

// staleHeaders returns what the sender signed three days ago, also spelled with underscores.
func staleHeaders(t *testing.T, as destinations.SignAs, sender verify.Sender) map[string]string {
	t.Helper()
	old, err := verify.Sign(sender.Scheme, newKey(t, as), verify.Message{URL: "https://hooks.example/", ID: "old", Time: time.Now().Add(-72 * time.Hour)})
	if err != nil {
		t.Fatal(err)
	}
	stale := map[string]string{"content-type": "application/json"}
	for name := range old {
		stale[strings.ToLower(name)] = old.Get(name)
		stale[strings.ReplaceAll(strings.ToLower(name), "-", "_")] = old.Get(name)
	}
	return stale
}

func TestEverySchemesVerifierAcceptsWhatIsSignedAsIt(t *testing.T) {
	for name, as := range signable() {
		t.Run(name, func(t *testing.T) {
			sender, _ := as.Sender()
			key := newKey(t, as)
			if read, err := keyfile.Read([]byte(key), sender, verify.Current); err != nil || read.Value != key || read.Warning != "" {
				t.Errorf("the new key does not have the sender's form: %v %s", err, read.Warning)
			}
			body, hasTime := freshJSON(sender)
			asJSON, asForm := map[string]string{"content-type": "application/json"}, map[string]string{"content-type": "application/x-www-form-urlencoded"}
			messages := map[string]Message{
				"JSON":          message(event.Delivery{Headers: asJSON}, body),
				"a PUT":         message(event.Delivery{Headers: asJSON, Method: "PUT"}, body),
				"path, query":   message(event.Delivery{Headers: asJSON, Path: "/a b/ç", Query: "z=1&bodySHA256=stale&a=%2F"}, body),
				"stale headers": message(event.Delivery{Headers: staleHeaders(t, as, sender)}, body),
			}
			for _, id := range []string{"a.b_c", `sha256:{"x"}&[`, "línea\r\nX: 1", " padded ", " ", "\xff\x00", strings.Repeat("long", 3000)} {
				messages[fmt.Sprintf("the id %.20q", id)] = message(event.Delivery{Headers: asJSON, ID: id}, body)
			}
			if !hasTime && as.Scheme != "x" { // X's verifier takes only a JSON object
				messages["a form"] = message(event.Delivery{Headers: asForm}, "To=%2B15550100&Body=a+b&Body=c")
				messages["no form after all"] = message(event.Delivery{Headers: asForm}, "{a;b%zz}")
				messages["no body"] = message(event.Delivery{}, "")
			}

			app := newApp(t, status(200))
			d := destination(t, app.URL+"/hooks", signedAs(as, secretdoc.Keys{verify.Current: key}))
			client := NewClient()
			for about, m := range messages {
				if _, err := client.Post(t.Context(), d, m, time.Minute); err != nil {
					t.Fatalf("%s: %v", about, err)
				}
				got := app.got()[len(app.got())-1]
				if _, err := verifyAs(t, as, key, got); err != nil || string(got.body) != string(m.Body) {
					t.Errorf("%s: %v, with the body %q", about, err, got.body)
				}
				for name := range got.Header {
					if strings.Contains(name, "_") {
						t.Errorf("%s: the stale header %s passed", about, name)
					}
				}
				got.body = append(got.body, "x=1"...)
				if _, err := verifyAs(t, as, key, got); err == nil && !sender.SignsNothing && sender.Unsigned == "" {
					t.Errorf("%s: a changed body verifies", about)
				}
			}
		})
	}
}

func TestAnOldKeySignsOnlyIfTheSchemeAllowsSeveralSignatures(t *testing.T) {
	allowsSeveral := map[string]bool{}
	for name, as := range signable() {
		sender, _ := as.Sender()
		allowsSeveral[name] = verify.SignsWithSeveralKeys(sender.Scheme)
		keys := secretdoc.Keys{verify.Current: newKey(t, as), "a": newKey(t, as), "previous": newKey(t, as)}
		body, _ := freshJSON(sender)
		got := post(t, "/", message(event.Delivery{}, body), signedAs(as, keys))
		for label, key := range keys {
			if _, err := verifyAs(t, as, key, got); (err == nil) != (allowsSeveral[name] || label == verify.Current) {
				t.Errorf("%s, under the key %s: %v", name, label, err)
			}
		}
	}
	for name, want := range map[string]bool{"stripe": true, "clerk": true, "docusign": true, "a recipe with a list": true, "github": false, "qstash": false, "sanity": false} {
		if allowsSeveral[name] != want {
			t.Errorf("%s allows several signatures: %t", name, allowsSeveral[name])
		}
	}
}

func TestHeadersBesideASendersSignature(t *testing.T) {
	m := message(event.Delivery{Headers: map[string]string{
		"shopify-hmac-sha256": "stale", "x-hub-signature": "stale", "x-docusign-signature-2": "stale",
		"x-other-webhooks-signature": "stale", "svix-id": "stale", "x-github-event": "push",
	}}, "{}")
	for scheme, want := range map[string]map[string]string{
		"stripe":   {"Webhook-Signature": "", "Webhook-Id": m.WebhookID, "Hookgate-Id": "evt_1", "X-Own": "mine"},
		"standard": {"Webhook-Id": "evt_1", "Svix-Id": "evt_1"},
		"clerk":    {"Webhook-Signature": "", "Webhook-Id": "", "Svix-Id": "evt_1"},
		"openai":   {"Webhook-Id": "evt_1", "Svix-Id": ""},
		"github":   {"X-Hub-Signature": "", "X-Github-Delivery": "evt_1", "X-Github-Event": "push"},
		"shopify":  {"Shopify-Hmac-Sha256": ""},
		"docusign": {"X-Docusign-Signature-2": ""},
		"sensedia": {"X-Other-Webhooks-Signature": ""},
		"gitea":    {"X-Hub-Signature": "", "X-Gogs-Signature": "mine"},
	} {
		as := destinations.SignAs{Scheme: scheme}
		got := post(t, "/", m, signedAs(as, secretdoc.Keys{verify.Current: newKey(t, as)}), func(s *destinations.Spec) {
			s.Headers = secretdoc.Keys{"X-Own": "mine", "X-Gogs-Signature": "mine"}
		})
		for name, value := range want {
			if got.Header.Get(name) != value {
				t.Errorf("%s: %s is %q, want %q", scheme, name, got.Header.Get(name), value)
			}
		}
	}
}

func TestTheSignedURLAndIDAreWhatTheAppSees(t *testing.T) {
	app := newApp(t, status(200))
	send := func(as destinations.SignAs, address string, m Message) (verify.Result, received) {
		t.Helper()
		key := newKey(t, as)
		if _, err := NewClient().Post(t.Context(), destination(t, address, signedAs(as, secretdoc.Keys{verify.Current: key})), m, time.Minute); err != nil {
			t.Fatal(err)
		}
		got := app.got()[len(app.got())-1]
		result, err := verifyAs(t, as, key, got)
		if err != nil {
			t.Fatal(err)
		}
		return result, got
	}

	withUser := strings.Replace(app.URL, "//", "//user:SECRET@", 1)
	_, got := send(destinations.SignAs{Scheme: "qstash"}, withUser+"?a=1", message(event.Delivery{}, "{}"))
	claims, _ := base64.RawURLEncoding.DecodeString(strings.Split(got.Header.Get("Upstash-Signature"), ".")[1])
	if !strings.Contains(string(claims), `"sub":"`+app.URL+`/?a=1"`) {
		t.Errorf("QStash's claims are %s", claims)
	}

	_, got = send(destinations.SignAs{Scheme: "twilio"}, app.URL+"/sms?a=1", message(event.Delivery{Query: "bodySHA256=stale&b=2"}, "{}"))
	if want := fmt.Sprintf("/sms?a=1&b=2&bodySHA256=%x", sha256.Sum256([]byte("{}"))); got.RequestURI != want {
		t.Errorf("Twilio's URL is %s, want %s", got.RequestURI, want)
	}

	for scheme, want := range map[string]string{"sensedia": "ação 1", "standard": "a%C3%A7%C3%A3o 1"} {
		if result, _ := send(destinations.SignAs{Scheme: scheme}, app.URL, message(event.Delivery{ID: "ação 1"}, "{}")); result.ID != want {
			t.Errorf("%s signed the id %q, want %q", scheme, result.ID, want)
		}
	}
}

func TestOnlyAReplayAsNewGetsAnotherIDFromItsSender(t *testing.T) {
	e := event.Event{Delivery: event.Delivery{Source: "shop", ID: "evt_1", Replay: "replay_1"}, Body: []byte("{}")}
	envelope := event.Wrap(e)
	plain := NewMessage(dedupe.KeysOf(envelope), e)
	envelope.ReplayAsNew = true
	asNew := NewMessage(dedupe.KeysOf(envelope), e)

	for _, scheme := range []string{"standard", "clerk", "github", "qstash"} {
		as := destinations.SignAs{Scheme: scheme}
		key := newKey(t, as)
		for want, m := range map[string]Message{"evt_1": plain, asNew.WebhookID: asNew} {
			result, err := verifyAs(t, as, key, post(t, "/", m, signedAs(as, secretdoc.Keys{verify.Current: key})))
			if result.ID != want || err != nil {
				t.Errorf("%s: the app sees the id %q and %v, want %q", scheme, result.ID, err, want)
			}
		}
	}
}
