package shell

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Problems that every dialect reports.
const (
	unclosedQuote = "opens a quote that never closes: the command may be cut short"
	usesVariable  = "uses a variable or a command's output, which the capture does not hold: put the value there"
)

// A scanner reads a script. The first failure sets err and ends the scan, so callers check for
// an error only once, at the end.
type scanner struct {
	script string
	rest   string // the part of the script that has not been consumed
	err    error
}

func (s *scanner) done() bool { return s.rest == "" }

// fail records a problem on the current line, unless there is an earlier one.
func (s *scanner) fail(problem string) {
	line := 1 + strings.Count(s.script, "\n") - strings.Count(s.rest, "\n")
	s.err = cmp.Or(s.err, fmt.Errorf("line %d %s", line, problem))
	s.rest = ""
}

// at reports whether any of the prefixes comes next.
func (s *scanner) at(prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(s.rest, prefix) })
}

// atWordEnd reports whether an unquoted word ends here.
func (s *scanner) atWordEnd() bool {
	return s.done() || s.at(" ", "\t", "\n", "\u00a0", "|", "&", "<")
}

// next consumes and returns one byte, or "" at the end.
func (s *scanner) next() string {
	char := s.rest[:min(1, len(s.rest))]
	s.take(char)
	return char
}

// take consumes prefix if it comes next, and reports whether it did.
func (s *scanner) take(prefix string) (ok bool) {
	s.rest, ok = strings.CutPrefix(s.rest, prefix)
	return ok
}

// read consumes and returns the text that an anchored pattern matches.
func (s *scanner) read(pattern *regexp.Regexp) string {
	match := pattern.FindString(s.rest)
	s.take(match)
	return match
}

func (s *scanner) skip(pattern *regexp.Regexp) bool { return s.read(pattern) != "" }

// readParts reads a word by joining its parts, each a quoted string or a single character.
func (s *scanner) readParts(readPart func() string) string {
	var word strings.Builder
	for {
		word.WriteString(readPart())
		if s.atWordEnd() || s.at(";") {
			return word.String()
		}
	}
}

// readQuoted reads a string whose opening quote has been consumed. It calls readChar until
// takeClosingQuote succeeds.
func (s *scanner) readQuoted(quote string, takeClosingQuote func(string) bool, readChar func() string) string {
	var text strings.Builder
	start := s.rest
	for !s.done() {
		if takeClosingQuote(quote) {
			return text.String()
		}
		text.WriteString(readChar())
	}
	s.rest = start // report the line of the opening quote
	s.fail(unclosedQuote)
	return ""
}
