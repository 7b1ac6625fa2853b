package forward

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

func TestTheAppGetsTheSendersBytesSignedUnderEachKey(t *testing.T) {
	second := destinations.NewKey()
	for _, body := range []string{
		"", `{"z": 1, "a": 12345678901234567890, "a": 1.0e3}` + "\r\n", "b=2&a=1+%7e", "żółć \u2028", "\x1f\x8b\xff\x00",
	} {
		r := post(t, "", message(event.Delivery{Method: "PUT"}, body), func(s *destinations.Spec) { s.Keys["next"] = second })
		if string(r.body) != body || r.Method != http.MethodPost {
			t.Errorf("sent %q, and the app got %s %q", body, r.Method, r.body)
		}
		for _, key := range []string{key, second} {
			verifier, _ := verify.New(verify.Standard{}, verify.Keys{verify.Current: key})
			if _, err := verifier.Verify(verify.Request{URL: r.URL, Header: r.Header, Body: r.body}); err != nil {
				t.Errorf("%q: %v", body, err)
			}
		}
	}
}

func TestWhichHeadersPass(t *testing.T) {
	sent := map[string]string{"connection": "close, X-Hop", "content-type": "text/csv", "x-github-event": "push", "x_api_key": "theirs"}
	dropped := []string{
		"host", "content-length", "accept-encoding", "expect", "transfer-encoding", "upgrade", "te", "x-hop", "x-http-method-override",
		"x-original-url", "x-forwarded-for", "x_forwarded_host", "x-amzn-trace-id", "hookgate-replay", "hookgate_source", "webhook-id", "svix-id", "x-api-key",
	}
	for _, name := range dropped {
		sent[name] = "theirs"
	}
	r := post(t, "", message(event.Delivery{Headers: sent}, "four"), func(s *destinations.Spec) { s.Headers = secretdoc.Keys{"X-Api-Key": "ours"} })

	if all := fmt.Sprint(r.Host, r.Header); strings.Contains(all, "theirs") || r.ContentLength != 4 || r.Close {
		t.Errorf("the app got %s", all)
	}
	for name, want := range map[string]string{"Content-Type": "text/csv", "X-Github-Event": "push", "X-Api-Key": "ours"} {
		if got := r.Header.Get(name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}

func TestInvalidHeaderBytesAreEscaped(t *testing.T) {
	r := post(t, "", message(event.Delivery{
		ID: "a\r\nInjected: 1", Type: "é\x00", Method: "POST", Path: "/a b", Query: "q=" + strings.Repeat("x", 9000),
		Headers: map[string]string{"x-odd": "one\ntwo\x7f", "bad name:": "v", "": "nameless"},
	}, ""))
	for name, want := range map[string]string{
		"Hookgate-Id": "a%0D%0AInjected: 1", "Hookgate-Type": "%C3%A9%00", "X-Odd": "one%0Atwo%7F", "Bad%20name%3a": "v", "Injected": "",
		"Hookgate-Path": ("/a%20b?q=" + strings.Repeat("x", 9000))[:maxHookgateHeader], "Hookgate-Attempt": "1", "Hookgate-Source": "shop",
	} {
		if got := r.Header.Get(name); got != want {
			t.Errorf("%s is %.40q, want %.40q", name, got, want)
		}
	}
	if _, sent := r.Header["Hookgate-Replay"]; sent {
		t.Error("an empty header was sent")
	}
}

func TestTheURL(t *testing.T) {
	for _, test := range []struct {
		url, path, query string
		appendPath       bool
		want             string
	}{
		{"/in?token=a%2Fb", "/x", "q=1", false, "/in?token=a%2Fb"},
		{"/in/", "", "", true, "/in/"},
		{"/in/", "//x/", "", true, "/in/x/"},
		{"", "/x", "q=1", true, "/x?q=1"},
		{"/a%2Fb", "/c d/%2e%2e/?#é", "", true, "/a%2Fb/c%20d/%252e%252e/%3F%23%C3%A9"},
		{"/in?token=ours", "/x", "token=theirs&%74oken=too&b=a b#&&b=2", true, "/in/x?token=ours&b=a%20b%23&b=2"},
	} {
		r := post(t, test.url, message(event.Delivery{Path: test.path, Query: test.query}, ""), func(s *destinations.Spec) { s.AppendPath = test.appendPath })
		if r.RequestURI != test.want {
			t.Errorf("%+v: got %s", test, r.RequestURI)
		}
	}
}

func TestThePathIsForwardedAsItWasSent(t *testing.T) {
	for _, test := range []struct{ path, rawPath, want string }{
		{"/repos/acme/shop", "/repos/acme%2Fshop", "/repos/acme%2Fshop"},
		{"/+1/o'neil", "/%2B1/o'neil", "/%2B1/o'neil"},
		{"//a/b|c", "/%2Fa%2Fb|c", "/%2Fa%2Fb%7Cc"},
		{"/%2e%2e/a/b", "/%252e%252e/a%2Fb", "/%252e%252e/a%2Fb"},
		{"/safe", "/%2e%2e/admin", "/safe"},
		{"/.../.. a/a?..", "/.../..%20a/a%3F..", "/.../..%20a/a%3F.."},
	} {
		r := post(t, "/in%2F/", message(event.Delivery{Path: test.path, RawPath: test.rawPath, Query: "q=1"}, ""), func(s *destinations.Spec) { s.AppendPath = true })
		if r.RequestURI != "/in%2F"+test.want+"?q=1" || r.Header.Get("Hookgate-Path") != test.want+"?q=1" {
			t.Errorf("%+v: got %s and %s", test, r.RequestURI, r.Header.Get("Hookgate-Path"))
		}
	}
}

// The time for each item should not grow with their number.
func BenchmarkLongLists(b *testing.B) {
	d, _ := destinations.New("app", destinations.Spec{URL: "https://app.example/in?t=1", Sources: []string{"*"}, Keys: secretdoc.Keys{"current": key}, AppendPath: true})
	for _, items := range []int{1000, 16000} {
		sent := map[string]string{"connection": strings.Repeat("x-hop,", items)}
		for i := range items {
			sent[fmt.Sprint("x-", i)] = "v"
		}
		m := message(event.Delivery{Headers: sent, Query: strings.Repeat("a=1&", items)}, "")
		b.Run(fmt.Sprint(items), func(b *testing.B) {
			for b.Loop() {
				if _, err := newRequest(b.Context(), d, m); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*items), "ns/item")
		})
	}
}

func TestAUserInTheURLBecomesBasicAuthentication(t *testing.T) {
	r := post(t, "", message(event.Delivery{}, ""), func(s *destinations.Spec) { s.URL = strings.Replace(s.URL, "//", "//me:p%40ss@", 1) })
	if user, password, _ := r.BasicAuth(); user != "me" || password != "p@ss" {
		t.Errorf("got %q and %q", user, password)
	}
}

func TestAPathTraversalIsAPermanentFailure(t *testing.T) {
	a := newApp(t, status(200))
	d := destination(t, a.URL+"/in", func(s *destinations.Spec) { s.AppendPath = true })
	for _, sent := range []string{"/..", "/a/../../admin", "/./a", `/a\..\b`, "/..;/admin", "/%2e%2E/a", "/.%2e", "/..%2Fadmin", "/a%2F..", "/a%5C..%5Cb", "/..%3B/a",
		"/..%3Fa", "/..%23a", "/..%00/a", "/..%20/a", "/.%09./a", "/..%0D%0A/a"} {
		path, _ := url.PathUnescape(sent)
		_, err := NewClient().Post(t.Context(), d, message(event.Delivery{Path: path, RawPath: sent}, ""), time.Minute)
		expectError(t, err, ". or .. segment")
		if !event.IsPermanent(err) || len(a.got()) > 0 {
			t.Errorf("%s was sent, or will be retried", sent)
		}
	}
}

func TestTheWebhookID(t *testing.T) {
	id := func(change func(*event.Envelope)) string {
		e := event.Event{Delivery: event.Delivery{Source: "shop", ID: "evt_1"}, Body: []byte("{}")}
		envelope := event.Wrap(e)
		change(&envelope)
		return NewMessage(dedupe.KeysOf(envelope), e).WebhookID
	}
	// Apps store it, so it may not change from one release to the next.
	const want = "shop_ed55000419a0698fc51f476ae8c04ff3"
	for name, change := range map[string]func(*event.Envelope){
		"a duplicate": func(e *event.Envelope) { e.ReceivedAt, e.Nonce = time.Now(), "other" },
		"a replay":    func(e *event.Envelope) { e.Replay = "replay_1" },
	} {
		if got := id(change); got != want {
			t.Errorf("%s has the id %s", name, got)
		}
	}
	others := []string{
		want,
		id(func(e *event.Envelope) { e.BodySHA256 = "other" }),
		id(func(e *event.Envelope) { e.Replay, e.ReplayAsNew = "replay_1", true }),
		id(func(e *event.Envelope) { e.Replay, e.ReplayAsNew = "replay_2", true }),
	}
	if len(slices.Compact(slices.Sorted(slices.Values(others)))) != len(others) {
		t.Errorf("other events share an id: %q", others)
	}
}

func FuzzRequest(f *testing.F) {
	f.Add("x-a", "v\n", "/a b", "q=#")
	d, _ := destinations.New("app", destinations.Spec{URL: "https://app.example/in?t=1", Sources: []string{"*"}, Keys: secretdoc.Keys{"current": key}, AppendPath: true})
	f.Fuzz(func(t *testing.T, name, value, path, query string) {
		r, err := newRequest(t.Context(), d, message(event.Delivery{ID: value, Path: path, Query: query, Headers: map[string]string{name: value}}, "body"))
		if errors.Is(err, errPathTraversal) {
			return
		}
		var wire bytes.Buffer
		if err := errors.Join(err, r.Write(&wire)); err != nil {
			t.Fatal(err)
		}
		read, err := http.ReadRequest(bufio.NewReader(&wire))
		if err != nil || read.Host != "app.example" || read.ContentLength != 4 || !strings.HasPrefix(read.URL.Path, "/in") || read.URL.Query()["t"][0] != "1" {
			t.Fatalf("the app reads %+v, %v", read, err)
		}
	})
}
