package event_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"example.com/hookgate/pkg/event"
)

// Taken as a body, any bytes come back from a message that SQS accepts. Taken
// as a message, they open only to a body with the hash that they state.
func FuzzEnvelope(f *testing.F) {
	for _, name := range []string{"text", "binary", "s3", "empty"} {
		f.Add([]byte(sample(f, name)))
	}
	f.Add([]byte("\\\uffff\x00\xef\xbf"))
	f.Fuzz(func(t *testing.T, data []byte) {
		d := event.Delivery{Source: "s", ID: "i" + string(data), Headers: map[string]string{string(data): string(data)}}
		message, err := event.Wrap(event.Event{Delivery: d, Body: data}).Encode()
		if err != nil || strings.ContainsFunc(message, func(r rune) bool { return r < ' ' || r == 0xfffe || r == 0xffff }) {
			t.Fatalf("SQS would refuse %q, %v", message, err)
		}
		if got, err := open(message); err != nil || !bytes.Equal(got.Body, data) {
			t.Fatalf("came back as %q, %v", got.Body, err)
		}

		if got, err := open(string(data)); err == nil {
			if envelope, _ := event.Decode(data); envelope.BodySHA256 != fmt.Sprintf("%x", sha256.Sum256(got.Body)) || got.ID == "" {
				t.Fatalf("opened to %+v", got)
			}
		}
	})
}
