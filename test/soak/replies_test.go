//go:build soak

package soak

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/store/history"
)

// In the run with replies, one app's response goes back to the sender. The other app gets the same
// events through the inbox.
var replier, otherApp = appNames[0], appNames[1]

const replyPrefix = "the reply to "

// replyTo returns the body of the app's response to an event, for any status.
func replyTo(id, hash string) string { return replyPrefix + id + " " + hash }

func isReply(response sender.Response) bool { return strings.HasPrefix(response.Body, replyPrefix) }

func (c *checker) isReplier(app string) bool { return c.mode == withReplies && app == replier }

// onReplierCalled records that the app got a request, and sometimes kills the worker that is
// waiting for the response.
func (c *checker) onReplierCalled(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	tracked := c.events[id]
	if tracked == nil { // recordRun reports the forgery
		return
	}
	tracked.replierCalled = true
	for _, w := range tracked.unfinished {
		if w.destination == replier && c.maybeKill(w.pid, c.killOdds/2) {
			c.counts["workers killed"]++
			c.counts["workers killed while a sender waited"]++
		}
	}
}

// recordReplyLine records the repeats that a worker's log line about a reply allows, and the status
// that the history should have. The caller must hold the lock.
func (c *checker) recordReplyLine(tracked *trackedEvent, e local.LogEntry) {
	if strings.Contains(e.Field("warning"), "mark the event done") {
		// While a sender waits, the done marker's timeout is so short that a busy machine can exceed it.
		c.counts["replies left unmarked"]++
		tracked.allowedRepeats[replier]++
	}
	if e.Field("reason") == "reply_timeout" {
		tracked.allowedRepeats[replier]++
	}

	reported := tracked.reportedFor(replier)
	switch {
	case e.Field("Unrecorded") != "", e.Field("reason") != "":
		reported.uncertain = true
	case e.Field("outcome") == "failed":
		reported.statuses[history.Failed] = true
	default:
		reported.statuses[history.Handled] = true
	}
}

// checkResponse compares the response that a sender got with what the app has done so far.
func (c *checker) checkResponse(id string, attempt int, response sender.Response) {
	c.mu.Lock()
	defer c.mu.Unlock()
	tracked := c.events[id]
	switch {
	case !response.OK() && !isReply(response):
		c.counts["responses that were refusals"]++
	case tracked == nil, response.OK() && tracked.runs[replier] == 0:
		c.violations = append(c.violations, id+" got a response, but did not run")
	case response.Body == "" && attempt > 0:
		c.counts["duplicates given an empty 200"]++
	case response.Body != replyTo(id, tracked.hash):
		c.violations = append(c.violations, id+" got a reply that is not its own: "+response.String())
	case tracked.acknowledged && response.OK():
		c.counts["duplicates given their event's reply"]++
	}
}

// checkReplyCounts fails a run that covered too few cases, or in which too many repeats were allowed.
func (c *checker) checkReplyCounts(t *testing.T) {
	if c.counts["workers killed while a sender waited"] == 0 {
		t.Error("the run was too short to kill a worker while a sender waited")
	}
	if c.counts["duplicates given an empty 200"] >= c.counts["duplicates given their event's reply"] {
		t.Error("too few duplicates got their event's reply")
	}
	if c.counts["replies left unmarked"] > *deliveries/5 {
		t.Error("more done markers failed than the faults explain")
	}
	if c.counts["events acknowledged"] < *deliveries*9/10 {
		t.Error("more events got no 2xx than the faults explain")
	}
}

func TestTheCheckerDetectsWrongReplies(t *testing.T) {
	for name, test := range map[string]struct {
		intercept emulator.Interceptor
		want      string
	}{
		"a worker that only says 200": {
			respondWithoutCalling("lambda:InvokeFunction", `{"reply": {"status": 200}}`), "got a response, but did not run",
		},
		"a ledger that mixes replies": {
			repeatFirstSavedReply(), "got a reply that is not its own: 200 " + replyPrefix,
		},
		"a queue that forgets messages": {respondWithoutCalling("sqs:SendMessage", "{}"), "the other app missed it"},
	} {
		t.Run(name, func(t *testing.T) {
			checker := newChecker(*seed, 0, withReplies)
			err := newRun(t, checker, test.intercept).deliver(100)
			violations := strings.Join(checker.copyViolations(), "\n")
			if err != nil || !strings.Contains(violations, test.want) {
				t.Errorf("the checker found %q and %v, want %q", violations, err, test.want)
			}
		})
	}
}

// respondWithoutCalling responds to every call of one action with a fixed body, without making the call.
func respondWithoutCalling(action, response string) emulator.Interceptor {
	return func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action != action {
			next.ServeHTTP(w, r)
			return
		}
		emulator.PeekBody(r)
		_, _ = io.WriteString(w, response)
	}
}

// repeatFirstSavedReply returns the first saved reply for every read of a saved reply.
func repeatFirstSavedReply() emulator.Interceptor {
	var once sync.Once
	first := httptest.NewRecorder()
	return func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action != "dynamodb:GetItem" || !bytes.Contains(emulator.PeekBody(r), []byte(`"reply#`)) {
			next.ServeHTTP(w, r)
			return
		}
		once.Do(func() { next.ServeHTTP(first, r) })
		_, _ = w.Write(first.Body.Bytes())
	}
}
