package search

import (
	"strings"
	"testing"
	"time"
)

func TestParsePeriod(t *testing.T) {
	now := time.Date(2026, 12, 23, 10, 0, 0, 0, time.FixedZone("", -3*3600))
	for text, want := range map[string]string{
		"2 hours ago": "12-23T11:00:00", "30min": "12-23T12:30:00", "1h30m": "12-23T11:30:00", "90m": "12-23T11:30:00",
		"2d": "12-21T13:00:00", "1d12h": "12-22T01:00:00", "2 Days ago": "12-21T13:00:00",
		"1w": "12-16T13:00:00", "-1h": "12-23T12:00:00",
		"yesterday": "12-22T03:00:00", " 2026-12-21 ": "12-21T03:00:00", "2026-12-21 15:04": "12-21T18:04:00",
		"2026-12-21t15:04:05.123z": "12-21T15:04:05", "2026-12-21 15:04:05 +0100": "12-21T14:04:05", "2026-12-21 15:04:05 UTC": "12-21T15:04:05",
	} {
		if got, _, err := parsePeriod(text, now); got.UTC().Format("01-02T15:04:05") != want {
			t.Errorf("%q: got %s, %v, want %s", text, got.UTC(), err, want)
		}
	}
	for text, want := range map[string]string{
		"2026-12-21": "23:59:59.999", "2026-12-21T15:04": "15:04:59.999", "2026-12-21T15:04:05Z": "15:04:05.999", "2026-12-21T15:04:05.120Z": "15:04:05.120",
	} {
		if _, end, _ := parsePeriod(text, now); end.Format("15:04:05.000") != want {
			t.Errorf("%s ends at %s", text, end)
		}
	}
	for _, text := range []string{"01/02/2026", "15", "1mo", "2026-13-01", "2d5"} {
		if _, _, err := parsePeriod(text, now); err == nil || !strings.Contains(err.Error(), "give a duration") {
			t.Errorf("%q: got %v", text, err)
		}
	}
}
