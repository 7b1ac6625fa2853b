package replycall

import (
	"encoding/json"
	"testing"
	"time"
)

// During a deployment, one release reads what another wrote. If this test fails, fix the code.
func TestTheFormatDoesNotChange(t *testing.T) {
	request := &Request{Envelope: "{}", Deadline: time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)}
	for want, value := range map[string]any{
		`{"replyRequest":{"envelope":"{}","deadline":"2026-12-21T12:00:00Z"}}`: Invocation{Request: request},
		`{"refusal":"reply_timeout","cause":"too slow"}`:                       Response{Refusal: Timeout, Cause: "too slow"},
	} {
		got, err := json.Marshal(value)
		if err != nil || string(got) != want {
			t.Errorf("got %s, %v, want %s", got, err, want)
		}
	}
}
