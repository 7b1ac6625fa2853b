package inspector_test

import (
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

// newForwardingFixture has the destination "app" and no worker, so replays stay in the inbox.
func newForwardingFixture(t *testing.T, intercept emulator.Interceptor) *fixture {
	f := newFixtureWith(t, local.Options{NoWorker: true, Env: []string{"DELIVERY=http"}, Intercept: intercept})
	f.must(f.stack.AddApp(t.Context(), "http://127.0.0.1:1/hooks", destinations.NewKey()))
	return f
}

// newFixtureWithBlockedSend holds up the nth message to SQS. It closes blocked when that message
// arrives, and lets the message through when release is called.
func newFixtureWithBlockedSend(t *testing.T, n int32) (f *fixture, blocked chan struct{}, release func()) {
	blocked = make(chan struct{})
	released := make(chan struct{})
	var sends atomic.Int32
	f = newForwardingFixture(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "sqs:SendMessage" && sends.Add(1) == n {
			close(blocked)
			<-released
		}
		next.ServeHTTP(w, r)
	})
	release = sync.OnceFunc(func() { close(released) })
	t.Cleanup(release)
	return f, blocked, release
}

// submit posts a form, and returns the resulting page.
func (f *fixture) submit(path string, form url.Values) page {
	f.t.Helper()
	response, err := f.browser.PostForm(f.base+path, form)
	f.must(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	f.must(err)
	return page{response, string(text)}
}

// confirm opens a confirmation page that must contain want, and returns the path of the replay job.
func (f *fixture) confirm(path string, want ...string) string {
	f.t.Helper()
	return f.get(path, want...).find(`action="(/replays/\w+)"`)[0]
}

// drainInbox empties the inbox, and returns its envelopes.
func (f *fixture) drainInbox() (envelopes []event.Envelope) {
	for _, message := range localtest.Drain(f.t, f.stack.AWS, f.stack.Outputs.QueueURL) {
		e, err := event.Decode([]byte(message))
		f.must(err)
		envelopes = append(envelopes, e)
	}
	return envelopes
}

func TestOnlyTheInspectorsOwnPagesCanReplay(t *testing.T) {
	f := newFixture(t)
	replay := f.record(event.Delivery{ID: "a"}, "", history.Dead) + "/replay"
	for _, test := range []struct {
		method string
		header http.Header
		reason string
	}{
		{"GET", nil, "Method Not Allowed"},
		{"POST", http.Header{"Origin": {"https://evil.example"}}, "another origin"},
		{"POST", http.Header{"Origin": {"http://127.0.0.1:3000"}}, "another origin"},
		{"POST", http.Header{"Origin": {"null"}}, "another origin"},
		{"POST", http.Header{"Sec-Fetch-Site": {"same-site"}}, "another origin"},
		{"POST", http.Header{"Host": {"evil.example"}, "Origin": {"http://evil.example"}}, "answers only as"},
	} {
		p := f.do(f.browser, test.method, replay, test.header)
		if p.StatusCode/100 != 4 || !strings.Contains(p.text, test.reason) || f.countQueued() > 0 {
			t.Errorf("%+v: got %s %s", test, p.Status, p.text)
		}
	}
	p := f.do(f.browser, "POST", replay, http.Header{"Origin": {f.base}})
	if !strings.Contains(p.text, "The replay is queued") || f.countQueued() != 1 {
		t.Errorf("from its own page: got %s %s", p.Status, p.text)
	}
}

func TestAReplayQueuesOnlyTheConfirmedEventsAndOnlyOnce(t *testing.T) {
	f := newFixture(t)
	for _, id := range []string{"a", "b"} {
		f.record(event.Delivery{ID: id}, "", history.Dead)
	}
	f.record(event.Delivery{ID: "fine"}, "", history.Handled)
	action := f.confirm("/replay?status=dead", "Replay 2 events?")
	f.record(event.Delivery{ID: "later"}, "", history.Dead)
	if f.countQueued() > 0 {
		t.Error("counting replayed something")
	}
	f.do(f.browser, http.MethodPost, action, nil)
	f.do(f.browser, http.MethodPost, action, nil)
	for deadline := time.Now().Add(time.Minute); strings.Contains(f.get(action).text, "data-poll") && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	f.get(action, "Queued 2 of 2")
	if f.countQueued() != 2 {
		t.Error("not exactly the two were queued")
	}
}

func TestAnotherOriginCannotEvictAConfirmation(t *testing.T) {
	f := newFixture(t)
	f.recordInOneMillisecond(1)
	own := http.Header{"Sec-Fetch-Site": {"same-origin"}, "Referer": {f.base + "/"}}
	action := f.do(f.browser, http.MethodGet, "/replay", own).find(`action="(/replays/\w+)"`)[0]
	for _, header := range []http.Header{
		{"Sec-Fetch-Site": {"same-site"}}, {"Sec-Fetch-Site": {"cross-site"}}, {"Origin": {"null"}}, {"Referer": {f.base + "0/"}},
	} {
		for range 11 {
			p := f.do(f.browser, http.MethodGet, "/replay", header)
			if p.StatusCode != http.StatusForbidden || !strings.Contains(p.text, "another origin") {
				t.Fatalf("%v: got %s", header, p.Status)
			}
		}
	}
	f.get(action, "Replay 1 event?")
}

func TestStopEndsAReplayAndResumingRepeatsNothing(t *testing.T) {
	f, blocked, release := newFixtureWithBlockedSend(t, 3)
	f.recordInOneMillisecond(10)
	job := f.confirm("/replay?status=dead", "Replay 10 events?")
	f.submit(job, nil)
	<-blocked
	f.get(job, "Queued 2 of 10", ">Stop</button>")
	f.submit(job+"/stop", nil)
	release()

	// The message that was being sent is completed and counted.
	p := f.waitFor(job, "The rest were not sent|Queued 10 of 10")
	if !strings.Contains(p.text, "Queued 3 of 10.") || strings.Contains(p.text, "canceled") {
		t.Fatalf("the replay did not stop cleanly after the third event:\n%s", p.text)
	}
	job = f.confirm(p.find(`href="([^"]+)">Replay the rest`)[0], "Replay 7 events?", "status: dead")
	f.submit(job, nil)
	f.waitFor(job, "Queued 7 of 7")

	var ids []string
	for _, e := range f.drainInbox() {
		ids = append(ids, e.ID)
	}
	slices.Sort(ids)
	if len(ids) != 10 || len(slices.Compact(slices.Clone(ids))) != 10 {
		t.Errorf("queued %v, want each of the 10 events once", ids)
	}
}

func TestCloseStopsARunningReplay(t *testing.T) {
	f, blocked, release := newFixtureWithBlockedSend(t, 1)
	f.recordInOneMillisecond(5)
	f.submit(f.confirm("/replay"), nil)
	<-blocked
	go func() { // Close cancels the replay before it closes the listener.
		defer release()
		for {
			response, err := http.Get(f.base)
			if err != nil {
				return
			}
			response.Body.Close()
			time.Sleep(10 * time.Millisecond)
		}
	}()
	f.server.Close()
	queued := f.countQueued()
	if queued != 1 {
		t.Errorf("%d events were queued, want only the event that was being sent", queued)
	}
}

func TestAReplayUsesTheOptionsInTheForm(t *testing.T) {
	f := newForwardingFixture(t, nil)
	eventPath := f.record(event.Delivery{ID: "a"}, "", history.Dead)
	replayOne := func(form url.Values) { f.submit(eventPath+"/replay", form) }
	replayMany := func(form url.Values) {
		job := f.confirm("/replay")
		f.submit(job, form)
		f.waitFor(job, "Queued 1 of 1")
	}
	for name, replay := range map[string]func(url.Values){"one event": replayOne, "many events": replayMany} {
		for _, form := range []url.Values{{}, {"destination": {"app"}}, {"as-new": {"on"}}} {
			replay(form)
			queued := f.drainInbox()
			if len(queued) != 1 || queued[0].ReplayTo != form.Get("destination") || queued[0].ReplayAsNew != form.Has("as-new") {
				t.Errorf("%s with %v: queued %+v", name, form, queued)
			}
		}
	}
}

func TestTheReplayFormOffersTheDestinations(t *testing.T) {
	f := newForwardingFixture(t, nil)
	report := history.Report{Results: []history.Result{{Destination: "app", Outcome: history.Rejected}}}
	f.get(f.report(event.Delivery{ID: "a"}, "", report), "<option>app</option>", `name="as-new"`)
	f.get("/replay?destination=app", "<option selected>app</option>")
}

func TestAReplayToAnUnknownDestinationIsRefused(t *testing.T) {
	f := newForwardingFixture(t, nil)
	eventPath := f.record(event.Delivery{ID: "a"}, "", history.Dead)
	for _, path := range []string{eventPath + "/replay", f.confirm("/replay")} {
		p := f.submit(path, url.Values{"destination": {"gone"}})
		if p.StatusCode != http.StatusBadRequest || !strings.Contains(p.text, "no destination") || f.countQueued() > 0 {
			t.Errorf("%s: got %s %s", path, p.Status, p.text)
		}
	}
}

func TestAFailedReplayShowsItsError(t *testing.T) {
	f := newForwardingFixture(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "sqs:SendMessage" {
			http.Error(w, `{"__type": "AccessDenied"}`, http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
	eventPath := f.record(event.Delivery{ID: "a"}, "", history.Dead)
	p := f.submit(eventPath+"/replay", nil)
	if p.StatusCode != http.StatusBadGateway || !strings.Contains(p.text, "AccessDenied") {
		t.Errorf("got %s %s", p.Status, p.text)
	}
	job := f.confirm("/replay")
	f.submit(job, nil)
	f.waitFor(job, "The rest were not sent")
	f.get(job, "Queued 0 of 1", "queue the replay of a", "AccessDenied")
}

func TestOldJobsAreForgottenUnlessTheyAreRunning(t *testing.T) {
	f, blocked, _ := newFixtureWithBlockedSend(t, 1)
	f.recordInOneMillisecond(1)
	running := f.confirm("/replay")
	f.submit(running, nil)
	<-blocked
	idle := f.confirm("/replay")
	for range 10 {
		f.confirm("/replay")
	}
	f.get(running, "Queued 0 of 1")
	f.get(idle, "that replay is forgotten")
}
