package apps

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/operator/stack"
)

// keys returns the stored keys of the destination "a".
func (f *fixture) keys() secretdoc.Keys {
	f.t.Helper()
	d, err := Find(f.t.Context(), f.stack, "a")
	f.must(err)
	return d.Spec.Keys
}

func TestAddIsIdempotentAndNeverOverwrites(t *testing.T) {
	f := newFixture(t)
	spec := newSpec()
	f.must(Add(t.Context(), f.stack, "a", spec, nil, nil))
	f.must(Add(t.Context(), f.stack, "a", spec, nil, nil))
	f.expectError(f.add("a"), "a exists")
	if f.keys().Get("current") != spec.Keys.Get("current") {
		t.Error("the key was overwritten")
	}
	f.expectError(f.pause("b"), "no destination of that name (there is: a)")
}

func TestRotationKeepsTheOldKeyUntilItIsFinished(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a"))
	old := f.keys().Get("current")

	generated, err := Rotate(t.Context(), f.stack, "a", "")
	f.must(err)
	keys := f.keys()
	if generated == old || keys.Get("current") != generated || keys.Get("previous") != old {
		t.Errorf("after a rotation the labels are %q, or their keys are wrong", keys.Labels())
	}

	dropped, err := FinishRotation(t.Context(), f.stack, "a")
	f.must(err)
	kept := f.keys().Labels()
	if !slices.Equal(dropped, []string{"previous"}) || !slices.Equal(kept, []string{"current"}) {
		t.Errorf("dropped %q and kept %q", dropped, kept)
	}

	given := destinations.NewKey()
	_, err = Rotate(t.Context(), f.stack, "a", given)
	if err != nil || f.keys().Get("current") != given {
		t.Errorf("the given key is not the current key: %v", err)
	}
}

func TestARateThatIsTooLowIsNotStored(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a"))
	err := Change(t.Context(), f.stack, "a", func(spec *destinations.Spec) { spec.Rate = "1/m" }, nil)
	f.expectError(err, "the rate 1/m is too low")
	f.expectState("a |")
}

func TestADestinationThatTheWorkerCannotUseIsNotStored(t *testing.T) {
	f := newFixture(t)
	toWorker := destinations.SpecForAllSources(f.stack.WorkerARN, destinations.NewKey())
	f.expectError(Add(t.Context(), f.stack, "a", toWorker, nil, nil), "the stack's own worker")

	f.stack.DestinationsVersion = ""
	filtered := newSpec()
	filtered.Filter = new("true")
	if err := Add(t.Context(), f.stack, "a", filtered, nil, nil); !errors.Is(err, stack.ErrOutdated) {
		t.Errorf("a filter for an old worker gave %v", err)
	}
	f.expectState("|")
}

func TestTheTemplateIsPreviewedWithoutADeployment(t *testing.T) {
	f := newFixture(t)
	f.must(editDocument(t.Context(), f.stack, func(document *destinations.Document) error {
		return errors.Join(document.Set("a", newSpec()), document.Set("b", newSpec()))
	}))
	template, err := Template(t.Context(), f.stack)
	f.must(err)
	if !strings.Contains(string(template), `"Queueb"`) {
		t.Errorf("b has no queue in %s", template)
	}
	f.expectState("a b |")
}

func TestAListingHasTheStateAndTheBacklogAndNoSecret(t *testing.T) {
	f := newFixture(t)
	spec := newSpec()
	spec.URL += "/hooks?token=SECRET"
	spec.Headers = secretdoc.Keys{"x-api-key": "SECRET"}
	spec.OAuth2 = &destinations.OAuth2{TokenURL: "http://127.0.0.1:1/token?SECRET", ClientID: "id", ClientSecret: "SECRET"}
	f.must(Add(t.Context(), f.stack, "a", spec, nil, nil))
	f.must(f.add("b"))
	f.must(f.pause("b"))
	f.send("b")
	f.must(editDocument(t.Context(), f.stack, func(document *destinations.Document) error {
		return document.Put("c", destinations.Spec{URL: "not a URL"})
	}))

	listings, err := List(t.Context(), f.stack)
	f.must(err)
	a, b, c := listings[0], listings[1], listings[2]
	if a.State != "active" || b.State != "paused" || c.State != "faulty" {
		t.Errorf("the states are %s, %s and %s", a.State, b.State, c.State)
	}
	if a.Backlog.Events != 0 || b.Backlog.Events != 1 {
		t.Errorf("the backlogs are %+v and %+v", a.Backlog, b.Backlog)
	}
	text, err := json.Marshal(listings)
	f.must(err)
	if strings.Contains(string(text), "SECRET") || strings.Contains(string(text), spec.Keys.Get("current")) {
		t.Errorf("a secret is in %s", text)
	}
}
