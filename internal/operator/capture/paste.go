package capture

import (
	"bytes"
	"regexp"
	"slices"
)

var (
	// codeBlock matches a Markdown code block. Group 1 is the content of a fenced block, and group 2
	// is an indented block that starts with a request line.
	codeBlock = regexp.MustCompile("(?m)^[ \t>]*```.*\n((?s:.*?))\r?\n[ \t>]*```[ \t\r]*$|" +
		`^((?: {4}|\t)[A-Z]+ \S*/.*(?:\n(?:(?: {4}|\t).*|[ \r]*$))+)`)
	methodStart     = regexp.MustCompile(`^\s*[A-Z]+ \S*/`)
	leadingComments = regexp.MustCompile(`^(?:\s*(?:#|//).*\n)*`)
	// preamble matches the blank lines, comments and opening fence above a capture.
	preamble     = regexp.MustCompile("^(?:[ \t]*(?:(?:#|//|```)[^\r\n]*)?\r?\n)+")
	closingFence = regexp.MustCompile("\r?\n[ \t]*```\\s*$")
	lineIndent   = regexp.MustCompile(`(?m)^([ \t>]*)[^\s>]`)
)

// readPasted reads a capture that may have been pasted into a ticket, a chat or a script.
func readPasted(text []byte) ([]candidate, error) {
	// If the text starts with a request, any code block further down is part of its body.
	start := text[len(leadingComments.Find(text)):]
	if !methodStart.Match(start) && !curlStart.Match(start) && !jsonStart.Match(start) {
		found := readCodeBlocks(text)
		if len(found) > 0 {
			return found, nil
		}
	}
	above := preamble.Find(text)
	text = text[len(above):]
	if bytes.Contains(above, []byte("```")) {
		text = closingFence.ReplaceAll(text, nil)
	}
	return readIndented(keepLineNumbers(above, text))
}

// readCodeBlocks returns the requests in the code blocks of text, and ignores other blocks.
func readCodeBlocks(text []byte) (found []candidate) {
	isRequest := func(c candidate) bool { return c.Request != nil && (c.err == nil || len(c.Header) > 0) }
	for _, groups := range codeBlock.FindAllSubmatchIndex(text, -1) {
		start, end := max(groups[2], groups[4]), max(groups[3], groups[5]) // the unmatched group is at -1
		inBlock, _ := readIndented(keepLineNumbers(text[:start], text[start:end]))
		if slices.ContainsFunc(inBlock, isRequest) {
			found = append(found, inBlock...)
		}
	}
	return assumeForAll(found, "The request is in a code block, and the text around that is no part of it.")
}

// readIndented reads text after removing any indent or ">" marks that all its lines share.
func readIndented(text []byte) ([]candidate, error) {
	lines := lineIndent.FindAllSubmatch(text, -1)
	isIndentedLess := func(line [][]byte) bool { return !bytes.HasPrefix(line[1], lines[0][1]) }
	if len(lines) < 2 || len(lines[0][1]) == 0 || slices.ContainsFunc(lines, isIndentedLess) {
		return readAnyFormat(text)
	}
	// The second alternative matches a blank line, which may have only part of the indent.
	indent := regexp.MustCompile(`(?m)^(?:` + string(lines[0][1]) + `|[ \t>]+(\r?)$)`)
	found, err := readAnyFormat(indent.ReplaceAll(text, []byte("$1")))
	return assumeForAll(found, "Every line was indented or quoted after the request was captured."), err
}

// keepLineNumbers puts a blank line before text for each removed line, so that errors have the
// line numbers of the original.
func keepLineNumbers(removed, text []byte) []byte {
	return append(bytes.Repeat(lf, bytes.Count(removed, lf)), text...)
}

func assumeForAll(found []candidate, assumption string) []candidate {
	for i := range found {
		found[i].assume(assumption)
	}
	return found
}
