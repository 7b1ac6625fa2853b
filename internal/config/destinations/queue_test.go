package destinations

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

const queueURL = "https://sqs.us-east-1.amazonaws.com/123456789012/app"

func withFields(t *testing.T, fields string) *Destination {
	t.Helper()
	d, err := kind.Parse(fmt.Appendf(nil, `{"destinations": {"app": {"url": "https://app.example", "sources": ["shop"], "keys": {"current": %q}, %s}}}`, NewKey(), fields))
	if err != nil {
		t.Fatal(err)
	}
	return (&Document{d}).List()[0]
}

func TestRates(t *testing.T) {
	for rate, want := range map[string]time.Duration{
		"10/s": 100 * time.Millisecond, "120/m": 500 * time.Millisecond, "0.5 / S": 2 * time.Second, "60/hour": time.Minute, "1000/s": time.Millisecond,
		"10": 0, "0/s": 0, "-1/s": 0, "1e3/s": 0, "NaN/s": 0, "1,5/s": 0, "10/d": 0, "1001/s": 0, "0.1/h": 0, "/s": 0,
	} {
		got, err := ParseRate(rate)
		if got != want || (want == 0) != (err != nil && strings.HasPrefix(err.Error(), "rate must be")) {
			t.Errorf("%q: got %s, %v", rate, got, err)
		}
	}
}

func TestInvalidQueueSettingsAreExplained(t *testing.T) {
	queue := fmt.Sprintf(`"queue": %q, `, queueURL)
	for fields, test := range map[string]struct{ cause, queue string }{
		`"paused": true`:                     {"need a queue", ""},
		`"concurrency": 5`:                   {"need a queue", ""},
		`"rate": "1/s"`:                      {"need a queue", ""},
		`"maxAttempts": 5`:                   {"need a queue", ""},
		`"queue": "app"`:                     {"queue must be the URL", ""},
		`"queue": "` + queueURL + `.fifo"`:   {"standard SQS queue", ""},
		queue + `"concurrency": 0`:           {"concurrency must be 2 to 1000", queueURL},
		queue + `"concurrency": "5"`:         {"whole number", queueURL},
		queue + `"maxAttempts": 201`:         {"maxAttempts must be 5 to 200", queueURL},
		queue + `"pause": true`:              {`unknown field "pause"`, queueURL},
		queue + `"queue": "https://q/1/two"`: {"given twice", ""},
	} {
		d := withFields(t, fields)
		if d.ConfigErr == nil || !strings.Contains(d.ConfigErr.Error(), test.cause) || d.Spec.Queue != test.queue || d.Spec.Sources[0] != "shop" {
			t.Errorf("%s: got the error %v, and the queue %q", fields, d.ConfigErr, d.Spec.Queue)
		}
	}
}
