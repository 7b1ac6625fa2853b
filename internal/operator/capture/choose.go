package capture

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/hookgate/internal/intake/gateway"
)

// A candidate is one of the requests in a file. An invalid request matters only if it is chosen,
// so a candidate keeps its error, along with the parts that were read before the error.
type candidate struct {
	Capture
	err error
}

func newCandidate(c Capture, err error) candidate { return candidate{c, err} }

// choose returns the request numbered entry, or the likeliest webhook if entry is 0.
func choose(found []candidate, entry int) (c Capture, err error) {
	switch {
	case len(found) == 0:
		return Capture{}, errors.New("the capture holds no request")
	case entry < 0 || entry > len(found):
		return Capture{}, fmt.Errorf("--entry takes a number from 1 to %d", len(found))
	case len(found) == 1:
		return found[0].Capture, found[0].err
	case entry == 0:
		if entry, err = findWebhook(found); err != nil {
			return Capture{}, err
		}
		const format = "Request %d of %d is the webhook. Choose another with --entry."
		found[entry-1].assume(fmt.Sprintf(format, entry, len(found)))
	}
	if err := found[entry-1].err; err != nil {
		return Capture{}, fmt.Errorf("request %d: %w", entry, err)
	}
	return found[entry-1].Capture, nil
}

// findWebhook returns the number of the request with the highest score. A tie is an error.
func findWebhook(found []candidate) (entry int, err error) {
	best := slices.MaxFunc(found, func(a, b candidate) int { return a.score() - b.score() }).score()
	if best == 0 {
		return 0, fmt.Errorf("none of the %d requests has a signature header or a path under %s: "+
			"choose one with --entry", len(found), gateway.DeliveryPrefix)
	}
	var tied []string
	for i, c := range found {
		if c.score() == best {
			entry = i + 1
			tied = append(tied, strconv.Itoa(entry))
		}
	}
	const maxListed = 10
	switch {
	case len(tied) == 1:
		return entry, nil
	case len(tied) > maxListed:
		tied = append(tied[:maxListed], "more")
	}
	return 0, fmt.Errorf("requests %s and %s could each be the webhook: choose one with --entry",
		strings.Join(tied[:len(tied)-1], ", "), tied[len(tied)-1])
}

var signatureHeader = regexp.MustCompile(`(?i)signature|hmac`)

// score rates how much a request looks like a webhook. A signature counts most, because a browser
// or a probe may call the same URL. A delivery counts more than the token request before it.
func (c candidate) score() (score int) {
	const tokenPath, deliveryPath, signature = 1, 2, 3
	switch {
	case c.Request == nil:
		return 0
	case strings.HasPrefix(c.Route, gateway.DeliveryPrefix):
		score = deliveryPath
	case strings.HasPrefix(c.Route, gateway.TokenPrefix):
		score = tokenPath
	}
	for name := range c.Header {
		if signatureHeader.MatchString(name) {
			return score + signature
		}
	}
	return score
}
