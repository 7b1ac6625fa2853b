package loop

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
)

// An app records the path, id and attempt of each request.
type app struct {
	mu    sync.Mutex
	calls []string
}

func (a *app) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.calls = append(a.calls, r.URL.Path+" "+r.Header.Get("Hookgate-Id")+" "+r.Header.Get("Hookgate-Attempt"))
}

func (a *app) received() string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return strings.Join(slices.Sorted(slices.Values(a.calls)), ", ")
}

func TestQueuesAndPausesSurviveARestart(t *testing.T) {
	t.Parallel()
	p, apps := newProject(t), &app{}
	server := httptest.NewServer(apps)
	defer server.Close()
	start := func(flags string) *process {
		r := p.start(flags)
		r.await("Serving on")
		return r
	}
	p.save("sources.json", `{"sources": {"repo": {"scheme": "github", "keys": {"current": "0123456789abcdef0123"}}}}`)
	const sources = "-sources sources.json"

	// With FORWARD and a destination from the CLI, each of the two gets a queue.
	r := start(sources)
	p.run("hookgate --local forward add audit --url "+server.URL+"/audit", "", "Added")
	r.kill()
	r = start(sources + " -forward " + server.URL + "/old")
	p.run("hookgate --local forward list --json", "", `(?s)to-hookgate-audit.*to-hookgate-app`)
	p.run("hookgate --local forward set app --rate 7/s --max-attempts 9", "", "app")
	p.run("hookgate --local forward pause app", "", "14 days")
	p.run("hookgate --local forward pause audit", "", "14 days")
	p.run("hookgate --local send repo --id held", "{}", "200")
	r.await(`worker .*id=held`)
	p.run("hookgate --local forward remove audit", "", "--discard")

	// The paused destinations' events survive a run without FORWARD and a run with it.
	r.kill()
	r = p.start(sources)
	r.await(`(?s)wait until you restart with FORWARD.*Serving on`)
	r.kill()
	r = p.start(sources + " -forward " + server.URL + "/new")
	r.await(`(?s)audit is paused.*app is paused.*Serving on`)
	p.run("hookgate --local forward list", "", `(?m)^app .*paused.*7/s`)
	p.run("hookgate --local forward resume app", "", "app")
	r.await(`handled .*id=held to=app`)
	out := p.run("hookgate --local doctor", "", "audit")
	if strings.Contains(out, "forward apply") {
		t.Errorf("doctor found a difference:\n%s", out)
	}

	// Discarded events do not return when a queue with the same name is created.
	p.run("hookgate --local forward remove audit --discard --yes", "", "Removed")
	p.run("hookgate --local forward add audit --url "+server.URL+"/audit", "", "Added")
	r.kill()
	start(sources + " -forward " + server.URL + "/new")
	p.run("hookgate --local send repo --id last --wait", "{}", "handled")
	const want = "/audit last 1, /new held 1, /new last 1"
	got := apps.received()
	if got != want {
		t.Errorf("the apps got %s, want %s", got, want)
	}
}
