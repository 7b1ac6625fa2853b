package loop

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestInvalidOptionsAreRefusedWithAReason(t *testing.T) {
	for options, reason := range map[Options]string{
		{PublicURL: "name.tunnel.example"}:                  "the public URL must look like",
		{PublicURL: "https://name.tunnel.example/webhooks"}: "without /webhooks",
		{Forward: "http://app.example/hooks"}:               "be https unless",
		{SignAs: "stripe"}:                                  "SIGN_AS goes with FORWARD",
		{SourcesFile: "missing.json"}:                       "missing.json",
	} {
		err := options.validate()
		if err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%+v: got %v, want %q", options, err, reason)
		}
	}
}

func TestAWatcherReportsAChangeOnceItIsStable(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	w := newWatcher(func() []string { return []string{path} })
	for i, step := range []struct {
		write string
		want  bool
	}{{"", false}, {"half", false}, {"complete", false}, {"", true}, {"", false}} {
		if step.write != "" {
			if err := os.WriteFile(path, []byte(step.write), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if w.hasChanged() != step.want {
			t.Errorf("step %d: hasChanged is not %v", i, step.want)
		}
	}
}
