// Package printable escapes untrusted text, so that it cannot send control sequences to a terminal.
package printable

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
)

// restoreQuotes undoes the two escapes of [strconv.Quote] that are for visible characters.
var restoreQuotes = strings.NewReplacer(`\"`, `"`, `\\`, `\`)

// Line escapes every character of text that is neither visible nor a space.
func Line(text string) string {
	quoted := strconv.Quote(text)
	return restoreQuotes.Replace(quoted[1 : len(quoted)-1])
}

// Lines is like [Line], but keeps line breaks.
func Lines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = Line(line)
	}
	return strings.Join(lines, "\n")
}

// JSON is like [Lines], but uses JSON's escapes, so that JSON text keeps its meaning.
func JSON(text string) string {
	var b strings.Builder
	for _, r := range text {
		if strconv.IsPrint(r) || r == '\n' {
			b.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&b, `\u%04x`, unit)
		}
	}
	return b.String()
}
