package apps

import (
	"fmt"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/sources"
)

func TestASigningPlanComesFromTheSourcesOfItsScheme(t *testing.T) {
	f := newFixture(t)
	f.must(f.stack.Sources.Replace(t.Context(), []byte(`{"sources": {
		"pay1": {"scheme": "stripe", "keys": {"current": "k"}},
		"pay2": {"scheme": "stripe", "keys": {"current": "k"}},
		"repo": {"scheme": "github", "keys": {"current": "k"}},
		"hub1": {"scheme": "sensedia", "keys": {"current": "k"}, "subscriber": "one"},
		"hub2": {"scheme": "sensedia", "keys": {"current": "k"}, "subscriber": "two"}
	}}`)))
	document, err := sources.Load(t.Context(), f.stack.Sources)
	f.must(err)

	for _, c := range []struct{ scheme, names, want string }{
		{"stripe", "", "[pay1 pay2] [] <nil>"},
		{"stripe", "pay1 repo", "[pay1 repo] [the events of repo come from another sender"},
		{"twilio", "repo", "Twilio signs the URL"},
		{"slack", "", "no source has the scheme slack"},
		{"sensedia", "", "the sources hub1 and hub2 differ"},
		{"sensedia", "hub2", "give --issuer, --subscriber and --signature-header"},
	} {
		plan, err := PlanSigning(document, destinations.SignAs{Scheme: c.scheme}, strings.Fields(c.names))
		got := fmt.Sprint(plan.Sources, plan.Warnings(), err)
		if !strings.Contains(got, c.want) {
			t.Errorf("%s for %q: got %s, want %s", c.scheme, c.names, got, c.want)
		}
	}

	plan, err := PlanSigning(document, destinations.SignAs{Scheme: "sensedia"}, []string{"hub2"})
	f.must(err)
	if plan.SignAs.Subscriber == nil || *plan.SignAs.Subscriber != "two" {
		t.Error("the plan does not have its source's subscriber")
	}
}

func TestKeysAreReplacedOnlyIfTheirFormatChanges(t *testing.T) {
	stripe, github := &destinations.SignAs{Scheme: "stripe"}, &destinations.SignAs{Scheme: "github"}
	for name, c := range map[string]struct {
		before, after *destinations.SignAs
		keepsKey      bool
	}{
		"hookgate's own signature": {nil, nil, true},
		"the same sender":          {stripe, stripe, true},
		"another sender":           {stripe, github, false},
		"to a sender":              {nil, stripe, false},
		"from a sender":            {stripe, nil, false},
	} {
		spec := newSpec()
		spec.SignAs = c.before
		oldKey := spec.Keys.Get("current")
		plan := SigningPlan{SignAs: c.after}
		if err := plan.EnsureKey(spec); err != nil {
			t.Fatal(err)
		}
		plan.Apply(&spec)
		keptKey := spec.Keys.Get("current") == oldKey
		if keptKey != c.keepsKey || spec.SignAs != c.after {
			t.Errorf("%s: kept the key: %t, and signs as %v", name, keptKey, spec.SignAs)
		}
	}
}
