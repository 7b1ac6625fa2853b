package capture

import (
	"fmt"
	"strings"
	"testing"

	"example.com/hookgate/internal/platform/printable"
)

// Any input gives a complete request or an error, and no message quotes the input.
func FuzzRead(f *testing.F) {
	for _, s := range samples {
		f.Add([]byte(s.text))
	}
	for _, r := range refusals {
		f.Add([]byte(r.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Read(data, 0)
		if err == nil && (c.Request == nil || c.URL == nil || c.Header == nil) {
			t.Fatalf("the request is incomplete: %+v", c.Request)
		}
		messages := fmt.Sprint(err)
		if err == nil {
			_, assumed := c.ResolveBody(func([]byte) bool { return false })
			messages = fmt.Sprint(assumed, c.Note)
		}
		if strings.Contains(messages, "SECRET") || printable.Line(messages) != messages {
			t.Errorf("the messages are %q", messages)
		}
	})
}
