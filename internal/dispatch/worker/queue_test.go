package worker

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

func TestJitterSpreadsEachDelay(t *testing.T) {
	for _, test := range []struct {
		attempt                      int
		retryAfter, earliest, latest time.Duration
	}{
		{1, 0, 30 * time.Second, 36 * time.Second},
		{3, time.Second, 120 * time.Second, 144 * time.Second},
		{50, 0, 48 * time.Minute, time.Hour},
		{1, 10 * time.Minute, 10 * time.Minute, 12 * time.Minute},
		{1, 48 * time.Hour, time.Hour, time.Hour},
	} {
		for random, want := range []time.Duration{test.earliest, test.latest} {
			q := Queue{FirstDelay: 30 * time.Second, Random: func() float64 { return float64(random) }}
			if got := q.delay(test.attempt, test.retryAfter); got != want {
				t.Errorf("%+v: got %s, want %s", test, got, want)
			}
		}
	}
}

func TestTheDocsTableOfAttempts(t *testing.T) {
	docs, err := os.ReadFile("../../../docs/reference/events.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, attempts := range []int{5, 10, 32, 100, 200} {
		var hours [2]float64
		for random := range hours {
			q := Queue{FirstDelay: 30 * time.Second, Random: func() float64 { return float64(random) }}
			for attempt := 1; attempt < attempts; attempt++ {
				hours[random] += q.delay(attempt, 0).Hours()
			}
		}
		if row := fmt.Sprintf("| %d | %.1f to %.1f", attempts, hours[0], hours[1]); !strings.Contains(string(docs), row) {
			t.Errorf("docs/reference/events.md lacks the row %s", row)
		}
	}
}
