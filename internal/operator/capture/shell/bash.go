package shell

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
)

var bashExpansion = regexp.MustCompile("^(?:`|\\$[\\w{(@*#?$!-])")

func bashWord(s *scanner) string {
	return s.readParts(func() string {
		switch {
		case s.take("'"):
			return s.readQuoted("'", s.take, s.next)
		case s.take("$'"):
			return s.readQuoted("'", s.take, s.ansiChar)
		case s.take(`"`), s.take(`$"`):
			return s.readQuoted(`"`, s.take, s.bashChar)
		case !s.at("\\\n") && s.take(`\`): // outside quotes, a backslash escapes any character
			return s.next()
		}
		return s.bashChar()
	})
}

// bashChar reads a character inside double quotes, where a backslash escapes only a few.
func (s *scanner) bashChar() string {
	switch {
	case s.take("\\\n"):
		return ""
	case s.at(`\"`, `\\`, `\$`, "\\`"):
		s.take(`\`)
	case bashExpansion.MatchString(s.rest):
		s.fail(usesVariable)
	}
	return s.next()
}

var (
	// ansiEscape matches an escape in $'...'. Browsers write a character above U+FFFF as a pair of
	// UTF-16 surrogates, so such a pair counts as one escape.
	ansiEscape = regexp.MustCompile(`^\\(?:u[dD][89abAB][[:xdigit:]]{2}\\u[[:xdigit:]]{4}|` +
		`u[[:xdigit:]]{1,4}|U[[:xdigit:]]{1,8}|x[[:xdigit:]]{1,2}|[0-7]{1,3}|[abeEfnrtv\\'"?])`)
	// controlChars maps an escaped letter to its meaning, in both bash and PowerShell.
	controlChars = map[string]string{
		"a": "\a", "b": "\b", "e": "\x1b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v",
	}
)

// ansiChar reads a character inside $'...', which has the escapes of C.
func (s *scanner) ansiChar() string {
	escape := strings.TrimPrefix(s.read(ansiEscape), `\`)
	high, low, isPair := strings.Cut(escape, `\u`)
	switch {
	case escape == "":
		return s.next()
	case isPair:
		return string(utf16.DecodeRune(parseCode(high[1:], 16), parseCode(low, 16)))
	case escape[0] == 'u', escape[0] == 'U':
		return string(parseCode(escape[1:], 16))
	case escape[0] == 'x':
		return string([]byte{byte(parseCode(escape[1:], 16))})
	case '0' <= escape[0] && escape[0] <= '7':
		return string([]byte{byte(parseCode(escape, 8))})
	}
	return cmp.Or(controlChars[strings.ToLower(escape)], escape)
}

// parseCode parses the digits of a character code, which a pattern has already checked.
func parseCode(digits string, base int) rune {
	code, _ := strconv.ParseInt(digits, base, 32)
	return rune(code)
}
