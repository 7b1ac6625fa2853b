package rotation

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
)

type store struct{ text []byte }

func (s *store) Read(context.Context) ([]byte, error) { return s.text, nil }

func (s *store) Update(_ context.Context, edit func([]byte) ([]byte, error)) error {
	text, err := edit(s.text)
	if err == nil {
		s.text = text
	}
	return err
}

func rotationOf(t *testing.T, kind string) (Rotation, func() *sources.Source) {
	spec := sources.Spec{Scheme: "sensedia", Keys: sources.Keys{"current": secretdoc.NewKey()}}
	_, err := SetToken(&spec, kind)
	must(t, err)
	r := Rotation{Store: &store{}, Source: "orders"}
	must(t, sources.Edit(t.Context(), r.Store, func(d *sources.Document) error { return d.Set("orders", spec) }))
	return r, func() *sources.Source {
		document, err := sources.Load(t.Context(), r.Store)
		must(t, err)
		source, err := document.Source("orders", sources.Options{})
		must(t, err)
		return source
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestNoTokenIsRefusedAtAnyStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, source := rotationOf(t, sources.Dynamic)
		before := source().Token.Dynamic
		must(t, r.Stage(t.Context()))
		staged := source().Token.Dynamic
		must(t, r.Promote(t.Context(), time.Minute))
		after := source().Token.Dynamic

		must(t, before.Check(staged.Mint()))
		must(t, staged.Check(after.Mint()))
		must(t, after.Check(before.Mint()))
		if before.Check(after.Mint()) == nil {
			t.Error("the old key still mints")
		}

		time.Sleep(retiredKeyRetention + time.Second)
		must(t, r.Stage(t.Context()))
		if labels := source().Spec.Token.Keys.Labels(); !slices.Equal(labels, []string{"current", "staged"}) {
			t.Errorf("a day later the keys are %v", labels)
		}
	})
}

func TestTheOldStaticTokenStaysValidUnlessItIsRevoked(t *testing.T) {
	for revoke, want := range map[bool]string{false: "previous", true: ""} {
		r, source := rotationOf(t, sources.Static)
		old := source().Spec.Token.Keys["current"]
		kept, static, err := r.Replace(t.Context(), revoke)
		if keys := source().Spec.Token.Keys; err != nil || kept != want || keys.LabelOf(old) != want || keys.LabelOf(static) != "current" {
			t.Errorf("revoke %t: kept %q of %v, %v", revoke, kept, keys.Labels(), err)
		}
	}
}

func TestRotationNeedsAToken(t *testing.T) {
	r, _ := rotationOf(t, "none")
	if err := r.Stage(t.Context()); err == nil || !strings.Contains(err.Error(), "has no token") {
		t.Errorf("got %v", err)
	}
}
