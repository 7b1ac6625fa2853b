package gunzip

import (
	"bytes"
	"compress/gzip"
	"errors"
	"testing"
)

func TestUnpack(t *testing.T) {
	const text = "0123456789"
	var buffer bytes.Buffer
	w := gzip.NewWriter(&buffer)
	if _, err := w.Write([]byte(text)); err != nil || w.Close() != nil {
		t.Fatal("cannot compress the text")
	}
	packed := buffer.Bytes()
	if !IsPacked(packed) || IsPacked([]byte(text)) || IsPacked(packed[:1]) {
		t.Error("IsPacked does not distinguish gzip from other data")
	}

	for name, test := range map[string]struct {
		data  []byte
		limit int
		want  string
		err   error
	}{
		"at the limit":  {packed, 10, text, nil},
		"one byte over": {packed, 9, "", ErrTooLarge},
		"truncated":     {packed[:len(packed)-1], 10, "", ErrDamaged},
		"not gzip":      {[]byte(text), 10, "", ErrDamaged},
	} {
		if got, err := Unpack(test.data, test.limit); string(got) != test.want || !errors.Is(err, test.err) {
			t.Errorf("%s: got %q, %v, want %q, %v", name, got, err, test.want, test.err)
		}
	}
}
