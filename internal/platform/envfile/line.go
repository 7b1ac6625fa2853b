package envfile

import (
	"errors"
	"regexp"
	"strings"
	"unicode/utf8"
)

const (
	keyword = `(?:export|set(?:x|env)?(?:\s+-\w+)?|declare\s+-x|readonly|env|` +
		`const|let|var|val|final|static|private|public|string|-)\s+`
	identifier = `[A-Za-z_][\w.-]*`
)

var (
	// assignment has four groups: the text before the name, the name, the operator and the value.
	assignment = regexp.MustCompile(`(?s)^((?i:(?:` + keyword + `)*` +
		`(?:\$env:|\$|(?:os\.environ|process\.env|ENV)\[)?)["']?)(` + identifier + `(?: [A-Za-z]+){0,4})["']?\]?` +
		`(?:\s*:\s*str(?:ing)?\b)?([\s\p{Zs}]*(?::=|=>|=|:)[\s\p{Zs}]*)(.*)$`)
	// quotedAssignment matches "NAME=value" in one pair of quotes, as in cmd or a YAML list.
	quotedAssignment = regexp.MustCompile(`^(?i:set|-)\s+"(` + identifier + `)=([^"]*)"$`)
	// spacedAssignment matches the commands that separate the name and the value with a space.
	spacedAssignment = regexp.MustCompile(`^(?i:setx|setenv|set\s+-\w+)\s+(` + identifier + `)\s+([^=\s].*)$`)

	secretName   = regexp.MustCompile(`(?i)(^|[_. -])(key|secret|token)$`)
	variableName = regexp.MustCompile(`^[A-Z][A-Z0-9]*(_[A-Z0-9]+)+$`)

	comment    = regexp.MustCompile(`[\s\p{Zs}]+(#|//\s).*$`)
	afterQuote = regexp.MustCompile(`^[\s\p{Zs}\p{Cf}]*[,;]?([\s\p{Zs}]+(#|//).*)?$`)

	closingQuotes = map[rune]string{
		'"': `"`, '\'': "'", '`': "`", '“': "”", '”': "”", '„': "“", '‘': "’", '’': "’", '«': "»",
	}
)

// The reasons that a value may be wrong.
var (
	errExpansion = errors.New("has a $ or a backslash, which programs read in different ways: " +
		"put the value in single quotes")
	errTrailingText = errors.New("has more text after the closing quote")
)

// An unclosedQuoteError is the closing quote that is missing from a line.
type unclosedQuoteError string

func (unclosedQuoteError) Error() string {
	return "has an open quote, or a value that runs over several lines"
}

func parseLine(line string) Entry {
	match := quotedAssignment.FindStringSubmatch(line)
	if match != nil {
		return Entry{Name: match[1], Value: Trim(match[2]), Quoted: true, Declared: true}
	}
	match = spacedAssignment.FindStringSubmatch(line)
	if match != nil {
		return parseValue(Entry{Name: match[1], Declared: true}, match[2])
	}
	match = assignment.FindStringSubmatch(line)
	if match == nil {
		return parseValue(Entry{}, line)
	}

	prefix, name, operator, value := match[1], match[2], match[3], match[4]
	isCodeOperator := len(operator) > 1 && operator[0] != '=' && !strings.HasPrefix(operator, ": ") // such as " = "
	declared := len(prefix) > 1 || isCodeOperator || secretName.MatchString(name)

	// Each of these looks like an assignment, but is a single value.
	quote := strings.TrimLeft(prefix, "$")
	isQuotedLine := (quote == `"` || quote == "'") && !strings.HasPrefix(line, prefix+name+quote)
	startsWithDollar := prefix == "$" && !strings.ContainsAny(value, `"'`) // PHP and Perl would quote the value
	isURLLike := operator == ":" && value != "" && !strings.ContainsAny(value[:1], `"'`)
	isBase64 := operator[0] == '=' && isPadding(operator+value) && !variableName.MatchString(name)
	if isQuotedLine || startsWithDollar || !declared && (isURLLike || isBase64) {
		return parseValue(Entry{}, line)
	}
	space := operator[len(strings.TrimRight(operator, " \t")):] // kept, because " #" starts a comment
	return parseValue(Entry{Name: name, Declared: declared}, space+value)
}

// isPadding reports whether text is only Base64 padding, as opposed to "=" and a value.
func isPadding(text string) bool {
	return strings.Trim(comment.ReplaceAllString(text, ""), "=,;") == ""
}

// parseValue sets the value of e from text, which may be in quotes and end in a comment.
func parseValue(e Entry, text string) Entry {
	first, size := utf8.DecodeRuneInString(Trim(text))
	mark, quoted := closingQuotes[first]
	if !quoted {
		e.Value = Trim(comment.ReplaceAllString(text, ""))
		if e.Value == "{" {
			e.Value = "" // the line opens a scope
		}
		if e.Name != "" && strings.ContainsAny(e.Value, `$\`) {
			e.Err = errExpansion
		}
		return e
	}

	value, after, closed := strings.Cut(Trim(text)[size:], mark)
	e.Value = Trim(value)
	e.Quoted = true
	switch {
	case !closed:
		e.Err = unclosedQuoteError(mark)
	case !afterQuote.MatchString(after):
		e.Err = errTrailingText
	case e.Name != "" && mark != "'" && strings.ContainsAny(value, `$\`):
		e.Err = errExpansion
	}
	return e
}
