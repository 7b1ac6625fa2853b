package pretty

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func join(tokens []Token) (text string) {
	for _, t := range tokens {
		text += t.Text
	}
	return text
}

func FuzzJSON(f *testing.F) {
	f.Add(` {"a\"":[1.10,-2e+9, 12345678901234567890,{ },[],null], "é:":"\\", "a\"": true}`, 20)
	f.Add(`"x`, 1)
	f.Fuzz(func(t *testing.T, text string, limit int) {
		var want bytes.Buffer
		if !utf8.ValidString(text) || len(text) > 2000 {
			return
		}
		valid := json.Indent(&want, []byte(text), "", "  ") == nil
		tokens, truncated := JSON([]byte(text), 1<<30)
		if truncated || valid != (tokens != nil) || valid && join(tokens) != strings.TrimSpace(want.String()) {
			t.Fatalf("got %s, want %s", join(tokens), &want)
		}
		if part, truncated := JSON([]byte(text), max(limit, 0)); !truncated && join(part) != join(tokens) {
			t.Errorf("%s was truncated, but that was not reported", join(part))
		}
	})
}

func TestKinds(t *testing.T) {
	tokens, _ := JSON([]byte(`{"a":["b",-1,false]}`), 100)
	tokens = slices.DeleteFunc(tokens, func(t Token) bool { return t.Kind == "" })
	if want := []Token{{"name", `"a"`}, {"string", `"b"`}, {"number", "-1"}, {"word", "false"}}; !slices.Equal(tokens, want) {
		t.Errorf("got %v", tokens)
	}
}

func TestDeepNestingStaysSmall(t *testing.T) {
	if tokens, truncated := JSON([]byte(strings.Repeat("[", 9000)+strings.Repeat("]", 9000)), 1<<16); !truncated || len(join(tokens)) > 1<<17 {
		t.Errorf("got %d bytes", len(join(tokens)))
	}
}
