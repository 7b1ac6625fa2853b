package worker

import (
	"errors"
	"strings"
	"time"

	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/dispatch/reshape"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/internal/store/ledger"
	"example.com/hookgate/pkg/event"
)

var (
	errNoTime = errors.New("too little of the invocation is left to start it")
	errPaused = errors.New("the destination is paused")
)

// A result is what happened to a job at one destination.
type result struct {
	history.Result
	err        error         // why the event was not delivered; safe to log
	reply      *event.Reply  // the response for a waiting sender, if there is one
	retryAfter time.Duration // the app's Retry-After
	leaseErr   error         // from endLease; it does not change the outcome
}

// describe returns an error's text, prefixed with the destination's name if there is one.
func (r result) describe(err error) string {
	return strings.TrimPrefix(r.Destination+": "+err.Error(), ": ")
}

func newResult(destination string, outcome history.Outcome, err error) result {
	r := result{Result: history.Result{Destination: destination, Outcome: outcome, At: time.Now()}, err: err}
	if err != nil {
		r.Reason = err.Error()
	}
	return r
}

// called returns the result of a call that began at start. The response is zero if there was none.
func called(destination string, start time.Time, response forward.Response, err error) result {
	r := newResult(destination, history.Delivered, err)
	if err != nil {
		r.Outcome = history.Rejected
	}
	r.Attempt = new(history.NewAttempt(start, time.Since(start), err))
	r.Attempt.Status, r.Attempt.Response = response.Status, string(response.Body)
	r.reply, r.retryAfter = response.Reply, response.RetryAfter
	return r
}

// notCalled returns the result for an error from prepareCall.
func notCalled(destination string, err error) result {
	switch {
	case errors.Is(err, ledger.ErrDone):
		return newResult(destination, history.Duplicate, err)
	case errors.Is(err, ledger.ErrEventDone):
		return newResult(destination, history.EventDone, err)
	case reshape.IsExcluded(err):
		return leftOut(destination, err.Error())
	case errors.Is(err, ledger.ErrLeased), errors.Is(err, ledger.ErrNoSlot),
		errors.Is(err, errNoTime), errors.Is(err, errPaused), errors.Is(err, reshape.ErrBusy):
		return newResult(destination, history.Deferred, err)
	}
	return blocked(destination, err)
}

// blocked returns the result for an error that prevented the call.
func blocked(destination string, err error) result {
	r := newResult(destination, history.Blocked, err)
	r.Attempt = new(history.NewAttempt(r.At, 0, reshape.WithDetail(err)))
	r.Reason = r.Attempt.Error
	return r
}

func leftOut(destination, reason string) result {
	r := newResult(destination, history.LeftOut, nil)
	r.Reason = reason
	return r
}
