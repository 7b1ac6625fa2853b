package sources

import (
	"testing"

	"example.com/hookgate/pkg/verify"
)

func TestANewSchemeNeedsVersion2(t *testing.T) {
	for scheme, want := range map[string]int{"github": 1, "zoom": 1, "custom": 1, "gitlab-signed": 2, "jira": 2, "render": 2} {
		spec := Spec{Scheme: scheme}
		got, feature := spec.NeededVersion()
		if got != want || want == 2 && feature != "the scheme "+scheme {
			t.Errorf("%s needs version %d for %q, want %d", scheme, got, feature, want)
		}
	}
}

func TestATimestampInTheFirstItemNeedsVersion2(t *testing.T) {
	spec := Spec{Scheme: "custom", Recipe: &Recipe{Timestamp: verify.FirstItem}}
	if version, _ := spec.NeededVersion(); version != 2 {
		t.Errorf("it needs version %d", version)
	}
}

func TestEveryReleasedSchemeStillExists(t *testing.T) {
	for _, name := range version1Schemes {
		if _, exists := verify.Named(name); !exists {
			t.Errorf("there is no scheme %s", name)
		}
	}
}
