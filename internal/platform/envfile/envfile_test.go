package envfile

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// longFiles make files whose size is proportional to n.
var longFiles = map[string]func(n int) string{
	"sections":    func(n int) string { return strings.Repeat("[app]\nA=1\n", n) },
	"open quotes": func(n int) string { return strings.Repeat("A=“1\n", n) },
	"long scope":  func(n int) string { return "a:\n " + strings.Repeat("b", n) + ":\n" + strings.Repeat("  c: 1\n", n) },
	"JSON list": func(n int) string {
		return `{"` + strings.Repeat("a", n) + `": [` + strings.Repeat("\"1\",\n", n) + "1]}"
	},
	"deep JSON": func(n int) string { return strings.Repeat(`{"a": "1", "b":`, n) + "1" + strings.Repeat("}", n) },
}

func TestMemoryIsProportionalToTheFile(t *testing.T) {
	// cost returns the bytes that Parse allocates, plus the length of the names that it returns.
	cost := func(text string) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		entries := Parse([]byte(text))
		runtime.ReadMemStats(&after)
		total := after.TotalAlloc - before.TotalAlloc
		for _, e := range entries {
			total += uint64(len(e.Scope) + len(e.Name))
		}
		return total
	}
	for name, file := range longFiles {
		if small, large := cost(file(1000)), cost(file(8000)); large > 24*small {
			t.Errorf("%s: 8 times the text costs %d times the memory", name, large/small)
		}
	}
}

func TestLinesAndScopes(t *testing.T) {
	for text, want := range map[string][]string{
		"[app]\na:\n  b:\n    c: 1\n  d: 2\ne: 3\n[last]\n \n":        {"2 app/a", "3 app.a/b", "4 app.a.b/c", "5 app.a/d", "6 app/e", "7 app/"},
		"A=“1\nB=“2\nC='3\n4'\nD=5":                                   {"1 /A", "2 /B", "3 /C", "5 /D"},
		"{\"a\": {\"b\": [\"1\",\n{\"c\": \"2\"}]},\n\n\"d\": \"3\"}": {"1 a/b", "2 a.b/c", "4 /d"},
	} {
		var got []string
		for _, e := range Parse([]byte(text)) {
			got = append(got, fmt.Sprint(e.Line, " ", e.Scope, "/", e.Name))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestAssignments(t *testing.T) {
	for line, want := range map[string]Entry{
		"A=b c # note":             {Name: "A", Value: "b c"},
		"A=b#c":                    {Name: "A", Value: "b#c"},
		"A: # note":                {Name: "A"},
		"a: b":                     {Name: "a", Value: "b"},
		"a = b":                    {Name: "a", Value: "b", Declared: true},
		"\u200bA=b\u00a0":          {Name: "A", Value: "b"},
		"export A=b":               {Name: "A", Value: "b", Declared: true},
		"secret:b":                 {Name: "secret", Value: "b", Declared: true},
		"setx A b":                 {Name: "A", Value: "b", Declared: true},
		`set "A=b c"`:              {Name: "A", Value: "b c", Quoted: true, Declared: true},
		`$env:A = "b"`:             {Name: "A", Value: "b", Quoted: true, Declared: true},
		`const a: string = "b";`:   {Name: "a", Value: "b", Quoted: true, Declared: true},
		`{"a": " $b ", "port": 1}`: {Name: "a", Value: "$b", Quoted: true, Declared: true},
		`A='$b\n' # note`:          {Name: "A", Value: `$b\n`, Quoted: true},
		"A=“b # c”":                {Name: "A", Value: "b # c", Quoted: true},
		"MY_NAME=":                 {Name: "MY_NAME"},

		// These contain "=" or ":", but are single values.
		"YWJjZA==":          {Value: "YWJjZA=="},
		"https://a.example": {Value: "https://a.example"},
		"$a=b":              {Value: "$a=b"},
		`"a=b"`:             {Value: "a=b", Quoted: true},

		// Different programs would read these differently.
		"A=$b":      {Name: "A", Value: "$b", Err: errExpansion},
		`A="b\n"`:   {Name: "A", Value: `b\n`, Quoted: true, Err: errExpansion},
		`A="b" + c`: {Name: "A", Value: "b", Quoted: true, Err: errTrailingText},
		"A=‘b":      {Name: "A", Value: "b", Quoted: true, Err: unclosedQuoteError("’")},
	} {
		entries := Parse([]byte(line))
		if len(entries) != 1 {
			t.Errorf("%q: got %d entries", line, len(entries))
			continue
		}
		want.Line = 1
		want.Text = entries[0].Text
		if entries[0] != want {
			t.Errorf("%q: got %+v, want %+v", line, entries[0], want)
		}
	}
}

func TestCommentsAndPunctuationAreNotEntries(t *testing.T) {
	entries := Parse([]byte("# A=1\n// A=2\nREM A=3\n; A=4\n```sh\n---\n},\n\n  A=5 \r\n"))
	if len(entries) != 1 || entries[0].Line != 9 || entries[0].Text != "A=5" {
		t.Errorf("got %+v", entries)
	}
}

func TestAnUnclosedQuoteDoesNotHideALaterQuotedValue(t *testing.T) {
	entries := Parse([]byte("A='1\nB='2'\n"))
	if len(entries) != 2 || entries[1].Value != "2" || entries[1].Err != nil {
		t.Errorf("got %+v", entries)
	}
}

func TestAsBareValue(t *testing.T) {
	got := Parse([]byte("\nab=$c # note"))[0].AsBareValue()
	want := Entry{Line: 2, Text: "ab=$c # note", Value: "ab=$c"}
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestIsFragment(t *testing.T) {
	for line, want := range map[string]bool{
		"Zq7hT4": true, "Zq7h==": true, "A=b": false, "DEBUG=": false, "EOF": false, "run()": false, "two words": false,
	} {
		if Parse([]byte(line))[0].IsFragment() != want {
			t.Errorf("%q: want %t", line, want)
		}
	}
}

// Each file's MB/s is about the same at both sizes.
func BenchmarkParse(b *testing.B) {
	for name, file := range longFiles {
		for _, n := range []int{1000, 8000} {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				text := []byte(file(n))
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					Parse(text)
				}
			})
		}
	}
}
