package shell

import (
	"cmp"
	"regexp"
	"strings"
)

var (
	cmdVariable = regexp.MustCompile(`^%[A-Za-z_]\w+%`)
	// percentEscape matches an escape in a URL or a form, which can look like a cmd variable.
	percentEscape      = regexp.MustCompile(`^%[[:xdigit:]]{2}`)
	backslashes        = regexp.MustCompile(`^\\+"?`)
	powerShellVariable = regexp.MustCompile(`^\$[\w{(]`)
	powerShellUnicode  = regexp.MustCompile("^`u\\{[[:xdigit:]]{1,6}\\}")
)

// A caretRule says where a caret escapes the next character.
type caretRule int

const (
	caretsOutsideQuotes caretRule = iota
	caretsEverywhere
)

func cmdWord(s *scanner) string { return unquoteArgument(s.removeCarets(caretsOutsideQuotes)) }

// browserCmdWord reads a word as a browser's "Copy as cURL (cmd)" means it. Browsers double every
// backslash and write carets inside quotes, although Windows would pass both on to the program.
func browserCmdWord(s *scanner) string {
	word := s.removeCarets(caretsEverywhere)
	if len(word) >= 2 && word[0] == '"' && word[len(word)-1] == '"' {
		word = word[1 : len(word)-1]
	}
	return strings.NewReplacer(`\\`, `\`, `\"`, `"`, `""`, `"`, `"`, "").Replace(word)
}

// removeCarets reads a word as cmd passes it to a program: without carets, but with its quotes.
// Quotes are tracked twice, because cmd ignores ^" and the program ignores \".
func (s *scanner) removeCarets(rule caretRule) string {
	var word strings.Builder
	var cmdQuoted, programQuoted, escaped bool
	start := s.rest
	for s.rest == start || programQuoted || !s.atWordEnd() {
		switch {
		case s.done():
			s.rest = start // report the line where the word starts
			s.fail(unclosedQuote)
			return ""
		case cmdVariable.MatchString(s.rest) && !percentEscape.MatchString(s.rest):
			s.fail(usesVariable)
		case s.at(`"`):
			cmdQuoted = !cmdQuoted
		case !programQuoted && s.rest != start && s.at("^\n "):
			return word.String()
		case s.take("^\n"): // the next character is literal, so a blank line makes a newline
		case rule == caretsEverywhere || !cmdQuoted:
			s.take("^")
		}
		char := s.next()
		if char == `"` && !escaped {
			programQuoted = !programQuoted
		}
		escaped = char == `\` && !escaped
		word.WriteString(char)
	}
	return word.String()
}

// unquoteArgument removes quotes as the C runtime does when a Windows program splits its command
// line. Backslashes are special only before a quote.
func unquoteArgument(text string) string {
	var word strings.Builder
	var quoted bool
	s := &scanner{rest: text}
	for !s.done() {
		run, beforeQuote := strings.CutSuffix(s.read(backslashes), `"`)
		switch {
		case beforeQuote && len(run)%2 == 1:
			word.WriteString(run[:len(run)/2] + `"`)
		case beforeQuote:
			word.WriteString(run[:len(run)/2])
			quoted = !quoted
		case run != "":
			word.WriteString(run)
		case quoted && s.take(`""`):
			word.WriteByte('"')
		case s.take(`"`):
			quoted = !quoted
		default:
			word.WriteString(s.next())
		}
	}
	return word.String()
}

func powerShellWord(s *scanner) string {
	// A doubled quote does not close a string. Its second half is read as an ordinary character.
	takeClosingQuote := func(quote string) bool { return s.take(quote) && !s.at(quote) }
	return s.readParts(func() string {
		switch {
		case s.take("'"):
			return s.readQuoted("'", takeClosingQuote, s.next)
		case s.take(`"`):
			return s.readQuoted(`"`, takeClosingQuote, s.powerShellChar)
		case s.at("@'\n", "@\"\n"):
			s.fail("starts a here-string: put the text in single quotes")
		}
		return s.powerShellChar()
	})
}

// oldPowerShellWord is for versions before 7.3. They pass a word's inner quotes to the program
// unescaped, so their users write \" for a quote.
func oldPowerShellWord(s *scanner) string { return unquoteArgument(powerShellWord(s)) }

// powerShellChar reads a character outside single quotes, where a backtick starts an escape.
func (s *scanner) powerShellChar() string {
	unicodeEscape := s.read(powerShellUnicode)
	switch {
	case unicodeEscape != "":
		return string(parseCode(strings.Trim(unicodeEscape, "`u{}"), 16))
	case s.take("`0"):
		return "\x00"
	case s.take("`"):
		char := s.next()
		return cmp.Or(controlChars[char], char)
	case powerShellVariable.MatchString(s.rest):
		s.fail(usesVariable)
	}
	return s.next()
}
