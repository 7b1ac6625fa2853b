//go:build deploy

package deploy

import (
	"cmp"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync"
	"testing"
)

// The releases from which docs/guides/upgrade.md starts. The first has no history and no destinations.
const firstRelease, secondRelease = "a1c73be", "237d773"

func TestAnUpgradeFromTheFirstReleaseKeepsTheSourcesAndTheEvents(t *testing.T) {
	// Without a worker, the event waits for as long as the test needs.
	old, current := deployRelease(t, firstRelease, "queue")
	keys := leaveEvents(t, old)

	current.run("go install ./cmd/hookgate")
	current.run("! hookgate events list", `earlier release: run "sam build && sam deploy"`)
	upgrade(t, current, "handler")

	current.run("hookgate source list --json", keys)
	eventually(t, "the event that waited", func() bool { return countLogged(current, "waiting-job", "handled") == 1 })
	current.run("hookgate dlq redrive dead-job", "sent back: 1")
	eventually(t, "the dead letter", func() bool { return countLogged(current, "dead-job", "handled") == 1 })
	deliver(t, current, "jobs", "new-job", `{"image": 8}`, "handled")
	current.run("hookgate events list", "waiting-job", "dead-job", "new-job")
}

func TestAnUpgradeFromTheSecondReleaseGainsQueuesAndLosesNothing(t *testing.T) {
	app, audit := startCountingApp(t), startCountingApp(t)
	old, current := deployRelease(t, secondRelease, "http")
	old.run(bridge + "fix_concurrency hookgate")
	old.run("hookgate forward add app --url "+app.URL, "whsec_")
	deliver(t, old, "jobs", "done-job", `{"image": 5}`, "handled")
	old.run(bridge + "disable_trigger hookgate")
	keys := leaveEvents(t, old)

	current.run("go install ./cmd/hookgate")
	current.run("! hookgate forward pause app", "sam deploy")
	upgrade(t, current, "http")
	current.run("hookgate source list --json", keys)
	current.run(bridge + "enable_trigger hookgate")
	app.await("waiting-job")

	current.run("hookgate forward add audit --concurrency 2 --url "+audit.URL, "whsec_")
	expectQueues(t, current, "app audit")
	current.run("hookgate dlq redrive dead-job", "sent back: 1")
	app.await("dead-job")
	audit.await("dead-job")
	deliver(t, current, "jobs", "done-job", `{"image": 5}`, "duplicate")

	current.run("hookgate forward pause audit", "14 days")
	send(t, current, "jobs", "paused-job", `{"image": 8}`)
	app.await("paused-job")
	eventually(t, "the event to be listed as waiting", func() bool {
		return strings.Contains(current.run("hookgate events list --destination audit --status waiting"), "paused-job")
	})
	current.run("! hookgate forward remove audit --yes", "events wait for audit")
	audit.expect("dead-job")

	current.run("hookgate forward resume audit")
	audit.await("paused-job")
	eventually(t, "the queues to be empty", func() bool {
		return strings.Count(current.run("hookgate forward list --json"), `"events": 0`) == 2
	})
	current.run("hookgate forward remove audit --yes", "Removed audit")
	send(t, current, "jobs", "last-job", `{"image": 9}`)
	app.await("last-job")

	expectQueues(t, current, "") // a single destination needs no queue
	current.run("hookgate dlq list", "no dead letters")
	app.expect("done-job", "waiting-job", "dead-job", "paused-job", "last-job")
	audit.expect("dead-job", "paused-job")
}

// deployRelease deploys an earlier release with the source "jobs", and returns a shell
// in its copy and a shell in the current copy. Both run whichever CLI was installed last.
func deployRelease(t *testing.T, release, delivery string) (old, current shell) {
	if checkout(t).command("git cat-file -e "+release+"^{commit}").Run() != nil {
		t.Skipf("this copy has no git history with the commit %s", release)
	}
	current = startMinistack(t, unpack(t))
	old = current.in(t.TempDir())
	old.run(`git -C "$ROOT" archive ` + release + " | tar -x && go install ./cmd/hookgate")
	buildForMinistack(t, old)
	old.run(deploy+"--parameter-overrides Delivery="+delivery, "Successfully created/updated stack")
	old.run(`echo '{"current": "sig_one", "next": "sig_two"}' | hookgate source add jobs --scheme qstash`)
	return old, current
}

// leaveEvents leaves a dead letter and a waiting event in a stack whose inbox no worker
// reads. It returns the line that has the fingerprint of the source's key.
func leaveEvents(t *testing.T, old shell) (keys string) {
	send(t, old, "jobs", "dead-job", `{"image": 6}`)
	old.run(bridge+"dead_letter hookgate", "dead-job")
	send(t, old, "jobs", "waiting-job", `{"image": 7}`)
	line := regexp.MustCompile(`"current": "\w+"`).FindString(old.run("hookgate source list --json"))
	return cmp.Or(line, "a fingerprint") // an empty string would match any output
}

// upgrade deploys the current copy. Before the CLI removes a queue, it waits for the documents'
// TTL and the worker's timeout, so both are short here.
func upgrade(t *testing.T, current shell, delivery string) {
	current.write("template.yaml", strings.Replace(current.read("template.yaml"), "{Ttl: 60s}", "{Ttl: 0s}", 1))
	buildForMinistack(t, current)
	current.run(deploy+"--parameter-overrides WorkerTimeout=10 Delivery="+delivery, "Successfully created/updated stack")
	current.run(bridge + "fix_concurrency hookgate")
}

func expectQueues(t *testing.T, sh shell, want string) {
	t.Helper()
	got := sh.run(bridge + "list_queues hookgate")
	if got != want {
		t.Fatalf("the queues are those of %q, want %q", got, want)
	}
}

// A countingApp is a destination that counts how often it gets each event.
type countingApp struct {
	*httptest.Server
	t      *testing.T
	mu     sync.Mutex
	counts map[string]int
}

func startCountingApp(t *testing.T) *countingApp {
	a := &countingApp{t: t, counts: map[string]int{}}
	a.Server = httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.counts[r.Header.Get("Hookgate-Id")]++
	}))
	t.Cleanup(a.Close)
	return a
}

func (a *countingApp) received() map[string]int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return maps.Clone(a.counts)
}

func (a *countingApp) await(id string) {
	a.t.Helper()
	eventually(a.t, id+" at the app", func() bool { return a.received()[id] > 0 })
}

// expect checks that the app has had each of these events once, and no other.
func (a *countingApp) expect(ids ...string) {
	a.t.Helper()
	want := map[string]int{}
	for _, id := range ids {
		want[id] = 1
	}
	got := a.received()
	if !maps.Equal(got, want) {
		a.t.Errorf("the app got %v, want %v", got, want)
	}
}
