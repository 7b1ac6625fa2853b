package cli

import (
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

func TestAKeyAsPeopleSaveIt(t *testing.T) {
	for _, key := range []string{"whsec_SECRET+/x==", "SECRETKEY=", "a=b c"} {
		for _, text := range []string{
			key, "\ufeff" + key + "\r\n\r\n", "# produ\xe7\xe3o\n\"" + key + "\"", "“" + key + "”",
			"WEBHOOK_SECRET=" + key + " # live", "export s='" + key + "'",
			"\xff\xfe" + strings.Join(strings.Split(key+"\r\n", ""), "\x00") + "\x00",
		} {
			if got, err := parseKey([]byte(text)); got != key || err != nil {
				t.Errorf("%q: got %q, %v", text, got, err)
			}
		}
	}
}

func TestAnAmbiguousKeyFile(t *testing.T) {
	for text, want := range map[string]string{
		"SECRET1\n\nSECRET2":    "lines 1 and 3",
		"MY_KEY=SECRET$REST":    "single quotes",
		"\nMY_KEY=\"SECRET":     "line 2 has an open quote",
		"MY_KEY=":               "there is no key",
		"#SECRET":               "is a comment",
		"SECRET-s\xe9curit\xe9": "line 1 is not UTF-8",
	} {
		if _, err := parseKey([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestEverySchemeHasItsConsole(t *testing.T) {
	for _, scheme := range verify.Schemes() {
		if c := consoles[scheme.Name()]; c.where == "" || c.urlField == "" {
			t.Errorf("console.go has no hints for %s", scheme.Name())
		}
	}
}
