package inspector_test

import (
	"cmp"
	"fmt"
	"html"
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/inspector"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

const document = `{"sources": {"shop": {"scheme": "github", "keys": {"current": "SECRET-key"}, "token": {"type": "static", "in": "query", "name": "t", "keys": {"current": "SECRET-0123456789"}}}}}`

func TestMain(m *testing.M) { os.Exit(localtest.WithFunctions{M: m}.Run()) }

// A fixture is an inspector on a local stack, and a client that has opened its link.
type fixture struct {
	t          *testing.T
	stack      *local.Stack
	server     *inspector.Server
	link, base string
	browser    *http.Client
}

func newFixture(t *testing.T) *fixture {
	return newFixtureWith(t, local.Options{NoWorker: true, Explain: true})
}

func newFixtureWith(t *testing.T, options local.Options) *fixture {
	f := &fixture{t: t, stack: localtest.Start(t, options, document)}
	server, err := inspector.Start(0, inspector.Config{Stack: f.stack.OperatorView(), Explanation: f.stack.Explanation})
	f.must(err)
	t.Cleanup(server.Close)
	jar, _ := cookiejar.New(nil)
	f.server = server
	f.link = server.Link
	f.browser = &http.Client{Jar: jar}
	f.base, _, _ = strings.Cut(f.link, "/?")
	f.get(strings.TrimPrefix(f.link, f.base), "No events yet")
	return f
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

// A page is a response with its body.
type page struct {
	*http.Response
	text string
}

func (f *fixture) do(client *http.Client, method, path string, header http.Header) page {
	f.t.Helper()
	request, err := http.NewRequest(method, f.base+path, nil)
	f.must(err)
	maps.Copy(request.Header, header)
	request.Host = header.Get("Host")
	response, err := client.Do(request)
	f.must(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	f.must(err)
	return page{response, string(text)}
}

// get returns a page, which must contain each string in want and no secret.
func (f *fixture) get(path string, want ...string) page {
	f.t.Helper()
	p := f.do(f.browser, http.MethodGet, path, nil)
	for _, part := range want {
		if !strings.Contains(p.text, part) || strings.Contains(p.text, "SECRET") {
			f.t.Errorf("%s does not contain %q, or contains a secret:\n%s", path, part, p.text)
		}
	}
	return p
}

// find returns the first group of each match of pattern.
func (p page) find(pattern string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(p.text, -1) {
		found = append(found, html.UnescapeString(match[1]))
	}
	return found
}

// record stores an event with the given status in the history, and returns the path of its page.
func (f *fixture) record(d event.Delivery, body string, status history.Status) string {
	outcomes := map[history.Status]history.Outcome{history.Handled: history.Delivered, history.Filtered: history.LeftOut}
	result := history.Result{Outcome: cmp.Or(outcomes[status], history.Rejected)}
	return f.report(d, body, history.Report{Results: []history.Result{result}, Final: status == history.Dead})
}

// report fills in the report's envelope and times, records the report, and returns the path of
// the event's page.
func (f *fixture) report(d event.Delivery, body string, report history.Report) string {
	table, err := f.stack.OperatorView().History()
	f.must(err)
	d.Source = "shop"
	d.ReceivedAt = cmp.Or(d.ReceivedAt, time.Now())
	envelope := event.Wrap(event.Event{Delivery: d, Body: []byte(body)})
	recorder := history.Recorder{Table: table, Bodies: bodies.New(f.stack.AWS.Config(), f.stack.Resources.Bucket), Retention: time.Hour}
	report.Envelope = envelope
	for i := range report.Results {
		report.Results[i].At = time.Now()
	}
	f.must(recorder.Record(f.t.Context(), report))
	record, err := table.ByEnvelope(f.t.Context(), envelope)
	f.must(err)
	return "/events/" + record.Key()
}

// countQueued empties the inbox, and returns how many messages it had.
func (f *fixture) countQueued() int {
	return len(localtest.Drain(f.t, f.stack.AWS, f.stack.Outputs.QueueURL))
}

func TestTheLinkTokenIsExchangedForACookie(t *testing.T) {
	f := newFixture(t)
	noRedirects := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	p := f.do(noRedirects, http.MethodGet, strings.TrimPrefix(f.link, f.base)+"&status=dead", nil)
	c := p.Cookies()[0]
	if !c.HttpOnly || c.SameSite != http.SameSiteStrictMode || strings.Contains(f.link, c.Value) || p.Header.Get("Location") != "/?status=dead" {
		t.Errorf("got %v", p.Header)
	}
	policy := p.Header.Get("Content-Security-Policy")
	if !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
	for _, path := range []string{"/", "/?token=", "/?token=guess", "/setup", "/changes", "/static/style.css", f.record(event.Delivery{ID: "a"}, "", history.Dead) + "/body"} {
		p := f.do(noRedirects, http.MethodGet, path, http.Header{"Cookie": {p.Cookies()[0].Name + "=guess"}})
		if p.StatusCode != http.StatusUnauthorized || !strings.Contains(p.text, "Open the link") {
			t.Errorf("%s: got %s %s", path, p.Status, p.text)
		}
	}
}

func TestPagesAndFilters(t *testing.T) {
	f := newFixture(t)
	start := time.Now().Add(-30 * time.Minute)
	for i := range 120 { // Three events share each timestamp, so a page boundary falls between them.
		f.record(event.Delivery{ID: fmt.Sprint("evt_", i), ReceivedAt: start.Add(time.Duration(i/3) * time.Second)}, fmt.Sprint("order-", i, "."), []history.Status{history.Handled, history.Retrying, history.Dead, history.Filtered}[i%4])
	}
	const ids = `">(evt_\d+)</a>`
	var listed []string
	for next := []string{"/"}; next != nil; {
		p := f.get(next[0])
		listed = append(listed, p.find(ids)...)
		next = p.find(`href="([^"]+)" rel="next"`)
	}
	unique := slices.Compact(slices.Sorted(slices.Values(listed)))
	if len(listed) != 120 || len(unique) != 120 {
		t.Errorf("the pages list %v", listed)
	}
	f.get("/", "120 events</strong>, 60 retrying, failed or dead", "a bar for each second, at most 3")
	for query, want := range map[string]int{"status=dead": 30, "search=ORDER-7.": 1, "source=other,+shop&until=1h": 0, "source=other,+shop&status=filtered&type=": 30} {
		if got := f.get("/?" + query).find(ids); len(got) != want {
			t.Errorf("%s lists %v", query, got)
		}
	}
	p := f.get("/?since=soon", "since: give a duration", `value="soon"`)
	if p.StatusCode != http.StatusBadRequest {
		t.Errorf("got %s", p.Status)
	}
	f.get("/events/nothing", "no such event")
}

func TestHowABodyIsShown(t *testing.T) {
	f := newFixture(t)
	for body, want := range map[string]string{
		`{"n":1.10}`:                  `<span class="number">1.10</span>`,
		"b=%3Ci%3E+x&a=%zz":           "<tr><th scope=\"row\">b</th><td>&lt;i&gt; x</td></tr><tr><th scope=\"row\">a</th><td>%zz</td>",
		"\xff<i>":                     "00000000  ff 3c 69 3e",
		"a\u202eb":                    `a\u202eb`,
		strings.Repeat("<i>", 500000): "It is cut here",
	} {
		path := f.record(event.Delivery{ID: strings.Repeat("long", 100), Headers: map[string]string{"content-type": "application/x-www-form-urlencoded"}}, body, history.Handled)
		p := f.get(path, want)
		if strings.Contains(p.text, "<i>") || len(p.text) > 1<<18 {
			t.Errorf("the page for %.20q has markup, or is too big", body)
		}
		p = f.get(path + "/body")
		if p.text != body || !strings.HasPrefix(p.Header.Get("Content-Disposition"), "attachment") || p.Header.Get("Content-Type") != "application/octet-stream" {
			t.Errorf("the download of %.20q has %v", body, p.Header)
		}
	}
}

func TestRefusalsAndSetUpShowNoKey(t *testing.T) {
	f := newFixture(t)
	key := destinations.NewKey()
	f.must(f.stack.AddApp(t.Context(), "https://me:SECRET@app.example/in?t=SECRET", key))
	p := f.get("/setup", "/webhooks/shop", "https://app.example/in", "the settings are valid")
	if strings.Contains(p.text, key[6:20]) {
		t.Error("the page has the destination's key")
	}
	f.get("/refusals", "Nothing was refused")

	from, err := f.stack.Sender(t.Context(), "shop")
	f.must(err)
	from.Key = "SECRET-key\u00a0x"
	_, err = from.Send(t.Context(), sender.Delivery{Body: []byte("SECRET")})
	f.must(err)
	for deadline := time.Now().Add(time.Minute); !strings.Contains(f.get("/refusals").text, "401") && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	f.get("/refusals", "401 bad_signature", "Check by check", "one by none of them", "a good one")
	f.get("/refusals?source=shop", "401 bad_signature")
	f.get("/refusals?source=other", "Nothing was refused")
	f.get("/refusals?since=soon", "since: give a duration")
	if strings.Contains(f.get("/setup").text, "refuses an unsigned request") {
		t.Error("a GET of /setup called the source's URL")
	}
	p = f.do(f.browser, http.MethodPost, "/setup", nil)
	if !strings.Contains(p.text, "refuses an unsigned request") {
		t.Errorf("got %s", p.text)
	}

	// "hookgate ui" has no explanations.
	plain, err := inspector.Start(0, inspector.Config{Stack: f.stack.OperatorView()})
	f.must(err)
	defer plain.Close()
	f.base, _, _ = strings.Cut(plain.Link, "/?")
	f.get(strings.TrimPrefix(plain.Link, f.base))
	if strings.Contains(f.get("/refusals", "401 bad_signature").text, "Check by check") {
		t.Error("an inspector without explanations shows one")
	}
}

// recordInOneMillisecond records dead events that all arrived in the same millisecond.
func (f *fixture) recordInOneMillisecond(count int) {
	arrival := time.Now()
	for i := range count {
		f.record(event.Delivery{ID: fmt.Sprint("evt_", i), ReceivedAt: arrival}, "needle", history.Dead)
	}
}

func TestPagesWithinOneMillisecondSkipAndRepeatNothing(t *testing.T) {
	f := newFixture(t)
	f.recordInOneMillisecond(120)
	for _, first := range []string{"/", "/?search=needle", "/?search=needle&until=now"} {
		var listed []string
		for next := []string{first}; next != nil && len(listed) <= 120; {
			p := f.get(next[0])
			listed = append(listed, p.find(`">(evt_\d+)</a>`)...)
			next = p.find(`href="([^"]+)" rel="next"`)
		}
		unique := slices.Compact(slices.Sorted(slices.Values(listed)))
		if len(listed) != 120 || len(unique) != 120 {
			t.Errorf("%s lists %d events, of which %d differ", first, len(listed), len(unique))
		}
	}
}

// waitFor returns a page once it matches pattern.
func (f *fixture) waitFor(path, pattern string) page {
	f.t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		p := f.get(path)
		if regexp.MustCompile(pattern).MatchString(p.text) {
			return p
		}
	}
	f.t.Fatalf("%s never matched %s", path, pattern)
	return page{}
}

func TestAFailedReplyIsShownAsText(t *testing.T) {
	f := newFixture(t)
	attempt := history.Attempt{Error: "the app answered 422", Status: 422, Response: "<script>alert(1)</script>\x1b"}
	result := history.Result{Destination: "app", Outcome: history.Rejected, Attempt: &attempt}
	path := f.report(event.Delivery{ID: "a"}, "", history.Report{Results: []history.Result{result}, SenderWaited: true})
	f.get(path, "sender waited", "HTTP 422", `<pre>&lt;script&gt;alert(1)&lt;/script&gt;\x1b</pre></figure>`)
	f.get("/?status=failed", "1 retrying, failed or dead", `class="status failed"`)
}

func TestAnEventHasAStatusAtEachDestination(t *testing.T) {
	f := newFixture(t)
	path := f.report(event.Delivery{ID: "mixed"}, "", history.Report{Final: true, Results: []history.Result{
		{Destination: "app", Outcome: history.Rejected, Reason: "<gone>"}, {Destination: "audit", Outcome: history.HandedOver},
	}})
	f.get(path, `audit</th><td class="snug"><span class="status waiting">`, "&lt;gone&gt;")
	f.get("/?status=waiting", ">mixed</a>", `class="status dead"`, `class="status waiting"`)
	f.get("/?destination=Audit", "Status at audit", `class="status waiting"`)
	f.get("/?destination=app&status=waiting", "No event matches")
}

func TestTheListFiltersByTypeSourceAndTime(t *testing.T) {
	f := newFixture(t)
	f.record(event.Delivery{ID: "evt_1", Type: "invoice.paid", ReceivedAt: time.Now().Add(-40 * time.Minute)}, "", history.Handled)
	f.record(event.Delivery{ID: "evt_2", Type: "order.created"}, "", history.Handled)
	for query, want := range map[string][]string{
		"type=invoice.*": {"evt_1"}, "since=20m": {"evt_2"}, "until=20m": {"evt_1"},
		"source=shop": {"evt_2", "evt_1"}, "source=other": nil,
	} {
		got := f.get("/?" + query).find(`">(evt_\d+)</a>`)
		if !slices.Equal(got, want) {
			t.Errorf("%s lists %v, want %v", query, got, want)
		}
	}
	f.get("/?type=invoice.*", `href="/replay?type=invoice.%2A"`, `data-changes="/changes?type=invoice.%2A"`)
	f.get("/?source=shop&before=2001-01-01T00:00:00Z", `href="/?source=shop">Newest`)
}

func TestTheChangeStreamReportsAnEventThatLeavesTheFilteredStatus(t *testing.T) {
	f := newFixture(t)
	client := &http.Client{Jar: f.browser.Jar, Timeout: 30 * time.Second}
	response, err := client.Get(f.base + "/changes?status=dead")
	f.must(err)
	defer response.Body.Close()
	expectMessage := func(when string) {
		const want = "data: changed\n\n"
		got := make([]byte, len(want))
		_, err := io.ReadFull(response.Body, got)
		if string(got) != want {
			t.Fatalf("%s: got %q, %v", when, got, err)
		}
	}
	expectMessage("on connecting")
	f.record(event.Delivery{ID: "a"}, "", history.Handled)
	expectMessage("after a change")
}

func TestALinkFromAnotherSiteRefreshesInsteadOfRedirecting(t *testing.T) {
	f := newFixture(t)
	p := f.do(f.browser, http.MethodGet, strings.TrimPrefix(f.link, f.base), http.Header{"Sec-Fetch-Site": {"cross-site"}})
	if p.Header.Get("Refresh") != "0; url=/" || len(p.Cookies()) != 1 {
		t.Errorf("got %s %v", p.Status, p.Header)
	}
}
