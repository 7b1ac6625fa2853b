package search

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/store/history"
)

// A Form is a [Filter] as a person types it.
type Form struct {
	Sources                                       []string
	Type, Status, Destination, Since, Until, Text string
}

// Filter parses the form. An error starts with the name of the invalid field.
func (f Form) Filter() (Filter, error) {
	normalize := func(text string) string { return strings.ToLower(strings.TrimSpace(text)) }
	now := time.Now()
	since, _, sinceErr := parseBound(f.Since, now)
	_, until, untilErr := parseBound(f.Until, now)
	filter := Filter{
		Type: f.Type, Status: history.Status(normalize(f.Status)), Destination: normalize(f.Destination), Text: f.Text,
		Since: since.ReceivedAt, SinceRef: since.Ref, Until: until.ReceivedAt, UntilRef: until.Ref,
	}
	for _, source := range f.Sources {
		if !secretdoc.IsValidName(normalize(source)) {
			return filter, errors.New("source takes names, with commas between them")
		}
		filter.Sources = append(filter.Sources, normalize(source))
	}
	switch {
	case filter.Status != "" && !slices.Contains(history.Statuses, filter.Status):
		return filter, errors.New("status must be handled, waiting, retrying, failed, dead or filtered")
	case filter.Destination != "" && filter.Destination != history.GoReply && !secretdoc.IsValidName(filter.Destination):
		return filter, errors.New("destination takes one destination's name")
	case sinceErr != nil:
		return filter, fmt.Errorf("since: %w", sinceErr)
	case untilErr != nil:
		return filter, fmt.Errorf("until: %w", untilErr)
	case !filter.Until.IsZero() && filter.Until.Before(filter.Since):
		return filter, errors.New("until is before the period's start, so nothing can match")
	}
	return filter, nil
}

// parseBound returns the first and last position in the history that text covers. The text is
// empty, a period, or the cursor of one event, which an interrupted replay prints.
func parseBound(text string, now time.Time) (first, last history.Cursor, err error) {
	cursor, ok := history.ParseCursor(text)
	if ok && cursor.Ref != "" {
		return cursor, cursor, nil
	}
	if text != "" {
		first.ReceivedAt, last.ReceivedAt, err = parsePeriod(text, now)
	}
	return first, last, err
}

// parsePeriod returns the first and last millisecond of the day, minute or second that text names.
// A duration means the instant that long before now. The default time zone is that of now.
func parsePeriod(text string, now time.Time) (start, end time.Time, err error) {
	text = strings.TrimSpace(text)
	word := strings.TrimSuffix(strings.ToLower(text), " ago")
	ago, isDuration := parseDuration(strings.TrimPrefix(word, "-"))
	switch {
	case isDuration:
		return now.Add(-ago), now.Add(-ago), nil
	case word == "now":
		return now, now, nil
	case word == "today":
		text = now.Format(time.DateOnly)
	case word == "yesterday":
		text = now.AddDate(0, 0, -1).Format(time.DateOnly)
	}
	if day, err := time.ParseInLocation(time.DateOnly, text, now.Location()); err == nil {
		return day, day.AddDate(0, 0, 1).Add(-time.Millisecond), nil
	}

	text = strings.NewReplacer(" UTC", "Z", " +", "+", " -", "-").Replace(strings.ToUpper(text))
	text = strings.Replace(text, " ", "T", 1)
	for clock, length := range map[string]time.Duration{"15:04:05": time.Second, "15:04": time.Minute} {
		if strings.Contains(text, ".") { // the time has a fraction of a second
			length = time.Millisecond
		}
		for _, zone := range []string{"Z07:00", "Z0700", ""} {
			if t, err := time.ParseInLocation(time.DateOnly+"T"+clock+zone, text, now.Location()); err == nil {
				return t, t.Add(length - time.Millisecond), nil
			}
		}
	}
	return start, end, errors.New("give a duration such as 90m or 2d, a date such as 2026-12-21, " +
		"or a time such as 2026-12-21T15:04:05Z")
}

var (
	// spelledDuration has three groups: a count, its unit, and an optional rest such as "30m".
	spelledDuration = regexp.MustCompile(`^(\d{1,4}(?:\.\d+)?) ?(w|weeks?|d|days?|h|hrs?|hours?|m|mins?|minutes?)(\d.*)?$`)
	minutesPerUnit  = map[byte]time.Duration{'m': 1, 'h': 60, 'd': 24 * 60, 'w': 7 * 24 * 60}
)

// parseDuration is like [time.ParseDuration], but also accepts days, weeks and spelled-out units.
func parseDuration(text string) (time.Duration, bool) {
	match := spelledDuration.FindStringSubmatch(text)
	if match == nil {
		d, err := time.ParseDuration(text)
		return d, err == nil
	}
	count, _ := time.ParseDuration(match[1] + "m") // the pattern has checked the number
	rest, err := time.ParseDuration(cmp.Or(match[3], "0"))
	return count*minutesPerUnit[match[2][0]] + rest, err == nil
}
