package cli

// The functions in this file escape control characters, so that text from a request cannot send
// escape sequences to the terminal.

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
	"unicode/utf8"

	"example.com/hookgate/internal/platform/pretty"
	"example.com/hookgate/internal/platform/printable"
)

const (
	// These limits keep a large body from flooding the terminal.
	maxTextBytes = 64 << 10
	maxHexBytes  = 256

	progressInterval = 2 * time.Second
)

// printLine prints a command's result to standard output.
func printLine(format string, args ...any) {
	fmt.Println(printable.Lines(fmt.Sprintf(format, args...)))
}

// printNote prints to standard error, so that the text stays out of piped output.
func printNote(format string, args ...any) {
	fmt.Fprintln(os.Stderr, printable.Lines(fmt.Sprintf(format, args...)))
}

func printWarning(format string, args ...any) { printNote("Warning: "+format, args...) }

func printWarnings(warnings []string) {
	for _, warning := range warnings {
		printWarning("%s.", warning)
	}
}

func printJSON(value any) error {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := fmt.Print(printable.JSON(text.String()))
	return err
}

// printResult prints value as JSON if --json was given, and otherwise prints the table.
func (p *program) printResult(value any, rows table) error {
	if p.json {
		return printJSON(value)
	}
	return rows.print()
}

// printBody writes the exact bytes to a file or a pipe, and escaped text to a terminal.
func printBody(body []byte) error {
	if isTerminal(os.Stdout) {
		printLine("%s", body)
		return nil
	}
	_, err := os.Stdout.Write(body)
	return err
}

// A table is a list of rows that are printed in aligned columns.
type table [][]string

func (t *table) add(cells ...string) { *t = append(*t, cells) }

func (t table) String() string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range t {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = printable.Line(cell)
		}
		fmt.Fprintln(w, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
	}
	_ = w.Flush() // Writing to a strings.Builder cannot fail.
	return text.String()
}

func (t table) print() error {
	_, err := fmt.Print(t)
	return err
}

func (t table) dropColumn(heading string) {
	column := slices.Index(t[0], heading)
	for i, row := range t {
		t[i] = slices.Delete(row, column, column+1)
	}
}

func orDash(cell string) string { return cmp.Or(cell, "-") }

// formatTime returns the local time, in a format that --since and --until accept.
func formatTime(t time.Time) string { return t.Local().Format(time.RFC3339) }

// formatBody returns a body as text for printLine. JSON is indented without being decoded, so its
// numbers and key order are unchanged. If the body is binary or too long, the text ends with hint,
// which should tell the user how to get the exact bytes.
func formatBody(body []byte, hint string) string {
	if !utf8.Valid(body) {
		return hex.Dump(body[:min(len(body), maxHexBytes)]) + "(It is not text: " + hint + ".)"
	}
	tokens, truncated := pretty.JSON(body, maxTextBytes)
	var text strings.Builder
	for _, token := range tokens {
		text.WriteString(printable.JSON(token.Text))
	}
	if tokens == nil { // The body is not JSON.
		truncated = len(body) > maxTextBytes
		text.WriteString(strings.ToValidUTF8(string(body[:min(len(body), maxTextBytes)]), ""))
	}
	if truncated {
		text.WriteString("\n(It is cut here: " + hint + ".)")
	}
	return text.String()
}

// newProgressPrinter returns a function that prints a count of events at most once per interval.
func newProgressPrinter() func(count int) {
	lastPrinted := time.Now()
	return func(count int) {
		if time.Since(lastPrinted) > progressInterval {
			printNote("%d events so far...", count)
			lastPrinted = time.Now()
		}
	}
}
