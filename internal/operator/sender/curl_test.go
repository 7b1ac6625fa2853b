package sender_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/hookgate/internal/operator/capture"
	"example.com/hookgate/internal/operator/sender"
)

func TestCurlSendsTheSameRequest(t *testing.T) {
	r := httptest.NewRequest(http.MethodPut, unsentURL+"?a[]=1&b=2", nil)
	r.Header.Set("X-Note", "it's $HOME")
	for body, wantBase64 := range map[string]bool{
		`@{"a": "it's"}`:          false,
		strings.Repeat("x", 4096): false,
		strings.Repeat("x", 4097): true,
		"two\nlines":              true,
		"\x00\xff":                true,
	} {
		command, err := sender.Curl(r, []byte(body))
		if err != nil || strings.Contains(command, "base64") != wantBase64 {
			t.Fatalf("%.20q: got %.200q, %v", body, command, err)
		}
		got, err := capture.Read([]byte(command), 0)
		if err != nil {
			t.Fatal(err)
		}
		sameHead := got.Method == r.Method && *got.URL == *r.URL && got.Header.Get("X-Note") == "it's $HOME"
		if !sameHead || string(got.Body) != body {
			t.Errorf("%.200q sends another request", command)
		}
	}
}

func TestCurlRefusesAControlCharacter(t *testing.T) {
	r := httptest.NewRequest(http.MethodPost, unsentURL, nil)
	r.Header.Set("X-Note", "\x1b[2J")
	_, err := sender.Curl(r, nil)
	if err == nil || !strings.Contains(err.Error(), "control character") {
		t.Errorf("got %v", err)
	}
}
