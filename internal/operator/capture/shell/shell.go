// Package shell splits a command line into words as bash, cmd or PowerShell would. It runs
// nothing, and refuses text whose meaning depends on a variable or on another command's output.
// Start at [Guess] and [Dialect.Split].
package shell

import (
	"regexp"
	"strings"
)

// A Command is a program and its arguments. It is never empty.
type Command []string

// A Pipeline is a list of commands joined by "|". It is never empty.
type Pipeline []Command

// A Dialect is the quoting rules of one shell.
type Dialect struct {
	Name         string
	continuation *regexp.Regexp        // joins a line to the next
	readWord     func(*scanner) string // must consume at least one byte
}

// lineEnd matches what follows a continuation character. Unlike a shell, it allows the spaces and
// blank lines that copying and pasting leaves there.
const lineEnd = `[ \t]*(?:\n\s*|$)`

var (
	bash          = Dialect{"bash", regexp.MustCompile(`^\\` + lineEnd), bashWord}
	cmd           = Dialect{"cmd", regexp.MustCompile(`^\^` + lineEnd), cmdWord}
	browserCmd    = Dialect{"cmd, as a browser writes it", regexp.MustCompile(`^\^` + lineEnd), browserCmdWord}
	powerShell    = Dialect{"PowerShell", regexp.MustCompile("^`" + lineEnd), powerShellWord}
	oldPowerShell = Dialect{"Windows PowerShell 5", regexp.MustCompile("^`" + lineEnd), oldPowerShellWord}

	// Dialects lists every dialect.
	Dialects = []Dialect{bash, cmd, browserCmd, powerShell, oldPowerShell}

	// dialectClue matches syntax that only one shell uses. It also matches a whole single-quoted
	// string, so that the string's content is not mistaken for a clue.
	dialectClue  = regexp.MustCompile("\\$'|'[^']*'|[ \t][\\\\^`][ \t]*\n|[ \t\\\\]\\^\"|`\"|[{\\[]\"\"\\w")
	exeProgram   = regexp.MustCompile(`(?i)^\s*(?:&\s*)?\S+\.exe\s`)
	singleQuoted = regexp.MustCompile(`^[^"]*'|\s'[{\[]`)
)

// Guess returns the dialect that script is most likely written in.
func Guess(script string) Dialect {
	for _, match := range dialectClue.FindAllString(script, -1) {
		clue := strings.TrimSpace(match)
		switch {
		case clue[0] == '\'': // a single-quoted string is no clue
		case clue == `\`, clue == "$'":
			return bash
		case clue[0] == '`':
			return powerShell
		case strings.Contains(script, `^"`):
			return browserCmd
		default:
			return cmd
		}
	}
	switch {
	case !exeProgram.MatchString(script):
		return bash
	case singleQuoted.MatchString(script):
		return powerShell
	}
	return cmd
}

var (
	spaceOrComment = regexp.MustCompile(`^(?:[ \t\x{a0}]+|#[^\n]*)`)
	operator       = regexp.MustCompile(`^(?:&&|\|\||[;&\n]|\|\s*)`) // ends a command
	outputRedirect = regexp.MustCompile(`^[\d&]?>>?(?:&\d|[ \t]*[^\s|;&]+)`)
)

// Split returns the pipelines in script, whose lines must end in LF.
func (d Dialect) Split(script string) ([]Pipeline, error) {
	s := &scanner{script: script, rest: script}
	var pipelines []Pipeline
	var pipeline Pipeline
	for !s.done() {
		command := d.readCommand(s)
		if command != nil {
			pipeline = append(pipeline, command)
		}
		isPipe := strings.TrimSpace(s.read(operator)) == "|"
		if pipeline != nil && (!isPipe || s.done()) {
			pipelines = append(pipelines, pipeline)
			pipeline = nil
		}
	}
	return pipelines, s.err
}

// readCommand reads words up to the next operator.
func (d Dialect) readCommand(s *scanner) (command Command) {
	for !s.done() {
		switch {
		case s.skip(spaceOrComment), s.skip(d.continuation), s.skip(outputRedirect):
		case s.at(";", "&", "\n", "|"):
			return command
		case s.at("<"):
			s.fail("reads from a file or a here-document: put the text in the command, in single quotes")
		case s.at("‘", "’", "“", "”", "–", "—"): // what a word processor makes of a quote or of "--"
			s.fail("has a typographic quote or dash: copy the command as plain text")
		default:
			command = append(command, d.readWord(s))
			if s.at("&") && !s.at("&&", "& ", "&\n") {
				s.fail("has an & outside quotes, where a shell ends the command: quote that word")
			}
		}
	}
	return command
}
