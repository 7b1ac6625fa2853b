package forward

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/pkg/event"
)

const (
	statusDoNotRetry = 489 // QStash's convention, together with the header Upstash-NonRetryable-Error
	maxReplyBody     = 1 << 20
	minTokenFragment = 8 // the shortest part of a token that is redacted
)

// A Response is an app's response to one call.
type Response struct {
	Status     int    // 0 if the app did not respond
	Body       []byte // only the start; it may quote the event, so never log it
	RetryAfter time.Duration
	Reply      *event.Reply // the whole response, for a waiting sender; [Client.Post] leaves it nil
}

// checkStatus returns nil for a 2xx. nonRetryable is the header Upstash-NonRetryable-Error.
func checkStatus(status int, nonRetryable string) error {
	switch {
	case status/100 == 2:
		return nil
	case status == http.StatusGone:
		return event.Permanent(errors.New("the app answered 410, so it does not want this event"))
	case status == statusDoNotRetry && strings.EqualFold(nonRetryable, "true"):
		return event.Permanent(errors.New("the app answered 489 with Upstash-NonRetryable-Error, so it wants no retry"))
	case status/100 == 3:
		return fmt.Errorf("the app answered %d, a redirect, which is never followed: "+
			"give the final URL, and mind a final slash", status)
	}
	return fmt.Errorf("the app answered %d", status)
}

// parseRetryAfter parses seconds or a date. It returns 0 for anything else.
func parseRetryAfter(value string) time.Duration {
	seconds, err := strconv.ParseUint(value, 10, 31)
	if err == nil || errors.Is(err, strconv.ErrRange) { // Out of range, seconds is the maximum.
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(value); err == nil {
		return max(time.Until(date), 0)
	}
	return 0
}

// CheckReply converts an app's or a Go function's reply. The error is nil only for a valid 2xx.
// Reply is nil if the sender may not get it: a redirect, an invalid status or a body over 1 MiB.
func CheckReply(reply event.Reply) (Response, error) {
	reply.Status = cmp.Or(reply.Status, http.StatusOK)
	reply.Headers = allowedReplyHeaders(reply.Headers)
	response := Response{
		Status:     reply.Status,
		Body:       reply.Body[:min(len(reply.Body), maxBodyExcerpt)],
		RetryAfter: parseRetryAfter(reply.Headers["retry-after"]),
	}
	statusErr := checkStatus(reply.Status, reply.Headers["upstash-nonretryable-error"])
	switch {
	case reply.Status < 200 || reply.Status > 599:
		return response, fmt.Errorf("the reply has the status %d, which is not from 200 to 599", reply.Status)
	case reply.Status/100 == 3:
		return response, statusErr
	case len(reply.Body) > maxReplyBody:
		return response, errors.New("the reply's body is over 1 MiB")
	}
	response.Reply = &reply
	return response, statusErr
}

// allowedReplyHeaders returns the headers that a sender may get, with lower-case names.
func allowedReplyHeaders(headers map[string]string) map[string]string {
	allowed := make(map[string]string, len(headers))
	for name, value := range headers {
		name = strings.ToLower(name)
		if secretdoc.IsValidHeaderName(name) && name != "set-cookie" && !strings.HasPrefix(name, "x-amzn-") {
			allowed[name] = escape(value, isValueByte)
		}
	}
	for name := range strings.SplitSeq(allowed["connection"], ",") {
		delete(allowed, strings.ToLower(strings.TrimSpace(name)))
	}
	maps.DeleteFunc(allowed, func(name, _ string) bool { return destinations.IsPerConnection(name) })
	return allowed
}

// redactToken replaces the bearer token in body, since an app may echo it. It replaces fragments
// too, because the token may be escaped or cut off.
func redactToken(body []byte, token string) []byte {
	if token == "" || len(body) == 0 {
		return body
	}
	text := string(body)
	size := min(minTokenFragment, len(token))
	var redacted []byte
	hiddenUntil := -1
	for i := range len(text) {
		if i+size <= len(text) && strings.Contains(token, text[i:i+size]) {
			if i > hiddenUntil {
				redacted = append(redacted, "[token]"...)
			}
			hiddenUntil = i + size
		}
		if i >= hiddenUntil {
			redacted = append(redacted, text[i])
		}
	}
	return redacted
}
