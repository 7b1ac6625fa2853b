package search

import (
	"bytes"
	"compress/gzip"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"example.com/hookgate/pkg/event"
)

const (
	maxUnpacked  = 32 << 20 // limits the time that a small gzip body can cost
	chunkSize    = 64 << 10 // how much of a body is searched at a time
	maxJSONDepth = 2        // allows for JSON inside a JSON string, as in an SNS message
	maxEscaped   = 32       // an upper bound on the bytes that nested escapes make of one byte
)

// bodyContains searches the body for text, ignoring case, both as sent and with form and JSON
// escapes decoded. It streams gzip instead of calling gunzip.Unpack, so that concurrent searches
// hold only one chunk each, and the start of a damaged or oversized body is still searched.
func bodyContains(e event.Event, text string) bool {
	var body io.Reader = bytes.NewReader(e.Body)
	if unpacked, err := gzip.NewReader(bytes.NewReader(e.Body)); err == nil {
		body = io.LimitReader(unpacked, maxUnpacked)
	}
	isForm := strings.Contains(strings.ToLower(e.Headers["content-type"]), "urlencoded")
	wanted := bytes.ToLower([]byte(text))

	overlap := maxEscaped * len(text) // chunks overlap, so that a match can span two
	chunk := make([]byte, chunkSize+overlap)
	form, scratch := make([]byte, 0, len(chunk)), make([]byte, 0, len(chunk)) // reused for each chunk

	kept := 0 // the length of the overlap at the start of chunk
	for {
		n, err := io.ReadFull(body, chunk[kept:])
		filled := chunk[:kept+n]
		if isForm {
			form = appendUnescapedForm(form[:0], filled)
		}
		if chunkContains(filled, wanted, scratch) || chunkContains(form, wanted, scratch) {
			return true
		}
		if err != nil { // the end of the body, or a damaged part of its gzip
			return false
		}
		kept = copy(chunk, chunk[chunkSize:])
	}
}

// chunkContains searches chunk as it is, and again after decoding each level of JSON escapes into
// scratch. The wanted text must be in lower case.
func chunkContains(chunk, wanted, scratch []byte) bool {
	for depth := 0; ; depth++ {
		if bytes.Contains(bytes.ToLower(chunk), wanted) {
			return true
		}
		if depth == maxJSONDepth || bytes.IndexByte(chunk, '\\') < 0 {
			return false
		}
		chunk = appendUnescapedJSON(scratch[:0], chunk) // safe in place, because the text only shrinks
	}
}

// appendUnescapedForm decodes form escapes. Unlike net/url, it keeps invalid ones as they are.
func appendUnescapedForm(out, text []byte) []byte {
	for len(text) > 0 {
		b, size := text[0], 1
		if b == '+' {
			b = ' '
		} else if value, ok := hexAfter(text, "%", 2); ok {
			b, size = byte(value), len("%00")
		}
		out = append(out, b)
		text = text[size:]
	}
	return out
}

// appendUnescapedJSON decodes JSON escapes, and keeps invalid ones as they are. Unlike
// encoding/json, it works on any part of a document.
func appendUnescapedJSON(out, text []byte) []byte {
	for len(text) > 0 {
		r, size := decodeJSONEscape(text)
		if size > 0 {
			out = utf8.AppendRune(out, r)
			text = text[size:]
		} else {
			out = append(out, text[0])
			text = text[1:]
		}
	}
	return out
}

// decodeJSONEscape decodes the escape at the start of text. The size is 0 if there is none.
func decodeJSONEscape(text []byte) (r rune, size int) {
	const letters, meanings, unitSize = `"\/bfnrt`, "\"\\/\b\f\n\r\t", len(`\u0000`)
	if len(text) < 2 || text[0] != '\\' {
		return 0, 0
	}
	i := strings.IndexByte(letters, text[1])
	if i >= 0 {
		return rune(meanings[i]), 2
	}
	first, ok := hexAfter(text, `\u`, 4)
	if !ok {
		return 0, 0
	}
	second, _ := hexAfter(text[unitSize:], `\u`, 4)
	pair := utf16.DecodeRune(first, second)
	if pair != utf8.RuneError {
		return pair, 2 * unitSize
	}
	return first, unitSize
}

// hexAfter parses the hex digits that follow prefix at the start of text.
func hexAfter(text []byte, prefix string, digits int) (value rune, ok bool) {
	rest, ok := bytes.CutPrefix(text, []byte(prefix))
	if !ok || len(rest) < digits {
		return 0, false
	}
	code, err := strconv.ParseUint(string(rest[:digits]), 16, 16)
	return rune(code), err == nil
}
