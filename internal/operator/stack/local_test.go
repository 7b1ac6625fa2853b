package stack_test

import (
	"errors"
	"os"
	"testing"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/operator/stack"
)

// startLocal does what "make run" does: it starts an emulator on a new port, and writes stack.LocalFile.
func startLocal(t *testing.T, outputs stack.Outputs, sources string) (stop func()) {
	aws := emulator.Start(nil)
	t.Cleanup(aws.Close)
	outputs.SourcesSecret = "sources"
	local := stack.Local{Endpoint: aws.URL, Outputs: outputs}
	must(t, local.Open().Sources.Replace(t.Context(), []byte(sources)))
	must(t, local.Save(stack.LocalFile))
	return func() {
		must(t, os.Remove(stack.LocalFile))
		aws.Close()
	}
}

func TestALocalStackFollowsARestart(t *testing.T) {
	t.Chdir(t.TempDir())
	stop := startLocal(t, stack.Outputs{Delivery: "handler", WebhookURL: "http://127.0.0.1:1/webhooks/"}, "first")
	s, err := stack.Target{Local: true}.Find(t.Context())
	must(t, err)
	if got, err := s.Sources.Read(t.Context()); string(got) != "first" || s.Forwards() {
		t.Fatalf("at first: %q, %v", got, err)
	}

	stop()
	if _, err := s.Sources.Read(t.Context()); !errors.Is(err, stack.ErrNotRunning) {
		t.Errorf("while it is stopped: %v", err)
	}

	startLocal(t, stack.Outputs{Delivery: "http", WebhookURL: "http://127.0.0.1:2/webhooks/"}, "second")
	if got, err := s.Sources.Read(t.Context()); string(got) != "second" {
		t.Errorf("after the restart: %q, %v", got, err)
	}
	if !s.Forwards() || s.Current().WebhookURL != "http://127.0.0.1:2/webhooks/" {
		t.Errorf("after the restart the outputs are %+v", s.Current().Outputs)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
