package qstash

import (
	"strings"
	"testing"
)

func TestTheTokenIsSentOnlyOverHTTPSOrToLoopback(t *testing.T) {
	for _, address := range []string{"https://qstash.example", "http://localhost:8080", "http://127.0.0.2", "http://[::1]:80"} {
		if got, err := (Account{URL: address + "/v2/publish/"}).baseURL(); got != address || err != nil {
			t.Errorf("%s: got %q, %v", address, got, err)
		}
	}
	// Unlike a destination's client, this one would look up a subdomain of localhost in DNS.
	for _, address := range []string{"http://qstash.example", "http://app.localhost", "http://LOCALHOST", "qstash.example"} {
		if _, err := (Account{URL: address}).baseURL(); err == nil || !strings.Contains(err.Error(), "must be an https URL") {
			t.Errorf("%s: got %v", address, err)
		}
	}
}

func TestEachRegionHasADefaultURL(t *testing.T) {
	for region, want := range map[string]string{
		"":             "https://qstash.upstash.io",
		"eu-central-1": "https://qstash.upstash.io",
		"us-east-1":    "https://qstash-us-east-1.upstash.io",
	} {
		if got, err := (Account{Region: region}).baseURL(); got != want || err != nil {
			t.Errorf("%q: got %q, %v", region, got, err)
		}
	}
}
