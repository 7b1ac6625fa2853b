// Package pretty indents JSON and splits it into tokens for syntax highlighting. It decodes nothing,
// so numbers, escapes and the order of fields stay as they were written.
package pretty

import (
	"encoding/json"
	"regexp"
	"strings"
)

// A Token is a piece of the text. Its Kind is "name", "string", "number" or "word",
// and empty for punctuation and space.
type Token struct{ Kind, Text string }

var tokenPattern = regexp.MustCompile(`^\s*("(?:[^"\\]|\\.)*(?:"|\\?$)|\{\s*\}|\[\s*\]|[{}\[\],:]|[^\s{}\[\],:]+)`)

// JSON returns about the first limit bytes of the indented text, and whether it left any out. It
// returns no tokens if text is not JSON.
func JSON(text []byte, limit int) (tokens []Token, truncated bool) {
	if !json.Valid(text) {
		return nil, false
	}
	depth, size := 0, 0
	newLine := func(depthChange int) string {
		depth += depthChange
		return "\n" + strings.Repeat("  ", depth)
	}
	rest := text[:min(len(text), limit)]
	for m := tokenPattern.FindSubmatch(rest); m != nil; m = tokenPattern.FindSubmatch(rest) {
		if size > limit { // indentation can make the output far longer than the input
			return tokens, true
		}
		rest = rest[len(m[0]):]
		t := Token{Text: strings.ToValidUTF8(string(m[1]), "")}
		first := m[1][0]
		switch {
		case first == '"':
			t.Kind = "string"
		case first == ':':
			t.Text = ": "
			tokens[len(tokens)-1].Kind = "name"
		case first == ',':
			t.Text += newLine(0)
		case t.Text == "{" || t.Text == "[":
			t.Text += newLine(1)
		case first == '}' || first == ']':
			t.Text = newLine(-1) + t.Text
		case first == '{' || first == '[': // an empty object or array
			t.Text = string(first) + t.Text[len(t.Text)-1:]
		case first > '9': // true, false or null
			t.Kind = "word"
		default:
			t.Kind = "number"
		}
		tokens = append(tokens, t)
		size += len(t.Text)
	}
	return tokens, len(text) > limit
}
