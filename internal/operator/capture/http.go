package capture

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	requestLine = regexp.MustCompile(`^\s*[A-Za-z-]+[ \t]+[^\s{"]*/\S*(?:[ \t]+[^\s{]+)?[ \t]*(?:[\r\n]|$)`)
	headerLine  = regexp.MustCompile(`(?s)^\s*(:?[^:]+):(.*)`)
	blankLine   = regexp.MustCompile(`\r?\n[ \t]*\r?\n`)
	// responseStart matches a status line, with or without a "Response" heading above it.
	responseStart = regexp.MustCompile(`(?i:\n[^\w\n]*response\W*)?HTTP/[\d.]+ \d{3}[\w -]*(?:\r?\n|$)`)
	chunkSize     = regexp.MustCompile(`^([[:xdigit:]]{1,7})[ \t]*(?:;[^\r\n]*)?(?:\r?\n|$)`)
	chunkEnd      = regexp.MustCompile(`^[ \t]*\r?\n`)
)

// readHTTP reads a raw HTTP request, which an editor may have changed. The end of the body comes
// from its chunks, or else from Content-Length, or else is guessed.
func readHTTP(text []byte) (Capture, error) {
	c, err := parseHTTP(text)
	if err != nil {
		return c, err
	}
	variants := undoSaving(c.Body)
	if c.addUnchunked(variants...) {
		return c, nil
	}
	if length, ok := c.contentLength(); ok {
		for _, v := range variants {
			c.addVariants(fitToLength(v, length)...)
		}
		if c.variants != nil {
			return c, nil
		}
		c.noteWrongLength()
	}
	for _, v := range variants {
		c.addVariants(endingVariants(v)...)
	}
	return c, nil
}

// parseHTTP is more lenient than net/http, because editors and tools write "HTTP/2", change line
// ends and omit Content-Length. The body is everything after the headers.
func parseHTTP(text []byte) (Capture, error) {
	head := bytes.TrimLeft(text, whitespace)
	var body []byte
	gap := blankLine.FindIndex(head)
	if gap != nil {
		head, body = head[:gap[0]], head[gap[1]:]
	}
	lines := strings.Split(strings.TrimRight(string(head), whitespace), "\n")
	words := strings.Fields(lines[0])
	switch {
	case strings.Contains(strings.TrimSpace(lines[0]), "\r"):
		return Capture{}, errors.New("the lines end in CR alone: save the file with LF or CRLF")
	case len(words) < 2:
		return Capture{}, fmt.Errorf("line %d has no method and URL", firstLine(text))
	}

	c := newCapture(words[0])
	c.Body = body
	for i, line := range lines[1:] {
		header := headerLine.FindStringSubmatch(line)
		if header == nil || jsonStart.MatchString(line) {
			const format = "line %d is not a header: put each on one line, and a blank line before the body"
			return c, fmt.Errorf(format, firstLine(text)+1+i)
		}
		c.addHeader(header[1], header[2])
	}
	return c, c.setURL(words[1])
}

// undoSaving returns the possible originals of body, in case a response was pasted below it, or an
// editor converted its line ends or its encoding.
func undoSaving(body []byte) []bodyVariant {
	whole := bodyVariant{body: body}
	cut := whole
	response := responseStart.FindIndex(body)
	if response != nil {
		cut = whole.derive(body[:response[0]], "The response below the request is no part of its body.")
	}
	return slices.Concat(lineEndVariants(cut), lineEndVariants(fromWindows1252(cut)),
		lineEndVariants(whole), lineEndVariants(fromWindows1252(whole)))
}

// fitToLength returns v at the given length, or nothing if the difference is more than the
// whitespace that an editor adds or trims at the end of a file.
func fitToLength(v bodyVariant, length int) []bodyVariant {
	const lost = "The body lost its final newline when the capture was saved, as Content-Length suggests."
	switch {
	case length == len(v.body)+1 && !bytes.HasSuffix(v.body, lf):
		return []bodyVariant{v.derive(slices.Concat(v.body, lf), lost)}
	case length > len(v.body), len(bytes.Trim(v.body[length:], whitespace)) > 0:
		return nil
	}
	return []bodyVariant{{v.body[:length], v.assumptions}}
}

// endingVariants returns v with different amounts of its trailing whitespace. The trimmed body
// comes first, because editors add a final newline more often than senders do.
func endingVariants(v bodyVariant) []bodyVariant {
	const gained = "The body gained a final newline or blank space when the capture was saved."
	const maxKept = 4 // bytes: enough for the sender's own newline, and few enough for a short list
	trimmed := bytes.TrimRight(v.body, whitespace)
	variants := []bodyVariant{v.derive(trimmed, gained), v}
	for end := len(trimmed) + 1; end < len(v.body) && end <= len(trimmed)+maxKept; end++ {
		variants = append(variants, v.derive(v.body[:end], gained))
	}
	return variants
}

// addUnchunked decodes and adds the variants that are validly chunked, and reports whether there
// were any. It does nothing unless Transfer-Encoding is chunked.
func (c *Capture) addUnchunked(variants ...bodyVariant) bool {
	if !strings.Contains(strings.ToLower(strings.Join(c.Header.Values("Transfer-Encoding"), ",")), "chunked") {
		return false
	}
	for _, v := range variants {
		if body, ok := joinChunks(v.body); ok {
			c.addVariants(bodyVariant{body, v.assumptions})
		}
	}
	if c.variants != nil {
		return true
	}
	// Most tools join the chunks and keep the header.
	c.assume("The body's chunks are already joined, though Transfer-Encoding says chunked.")
	sizeLine := chunkSize.Find(c.Body)
	if sizeLine != nil && len(sizeLine) < len(c.Body) {
		c.Note = "The body starts like a chunk, and its chunks do not add up. The capture may be cut short or edited."
	}
	return false
}

// joinChunks decodes a chunked body. Unlike net/http, it accepts LF in place of CRLF.
func joinChunks(text []byte) (body []byte, ok bool) {
	for {
		line := chunkSize.FindSubmatch(text)
		if line == nil {
			return nil, false
		}
		size, _ := strconv.ParseInt(string(line[1]), 16, 0) // seven digits cannot overflow
		if size == 0 {
			return body, true
		}
		text = text[len(line[0]):]
		if int(size) > len(text) || !chunkEnd.Match(text[size:]) {
			return nil, false
		}
		body = append(body, text[:size]...)
		text = bytes.TrimLeft(text[size:], whitespace)
	}
}
