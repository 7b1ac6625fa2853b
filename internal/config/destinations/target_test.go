package destinations

import (
	"strings"
	"testing"
)

func TestAnEmptyPortIsRefusedOnlyWhenTyped(t *testing.T) {
	for _, text := range []string{"http://127.0.0.1:", " https://app.example:/in ", "http://[::1]:?a=1"} {
		if err := CheckNewURL(text); err == nil || !strings.Contains(err.Error(), "no port") {
			t.Errorf("%q: got %v", text, err)
		}
		if _, err := New("app", SpecForAllSources(text, NewKey())); err != nil {
			t.Errorf("%q is no longer read: %v", text, err)
		}
	}
	for _, text := range []string{"", "http://[::1]", "https://app.example:8443/a:", "arn:aws:lambda:eu-west-1:123456789012:function:shop"} {
		if err := CheckNewURL(text); err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
}
