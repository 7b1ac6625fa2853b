// Package gunzip unpacks gzip data up to a limit, since a small body can unpack to gigabytes.
package gunzip

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
)

// The errors of [Unpack].
var (
	ErrDamaged  = errors.New("its gzip is damaged")
	ErrTooLarge = errors.New("it is too large once it is unpacked")
)

// IsPacked reports whether data starts with gzip's magic number.
func IsPacked(data []byte) bool { return bytes.HasPrefix(data, []byte{0x1f, 0x8b}) }

// Unpack decompresses data. It returns [ErrTooLarge] as soon as the output exceeds limit bytes, and
// [ErrDamaged] if data is not valid gzip.
func Unpack(data []byte, limit int) ([]byte, error) {
	reader, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, ErrDamaged
	}
	unpacked, err := io.ReadAll(io.LimitReader(reader, int64(limit)+1))
	switch {
	case len(unpacked) > limit:
		return nil, ErrTooLarge
	case err != nil:
		return nil, ErrDamaged
	}
	return unpacked, nil
}
