package destinations

import (
	"errors"
	"fmt"
	"net/url"
	"path"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"example.com/hookgate/internal/platform/weburl"
)

// The allowed ranges of a destination's settings. Lambda imposes the range of concurrency.
const (
	MinConcurrency = 2
	MaxConcurrency = 1000
	MinAttempts    = 5
	MaxAttempts    = 200
	// maxRate is DynamoDB's limit of writes per second to one item, which the rate limiter uses.
	maxRate = 1000
)

// HasLimits reports whether the destination has a setting that needs a queue of its own.
func (s Spec) HasLimits() bool {
	return s.Paused || s.Concurrency != nil || s.Rate != "" || s.MaxAttempts != nil
}

// QueueName returns the name in a queue's URL or ARN.
func QueueName(urlOrARN string) string {
	if strings.HasPrefix(urlOrARN, "arn:") {
		return urlOrARN[strings.LastIndexByte(urlOrARN, ':')+1:]
	}
	return path.Base(urlOrARN)
}

func (d *Destination) configureQueue() error {
	s := d.Spec
	switch {
	case s.Queue == "" && s.HasLimits():
		return errors.New(`paused, concurrency, rate and maxAttempts need a queue: "hookgate forward apply" makes one`)
	case s.Queue != "" && !isQueueURL(s.Queue):
		return errors.New("queue must be the URL of a standard SQS queue, such as https://sqs.us-east-1.amazonaws.com/123456789012/name")
	}
	d.Interval, _ = ParseRate(s.Rate) // CheckLimits reports an invalid rate
	return s.CheckLimits()
}

// CheckLimits validates concurrency, rate and maxAttempts, with or without a queue.
func (s Spec) CheckLimits() error {
	if s.Concurrency != nil && (*s.Concurrency < MinConcurrency || *s.Concurrency > MaxConcurrency) {
		return fmt.Errorf("concurrency must be %d to %d, which is what Lambda allows", MinConcurrency, MaxConcurrency)
	}
	if s.MaxAttempts != nil && (*s.MaxAttempts < MinAttempts || *s.MaxAttempts > MaxAttempts) {
		return fmt.Errorf("maxAttempts must be %d to %d", MinAttempts, MaxAttempts)
	}
	_, err := ParseRate(s.Rate)
	return err
}

var queuePath = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^/[^/]+/[A-Za-z0-9_-]{1,80}$`) })

func isQueueURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && weburl.IsHTTP(u) && u.Host != "" &&
		u.RawQuery == "" && u.Fragment == "" && queuePath().MatchString(u.Path)
}

var rateUnits = map[string]time.Duration{
	"s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hour": time.Hour,
}

// ParseRate returns the time between requests at a rate such as 10/s or 120/m.
// It is zero for an empty rate.
func ParseRate(rate string) (time.Duration, error) {
	if rate == "" {
		return 0, nil
	}
	countText, unitText, _ := strings.Cut(strings.ToLower(rate), "/")
	countText = strings.TrimSpace(countText)
	count, err := strconv.ParseFloat(countText, 64)
	unit := rateUnits[strings.TrimSpace(unitText)]
	if err != nil || unit == 0 || count <= 0 || strings.Trim(countText, "0123456789.") != "" {
		return 0, errors.New(`rate must be a number above 0 for each second, minute or hour, such as "10/s" or "120/m"`)
	}
	interval := float64(unit) / count
	if interval < float64(time.Second/maxRate) || interval > float64(time.Hour) {
		return 0, fmt.Errorf("rate must be from 1/h to %d/s", maxRate)
	}
	return time.Duration(interval), nil
}

// MaxRateWait returns how long a worker with that timeout may delay an event to keep to a rate. When
// all of a destination's workers are busy, an event waits for concurrency times the interval.
func MaxRateWait(workerTimeout time.Duration) time.Duration { return workerTimeout / 3 }
