package dedupe

import (
	"slices"
	"testing"

	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

func sample(scheme string) event.Event {
	return event.Event{Delivery: event.Delivery{Source: "s", Scheme: scheme, ID: "1", Type: "push"}, Body: []byte("{}")}
}

// queued returns the keys of e, as today's receiver queues it.
func queued(e event.Event) Keys {
	sender, _ := verify.Lookup(e.Scheme)
	e.DedupeKey = Key(sender, e)
	return KeysOf(event.Wrap(e))
}

func TestWhatMakesAnotherEvent(t *testing.T) {
	changes := map[string]func(*event.Event){
		"source": func(e *event.Event) { e.Source = "t" },
		"id":     func(e *event.Event) { e.ID = "2" },
		"body":   func(e *event.Event) { e.Body = []byte("{ }") },
		"path":   func(e *event.Event) { e.Path = "/notify" },
		"query":  func(e *event.Event) { e.Query = "hook=2" },
		"type":   func(e *event.Event) { e.Type = "ping" },
		"header": func(e *event.Event) { e.Headers = map[string]string{"upstash-retried": "1"} },
	}
	unique, signed, unsigned := []string{"source", "id"}, []string{"source", "id", "body"}, []string{"source", "id", "body", "path", "query", "type"}
	for scheme, counts := range map[string][]string{
		"stripe": unique, "standard": unique, "qstash": signed, "sensedia": signed, "slack": signed, "github": unsigned, "shopify": unsigned,
		"circleci": signed, "gocardless": signed, "linear": {"source", "body"},
	} {
		for what, change := range changes {
			other := sample(scheme)
			change(&other)
			differs := queued(other).Lease != queued(sample(scheme)).Lease
			if differs != slices.Contains(counts, what) {
				t.Errorf("%s: another %s makes another event: %t", scheme, what, differs)
			}
		}
	}
}

func TestTextCannotMoveBetweenParts(t *testing.T) {
	a, b := sample("github"), sample("github")
	a.Path, a.Query, b.Path, b.Query = "/a", "b", "/ab", ""
	if queued(a).Lease == queued(b).Lease {
		t.Error("two hooks have the same key")
	}
}

func TestAnEnvelopeWithoutAKeyMatchesOneWithAKey(t *testing.T) {
	for _, scheme := range []string{"stripe", "github"} {
		old := sample(scheme)
		old.Type, old.Headers = "", map[string]string{"x-github-event": "push"}
		before, today := KeysOf(event.Wrap(old)), queued(sample(scheme))
		if before.Legacy != today.Lease || today.Legacy != before.Lease {
			t.Errorf("%s: %+v and %+v", scheme, before, today)
		}
	}
}

// The ledger holds these for 14 days. The digests are sha256sum's.
func TestKeysNeverChange(t *testing.T) {
	for scheme, want := range map[string]string{
		"qstash": "",
		"stripe": "47cc81d6bd24748fff239ac2170b681534de5aa7478765c34276268e510c6bb0",
		"github": "1ffd3feabd5e7f293b0a1efc42b147a4e4ad3770e4c80f32e01bfb1706751bc8",
	} {
		sender, _ := verify.Lookup(scheme)
		if got := Key(sender, sample(scheme)); got != want {
			t.Errorf("%s: got %q", scheme, got)
		}
	}
}
