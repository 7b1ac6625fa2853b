package qstash

import (
	"slices"
	"strings"
	"testing"
)

const dotenv = "QSTASH_CURRENT_SIGNING_KEY=sig_SECRET1\nQSTASH_NEXT_SIGNING_KEY=sig_SECRET2\n"

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := []Account{{Pair: Pair{"sig_SECRET1", "sig_SECRET2"}}}
	for name, text := range map[string]string{
		"clean":                 dotenv,
		"Notepad":               "\ufeff" + strings.ReplaceAll(dotenv, "\n", "\r\n"),
		"PowerShell":            "\xff\xfe" + strings.Join(strings.Split(dotenv, ""), "\x00") + "\x00",
		"a shell's":             "# QSTASH_TOKEN=old\n\nexport QSTASH_CURRENT_SIGNING_KEY=\"sig_SECRET1\" # costs $1\n  export QSTASH_NEXT_SIGNING_KEY = 'sig_SECRET2'",
		"an application's":      "CERT=\"line\nline\"\nHOME_DIR=$HOME\nQSTASH_REGION=EU_CENTRAL_1\n" + dotenv + dotenv,
		"Windows-1252":          "# configura\xe7\xe3o\n" + dotenv,
		"PowerShell's own":      "$env:QSTASH_CURRENT_SIGNING_KEY = \"sig_SECRET1\"\n$env:qstash_next_signing_key = “sig_SECRET2”",
		"YAML":                  "env:\n  QSTASH_CURRENT_SIGNING_KEY: sig_SECRET1\n  QSTASH_NEXT_SIGNING_KEY: 'sig_SECRET2'",
		"an application's JSON": `{"PORT": 3, "db": {}, "QSTASH_CURRENT_SIGNING_KEY": "sig_SECRET1", "QSTASH_NEXT_SIGNING_KEY": "sig_SECRET2"}`,
		"a here-document":       "cat > .env <<EOF\n" + dotenv + "EOF",
		"an empty variable":     dotenv + "DEBUG=",
		"the keys API's":        `{"current": "sig_SECRET1", "next": "sig_SECRET2"}`,
	} {
		if got, err := Parse([]byte(text)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestEachRegionHasItsOwnLabels(t *testing.T) {
	got, err := Parse([]byte(strings.ReplaceAll(dotenv, "QSTASH", "US_EAST_1_QSTASH") + "EU_CENTRAL_1_QSTASH_TOKEN=abc=="))
	if err != nil || len(got) != 2 || got[0].Token != "abc==" || got[0].Label("next") != "eu-central-1-next" || got[1].Keys()["us-east-1-current"] != "sig_SECRET1" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAmbiguousInputIsRefusedWithItsLineNumber(t *testing.T) {
	for text, want := range map[string]string{
		dotenv + "QSTASH_NEXT_SIGNING_KEY=sig_SECRET3":     "lines 2 and 3 give QSTASH_NEXT_SIGNING_KEY different values",
		"\nQSTASH_TOKEN=\"SECRET":                          "line 2 is not NAME=value",
		"QSTASH_TOKEN SECRET":                              "line 1 is not NAME=value",
		"QSTASH_TOKEN=SECRET••••":                          "line 1: QSTASH_TOKEN holds",
		"QSTASH_TOKEN=SECRET\nrest=":                       "line 2 may be the rest of QSTASH_TOKEN",
		dotenv + "7X":                                      "line 3 may be the rest of QSTASH_NEXT_SIGNING_KEY",
		dotenv + "\nrest":                                  "line 4 may be the rest of QSTASH_NEXT_SIGNING_KEY",
		`{"current": "sig_SECRET1", "next": 2}`:            "QSTASH_NEXT_SIGNING_KEY is not a string",
		"QSTASH_TOKEN=SECRET$REST":                         "line 1: QSTASH_TOKEN holds",
		"QSTASH_TOKEN=SECRET\xe7":                          "line 1: QSTASH_TOKEN holds",
		"QSTASH_TOKEN=<SECRET>":                            "line 1: QSTASH_TOKEN holds",
		"STAGING_QSTASH_NEXT_SIGNING_KEY=sig_SECRET":       "line 1: the name is not the console's",
		`{"current": "sig_SECRET1", "next": sig_SECRET2 }`: "starts like JSON",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
