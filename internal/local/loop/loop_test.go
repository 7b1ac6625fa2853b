package loop

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

func TestInvalidOptionsAreRefusedWithAReason(t *testing.T) {
	for options, reason := range map[Options]string{
		{PublicURL: "name.tunnel.example"}:                  "the public URL must look like",
		{PublicURL: "https://name.tunnel.example/webhooks"}: "without /webhooks",
		{Forward: "http://app.example/hooks"}:               "use https if the app is on another machine",
		{SignAs: "stripe"}:                                  "SIGN_AS needs FORWARD",
		{SourcesFile: "missing.json"}:                       "missing.json",
	} {
		err := options.validate()
		if err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%+v: got %v, want %q", options, err, reason)
		}
	}
}

func TestTheSuggestedEventHasItsIDAndTypeWhereTheSenderPutsThem(t *testing.T) {
	const send = " | go run ./cmd/hookgate send s --local"
	nested := verify.Recipe{Header: "Acme-Signature", ID: "json:event.id", Type: "json:event.meta.type"}
	for want, scheme := range map[string]verify.Scheme{
		`echo '{"id":"evt_1","type":"example"}'` + send:                    verify.Stripe{},
		`echo '{"type":"example"}'` + send:                                 verify.Standard{},
		`echo '{"image": 7}'` + send:                                       verify.QStash{},
		`echo '{"image": 7}'` + send + " -H 'X-Github-Event: example'":     verify.GitHub{},
		`echo '{"event":{"id":"evt_1","meta":{"type":"example"}}}'` + send: verify.Custom{Recipe: &nested},
	} {
		got := sendCommand("s", verify.About(scheme))
		if got != want {
			t.Errorf("%s: got %s, want %s", scheme.Name(), got, want)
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
