package endpoint

import (
	"cmp"
	"errors"
	"log/slog"
	"net/http"
	"strconv"
	"strings"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/config/token"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/pkg/verify"
)

// The reasons for a refusal that no other package defines. A reason's text is sent as the "error"
// field of the response.
var (
	ErrBadRequest       = errors.New("bad_request")
	ErrRequestReused    = errors.New("replayed")
	ErrMethodNotAllowed = errors.New("method_not_allowed")
	ErrTooLarge         = errors.New("too_large")
	ErrNoReply          = errors.New("no_reply")
	ErrReplyTimeout     = errors.New("reply_timeout")

	errUnavailable = errors.New("unavailable")
)

type refusal struct {
	reason error
	status int
}

var refusals = []refusal{
	{ErrBadRequest, http.StatusBadRequest},
	{token.ErrMissing, http.StatusUnauthorized},
	{token.ErrBad, http.StatusUnauthorized},
	{token.ErrExpired, http.StatusUnauthorized},
	{ErrRequestReused, http.StatusUnauthorized},
	{sources.ErrUnknown, http.StatusNotFound},
	{ErrMethodNotAllowed, http.StatusMethodNotAllowed},
	{ErrTooLarge, http.StatusRequestEntityTooLarge},
	{ErrNoReply, http.StatusBadGateway},
	{ErrReplyTimeout, http.StatusGatewayTimeout},
	{sources.ErrMisconfigured, http.StatusServiceUnavailable},
}

// classify returns the reason and the status for err. An unknown error is treated as our own
// outage and gets a 503, so that the sender retries.
func classify(err error) refusal {
	reason, isFromVerifier := errors.AsType[verify.Reason](err)
	if isFromVerifier && reason != verify.ErrUnavailable {
		return refusal{reason, http.StatusUnauthorized}
	}
	for _, r := range refusals {
		if errors.Is(err, r.reason) {
			return r
		}
	}
	return refusal{errUnavailable, http.StatusServiceUnavailable}
}

// refuse logs and counts a refusal, and returns its response.
func (e *Endpoint) refuse(request Request, outcome Outcome, line *telemetry.Line) gateway.Response {
	refusal := classify(outcome.Refusal)
	reason := refusal.reason.Error()
	line.Set("reason", reason)
	line.Set("check", strings.TrimPrefix(outcome.Refusal.Error(), reason+": "))

	isServerError := refusal.status >= http.StatusInternalServerError
	isRealSender := outcome.Verified.Key != ""
	if isServerError {
		line.Raise(slog.LevelError)
	} else {
		line.Raise(slog.LevelWarn)
		line.Count(telemetry.Refused)
	}
	if isRealSender && !isServerError {
		line.Count(telemetry.SignedRefused)
	}
	if errors.Is(refusal.reason, sources.ErrMisconfigured) {
		line.Count(telemetry.Misconfigured)
	}
	if e.FailureMetric != "" && (isRealSender || errors.Is(refusal.reason, errUnavailable)) {
		line.Count(e.FailureMetric)
	}

	response := gateway.Response{Status: refusal.status, Body: map[string]string{"error": reason}}
	switch {
	case refusal.status == http.StatusMethodNotAllowed:
		response.Header = http.Header{"Allow": {http.MethodPost}}
	case refusal.status == http.StatusUnauthorized && outcome.Challenge != "":
		response.Header = http.Header{"Www-Authenticate": {outcome.Challenge}}
	case isServerError: // some senders retry only with a Retry-After, or on a particular status
		retryAfter, retryStatus := e.Sources.RetryAdvice(request.Source, request.Header)
		if refusal.status == http.StatusServiceUnavailable && retryAfter > 0 {
			response.Header = http.Header{"Retry-After": {strconv.Itoa(int(retryAfter.Seconds()))}}
		}
		response.Status = cmp.Or(retryStatus, refusal.status)
	}
	return response
}
