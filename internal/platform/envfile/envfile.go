// Package envfile finds named values in .env files, shell, cmd and PowerShell scripts, YAML, TOML,
// JSON and lines of code. Start at [Parse].
//
// It expands no variable and runs no command. If those formats would read a value differently,
// that entry gets an error and the rest of the file stays usable.
package envfile

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"example.com/hookgate/internal/platform/textfile"
)

// An Entry is a line that is not blank or a comment, or a string in a JSON document.
type Entry struct {
	Line int
	Text string // the whole line, trimmed
	// Scope is the section or the objects that contain the entry, joined by dots. A very long
	// scope is cut from the start.
	Scope    string
	Name     string // empty if the line is not an assignment; then the whole line is the Value
	Value    string
	Quoted   bool // whether the value was in quotes
	Declared bool // whether more than a bare "=" or ":" marks an assignment, such as "export"
	// Err is the reason that Value may be wrong. It never quotes the file, and is written to
	// follow a subject such as "line 3".
	Err error
}

// AsBareValue parses the entry's whole line as a value, even if it contains "=" or ":".
func (e Entry) AsBareValue() Entry { return parseValue(Entry{Line: e.Line, Text: e.Text}, e.Text) }

// IsFragment reports whether the entry could be the rest of a value from the line above.
func (e Entry) IsFragment() bool { return e.Name == "" && !statement.MatchString(e.Value) }

var (
	// statement matches code, or an empty variable such as DEBUG=, which only its capitals
	// distinguish from the end of Base64.
	statement = regexp.MustCompile(`^([A-Z]{3,}=|EOF)$|[\s(]`)
	// ignoredLine matches a comment, a Markdown fence, or a line that only opens or closes a block.
	ignoredLine   = regexp.MustCompile(`^(#|(//|;|::|(?i:rem))(\s|$)|` + "```" + `\w*$|---$|[\[\]{}(),;\s]*$)`)
	sectionHeader = regexp.MustCompile(`^\[([a-z][a-z_. -]{0,30})\]$`)
)

// Parse returns the entries of text, in order.
func Parse(text []byte) []Entry {
	if entries, ok := parseJSON(text); ok {
		return entries
	}
	var entries []Entry
	var scopes scopeStack
	lines := textfile.SplitLines(text)
	for len(lines) > 0 && Trim(lines[len(lines)-1]) == "" {
		lines = lines[:len(lines)-1]
	}
	neverClosed := map[unclosedQuoteError]bool{} // avoids searching again for a quote that no later line has
	for i := 0; i < len(lines); i++ {
		line := Trim(lines[i])
		header := sectionHeader.FindStringSubmatch(line)
		if header != nil && i+1 < len(lines) { // on the last line, it is a value in brackets
			scopes = []scope{{path: header[1], indent: -1}}
			continue
		}
		if ignoredLine.MatchString(line) {
			continue
		}
		e := parseLine(line)
		e.Line, e.Text = i+1, line
		indent := len(lines[i]) - len(strings.TrimLeft(lines[i], " \t"))
		e.Scope = scopes.enter(e, indent)
		quote, isOpen := errors.AsType[unclosedQuoteError](e.Err)
		if isOpen && !neverClosed[quote] {
			next := slices.IndexFunc(lines[i+1:], func(line string) bool { return strings.Contains(line, string(quote)) })
			neverClosed[quote] = next < 0
			if next >= 0 && strings.Count(lines[i+1+next], string(quote)) == 1 {
				i += 1 + next // skip the other lines of a multi-line value
			}
		}
		entries = append(entries, e)
	}
	return entries
}

// Trim removes whitespace from both ends of text, along with the invisible characters that web
// pages and chat programs add to copied text.
func Trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

// A scope is a name with no value, which contains the lines indented below it.
type scope struct {
	path   string // the names of the enclosing scopes and of this one, joined by dots
	indent int
}

type scopeStack []scope

// enter returns the path of the entry's scope. If the entry starts a scope, enter pushes that.
func (s *scopeStack) enter(e Entry, indent int) string {
	for len(*s) > 0 && (*s)[len(*s)-1].indent >= indent {
		*s = (*s)[:len(*s)-1]
	}
	var path string
	if len(*s) > 0 {
		path = (*s)[len(*s)-1].path
	}
	if e.Name != "" && e.Value == "" {
		*s = append(*s, scope{joinScope(path, e.Name), indent})
	}
	return path
}

// truncateShared keeps the end of a name that many entries share. Without the limit, the entries
// of a file could be quadratic in its size.
func truncateShared(name string) string {
	const maxLength = 256
	return name[max(len(name)-maxLength, 0):]
}

func joinScope(outer, name string) string {
	if outer == "" {
		return truncateShared(name)
	}
	return truncateShared(outer + "." + name)
}
