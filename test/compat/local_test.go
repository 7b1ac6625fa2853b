package compat

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/local/state"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/history"
)

var restored atomic.Bool

// testLocalState stops the release's "make run", and starts the current stack from its state file.
func testLocalState(t *testing.T, b binaries) {
	if restored.Swap(true) {
		t.Skip("the emulator can restore a state only once in a process")
	}
	a := startApp(t)
	a.setStatus("waiting", http.StatusInternalServerError)
	a.setStatus("dead", http.StatusGone)
	note := strings.Repeat("big ", 300_000)
	big := sender.Delivery{ID: "waiting", Body: fmt.Appendf(nil, `{"id": "waiting", "note": %q}`, note)}

	old, stop := startMakeRun(t, b.tree, a.url+"/app")
	for status, delivery := range map[history.Status]sender.Delivery{
		history.Handled: payment("done", "paid"), history.Dead: payment("dead", "paid"), history.Retrying: big,
	} {
		send(t, old, delivery)
		awaitRecord(t, old, delivery.ID, func(r *history.Record) bool { return r.Status == status })
	}
	destinationsBefore := readDestinations(t, old)
	stop()

	file := filepath.Join(b.tree, ".local", "state.jsonl")
	saved, err := state.Read(file)
	must(t, err)
	a.setStatus("waiting", http.StatusOK)
	s, err := local.Start(t.Context(), local.Options{
		Binaries: b.dir, Env: []string{"DELIVERY=http"}, StateFile: file, SavedState: saved.Entries,
	})
	must(t, err)
	defer s.Close()
	current := s.OperatorView()

	if !bytes.Equal(readDestinations(t, current), destinationsBefore) {
		t.Error("the destinations have changed")
	}
	awaitRecord(t, current, "waiting", func(r *history.Record) bool { return r.Status == history.Handled })
	send(t, current, payment("done", "paid"))
	awaitRecord(t, current, "done", func(r *history.Record) bool { return r.Status == history.Handled && r.Duplicates > 0 })
	recordOf(t, current, "dead", history.Dead)
	letters := localtest.Drain(t, s.AWS, s.Outputs.DeadLetterQueueURL)
	if len(letters) == 0 || !strings.Contains(letters[0], `"dead"`) {
		t.Errorf("the dead letters are %.200q", letters)
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	if !bytes.Equal(a.calls[len(a.calls)-1].body, big.Body) {
		t.Error("the event that waited did not arrive last and whole")
	}
	done := slices.DeleteFunc(a.calls, func(c call) bool { return c.header.Get("Hookgate-Id") != "done" })
	if len(done) != 1 {
		t.Errorf("the event that was done reached the app %d times", len(done))
	}
}

// startMakeRun starts the "make run" of the release in tree.
func startMakeRun(t *testing.T, tree, appURL string) (_ *stack.Stack, stop func()) {
	must(t, run(t, tree, "go", "build", "-ldflags", "-s -w", "-o", "bin/local", "./cmd/local"))
	must(t, os.WriteFile(filepath.Join(tree, "sources.json"), []byte(document), 0o600))
	cmd := exec.Command(filepath.Join(tree, "bin", "local"), "-port", "0", "-sources", "sources.json", "-forward", appURL)
	cmd.Dir, cmd.Stderr = tree, t.Output()
	must(t, cmd.Start())
	stop = sync.OnceFunc(func() {
		_ = cmd.Process.Signal(os.Interrupt)
		_ = cmd.Wait()
	})
	t.Cleanup(stop)

	var s *stack.Stack
	eventually(t, "the release's local stack", func() bool {
		s, _ = stack.FollowLocal(filepath.Join(tree, stack.LocalFile))
		return s != nil
	})
	return s, stop
}

func send(t *testing.T, s *stack.Stack, d sender.Delivery) {
	t.Helper()
	stored, err := sources.Load(t.Context(), s.Sources)
	must(t, err)
	source, err := stored.Source("payments", s.SourceOptions())
	must(t, err)
	request, err := sender.Sender{Source: source, URL: s.WebhookURL + "payments"}.Request(t.Context(), d)
	must(t, err)
	response, err := sender.Do(request)
	if err != nil || !response.OK() {
		t.Fatalf("the receiver responded %s, %v", response, err)
	}
}

func readDestinations(t *testing.T, s *stack.Stack) []byte {
	t.Helper()
	secret, err := s.Destinations()
	must(t, err)
	text, err := secret.Read(t.Context())
	must(t, err)
	return text
}

func awaitRecord(t *testing.T, s *stack.Stack, id string, condition func(*history.Record) bool) {
	t.Helper()
	table, err := s.History()
	must(t, err)
	eventually(t, "the record of "+id, func() bool {
		records, err := table.Find(t.Context(), id)
		must(t, err)
		return len(records) == 1 && condition(records[0])
	})
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !condition(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
