package verify

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"time"
)

// The defaults of the time checks, and the upper limits beyond which they would not protect.
const (
	DefaultLeeway = 30 * time.Second
	DefaultMaxAge = 5 * time.Minute

	maxLeeway   = time.Hour
	maxAgeLimit = 14 * 24 * time.Hour
)

// A clock is the time source and the tolerances of a Verifier's time checks.
type clock struct {
	now            func() time.Time
	leeway, maxAge time.Duration
}

func (c *clock) validate() error {
	switch {
	case c.now == nil:
		return errors.New("the clock is nil")
	case c.leeway < 0 || c.leeway > maxLeeway:
		return fmt.Errorf("leeway is %s, and must be from 0s to 1h", c.leeway)
	case c.maxAge <= 0 || c.maxAge > maxAgeLimit:
		return fmt.Errorf("maxAge is %s, and must be above 0s and at most 336h", c.maxAge)
	}
	return nil
}

// formatRelative formats t for an error message, with its distance from now.
func (c *clock) formatRelative(t time.Time) string {
	stamp := t.UTC().Format(time.RFC3339)
	age := c.now().Sub(t).Round(time.Second)
	if age < 0 {
		return fmt.Sprintf("%s, %s ahead", stamp, age.Abs())
	}
	return fmt.Sprintf("%s, %s ago", stamp, age)
}

// The values of [Recipe.TimestampUnit]. An empty unit means seconds.
const (
	unitSeconds      = "s"
	unitMilliseconds = "ms"
	unitRFC3339      = "rfc3339"
)

// parseUnixSeconds parses a timestamp of digits only. Unlike [parseTime], it allows leading zeros.
func parseUnixSeconds(text string) (time.Time, error) {
	seconds, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return time.Time{}, refuse(ErrMalformedSignature, "the signature's timestamp is missing, or is not Unix seconds")
	}
	return unixTime(float64(seconds)), nil
}

func formatUnixSeconds(t time.Time) string { return strconv.FormatInt(t.Unix(), 10) }

// parseTime parses a timestamp in the given unit. It refuses signs and leading zeros, because a
// signed text may have no separator between the timestamp and the body.
func parseTime(text, unit string) (time.Time, error) {
	const yearTenThousand = 253402300800
	n, err := strconv.ParseInt(text, 10, 64)
	isNumber := err == nil && isDigits(text) && text[0] != '0'
	switch {
	case unit == unitRFC3339:
		t, err := time.Parse(time.RFC3339, text)
		if err == nil && !t.IsZero() {
			return t, nil
		}
	case isNumber && unit == unitMilliseconds:
		return time.UnixMilli(min(n, 1000*yearTenThousand)), nil
	case isNumber:
		return time.Unix(min(n, yearTenThousand), 0), nil
	}
	return time.Time{}, refuse(ErrMalformedSignature, "the signature's timestamp is missing, or is not in the unit %s", cmp.Or(unit, unitSeconds))
}

func formatTime(t time.Time, unit string) string {
	switch unit {
	case unitRFC3339:
		return t.UTC().Format(time.RFC3339)
	case unitMilliseconds:
		return strconv.FormatInt(t.UnixMilli(), 10)
	}
	return formatUnixSeconds(t)
}
