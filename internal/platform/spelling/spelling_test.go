package spelling

import "testing"

func TestNearest(t *testing.T) {
	words := []string{"adyen-platform", "github", "gitlab", "kick", "kinde", "mux", "paddle", "x", "stripe"}
	for typed, want := range map[string]string{"Strpie": "stripe", "kcik": "kick", "mxu": "mux", "padle": "paddle", "gitlub": "github", "strïpe": "stripe", "adyen": "adyen-platform", "mailgun": "", "": "", "z": "", "日": ""} {
		if got := Nearest(typed, words); got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}
