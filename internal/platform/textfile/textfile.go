// Package textfile reads text files with any byte-order mark or line ending, in UTF-8 or UTF-16.
// Start at [Decode].
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// ToUTF8 removes a byte-order mark, and converts UTF-16, which PowerShell writes, to UTF-8. It leaves
// invalid UTF-8 unchanged, for callers that need only some of the lines.
func ToUTF8(data []byte) ([]byte, error) {
	order := utf16Order(data)
	if order != nil {
		if len(data)%2 != 0 {
			return nil, errors.New("the text is UTF-16 and cut short: save it as UTF-8")
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		data = []byte(string(utf16.Decode(units)))
	}
	return bytes.TrimLeft(data, "\ufeff"), nil
}

// Decode converts data to UTF-8 without a byte-order mark, and refuses invalid UTF-8. It does not
// guess a legacy code page, since a wrong guess would silently change a key.
func Decode(data []byte) ([]byte, error) {
	data, err := ToUTF8(data)
	if err != nil || utf8.Valid(data) {
		return data, err
	}
	number := 1
	for line := range bytes.Lines(data) {
		if !utf8.Valid(line) {
			break
		}
		number++
	}
	return nil, fmt.Errorf("line %d is not UTF-8: save the file as UTF-8", number)
}

// SplitLines splits text into lines at LF, CRLF or CR.
func SplitLines(text []byte) []string {
	return strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)), "\n")
}

// TrimmedLines splits text into lines, and trims each of white space and of the byte-order mark
// that remains when one file is appended to another.
func TrimmedLines(text []byte) []string {
	lines := SplitLines(text)
	for i, line := range lines {
		lines[i] = strings.TrimSpace(strings.TrimLeft(line, "\ufeff"))
	}
	return lines
}

// utf16Order recognises UTF-16 by its byte-order mark, or by the zero byte of a first character in
// ASCII. It returns nil for any other text.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}
