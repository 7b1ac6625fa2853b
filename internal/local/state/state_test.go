package state

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// sample is a file of version 1, which every later release must read.
const sample = `{"hookgateState":1}
{"kind":"secret","key":"sources","value":"old"}
{"kind":"message","key":"1","in":"hookgate","value":"handled"}
{"kind":"message","key":"2","in":"hookgate-dead","value":"dead","later":"a field of a later release"}
{"kind":"item","key":"lease","in":"hookgate","value":{},"expiresAt":"2026-01-01T00:00:00Z"}
{"kind":"message","key":"1"}
{"kind":"secret","key":"sources","value":"new"}
`

func read(t *testing.T, text string) (values string, truncated bool, err error) {
	path := filepath.Join(t.TempDir(), "state.jsonl")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	contents, err := Read(path)
	for _, entry := range contents.Entries {
		values += string(entry.Value)
	}
	return values, contents.Truncated, err
}

func TestReadReturnsOnlyCurrentEntries(t *testing.T) {
	for text, wantTruncated := range map[string]bool{
		sample: false, sample + "\n": false, strings.TrimSpace(sample): false,
		strings.ReplaceAll(sample, "\n", "\r\n"): false, sample + `{"kind":"secret","key":"sour`: true,
	} {
		values, truncated, err := read(t, text)
		if values != `"dead""new"` || truncated != wantTruncated || err != nil {
			t.Errorf("got %s, %v, %v", values, truncated, err)
		}
	}
}

func TestReadReportsTheDamagedLine(t *testing.T) {
	for text, reason := range map[string]string{
		"":                    "state.jsonl is damaged at line 1",
		"junk":                "state.jsonl is damaged at line 1",
		sample + "junk\n":     "state.jsonl is damaged at line 8",
		sample + "{}\n":       "state.jsonl is damaged at line 8",
		`{"hookgateState":2}`: "state.jsonl has version 2",
	} {
		_, _, err := read(t, text)
		if err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %q", err, reason)
		}
	}
}
