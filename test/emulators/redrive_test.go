//go:build emulators

package emulators

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/elasticmq"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/operator/stack"
)

// A brokenApp fails every request until it is fixed, and then records the bodies by event id.
type brokenApp struct {
	mu      sync.Mutex
	isFixed bool
	bodies  map[string]string
}

func (a *brokenApp) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // a partial body fails the test's comparison
	a.mu.Lock()
	defer a.mu.Unlock()
	id := r.Header.Get("Hookgate-Id")
	switch {
	case a.isFixed:
		a.bodies[id] += string(body) // a second delivery fails the comparison too
	case id == "permanent":
		w.WriteHeader(http.StatusGone)
	default:
		w.WriteHeader(http.StatusInternalServerError)
	}
}

func (a *brokenApp) fix() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.isFixed = true
}

func (a *brokenApp) received() map[string]string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return maps.Clone(a.bodies)
}

func TestRedriveAllDeliversEveryDeadLetterFromElasticMQ(t *testing.T) {
	const maxAttempts = 2
	server, err := elasticmq.Start(*jars)
	must(t, err)
	t.Cleanup(server.Close)
	app := &brokenApp{bodies: map[string]string{}}
	appServer := httptest.NewServer(app)
	t.Cleanup(appServer.Close)

	binaries := build(t)
	s := localtest.Start(t, local.Options{
		Binaries: binaries, Attempts: maxAttempts, NoWorker: true,
		Env: []string{"DELIVERY=http"}, Intercept: server.Intercept(nil),
	}, sourcesDocument)
	must(t, server.CreateQueues(t.Context(), s.Resources, maxAttempts))
	must(t, s.AddApp(t.Context(), appServer.URL, "whsec_YSBrZXkgb2YgdHdlbnR5LWZvdXIgYnl0"))
	s.LoadWorker()

	bodies := map[string]string{
		"permanent":           "the worker moves this one itself",
		"forbidden-character": "SQS refuses \uffff and \x00",
		"nearly-1-MiB":        strings.Repeat("a", 1_000_000),
		"in-S3":               strings.Repeat("b", 2_000_000),
	}
	for i := range 21 { // more than two receives can return
		bodies[fmt.Sprint("job-", i)] = fmt.Sprintf(`{"image": %d}`, i)
	}
	qstash, err := s.Sender(t.Context(), "jobs")
	must(t, err)
	for id, body := range bodies {
		send(t, qstash, sender.Delivery{ID: id, Body: []byte(body)})
	}
	countDeadLetters := func() int {
		count, err := s.OperatorView().DeadLetters(func(int) {}).Count(t.Context())
		must(t, err)
		return count
	}
	waitUntil(t, "every event is a dead letter", func() bool { return countDeadLetters() == len(bodies) })

	app.fix()
	cli := exec.Command(filepath.Join(binaries, "hookgate"), "dlq", "redrive", "--all", "--local")
	cli.Dir = t.TempDir()
	cli.Env = []string{"AWS_EC2_METADATA_DISABLED=true"}
	must(t, s.Save(filepath.Join(cli.Dir, stack.LocalFile)))
	output, err := cli.CombinedOutput()
	if err != nil || !strings.Contains(string(output), fmt.Sprintln("Events sent back:", len(bodies))) {
		t.Fatalf("the CLI printed %q, %v", output, err)
	}

	waitUntil(t, "the app has every event", func() bool { return len(app.received()) == len(bodies) })
	for id, body := range app.received() {
		if body != bodies[id] {
			t.Errorf("%s: the app got %.80q, want %.80q", id, body, bodies[id])
		}
	}
	if left := countDeadLetters(); left != 0 {
		t.Errorf("%d dead letters remain", left)
	}
}
