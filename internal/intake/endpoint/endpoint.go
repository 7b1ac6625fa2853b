// Package endpoint is the Lambda handler that the receiver and the token issuer share. It gives every
// request one response before the deadline, and one log line. Start at [Endpoint.Invoke].
package endpoint

import (
	"context"
	"fmt"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/pkg/verify"
)

// responseMargin is reserved at the end of the invocation, so that an AWS call that hangs ends in
// our 503 and not in Lambda's timeout.
const responseMargin = 500 * time.Millisecond

// An Outcome is the result of handling a request.
type Outcome struct {
	// Verified.Key is the label of the key that matched the signature, even for a refusal.
	// If it is set, the request came from the real sender.
	Verified verify.Result
	// Name is the outcome in the log, such as "accepted".
	Name     string
	Response gateway.Response
	// Refusal, if set, replaces Name and Response. See [classify] for its status.
	Refusal error
	// Challenge, if set, is the WWW-Authenticate header of a 401.
	Challenge string
}

// An Endpoint is a Lambda handler for the paths below Prefix.
type Endpoint struct {
	Prefix     string // such as "/webhooks/"
	LogMessage string // the msg field of each log line
	Log        *telemetry.Log
	// Sources is used to look up which response makes a sender retry.
	Sources *sources.Cache
	// Serve handles a request. It may add fields, warnings and metrics to the log line.
	Serve func(context.Context, Request, *telemetry.Line) Outcome
	// FailureMetric, if set, counts refusals of the real sender, and those caused by an outage.
	FailureMetric telemetry.Metric
}

// Invoke implements lambda.Handler.
func (e *Endpoint) Invoke(ctx context.Context, payload []byte) ([]byte, error) {
	if deadline, ok := ctx.Deadline(); ok {
		margin := min(responseMargin, time.Until(deadline)/4)
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, deadline.Add(-margin))
		defer cancel()
	}
	var line telemetry.Line
	request, err := e.decode(payload)
	outcome := Outcome{Refusal: err}
	if err == nil {
		line.Set("source", request.Source)
		outcome = e.Serve(ctx, request, &line)
	}
	if outcome.Refusal != nil {
		outcome.Name = "refused"
		outcome.Response = e.refuse(request, outcome, &line)
	}
	line.Set("id", outcome.Verified.ID)
	line.Set("outcome", outcome.Name)
	line.Set("key", outcome.Verified.Key)
	line.SetInt("status", outcome.Response.Status)
	e.Log.Write(ctx, e.LogMessage, &line)
	return request.Encode(outcome.Response)
}

// decode reads the Lambda event. Even with an error, the Request can encode a response.
func (e *Endpoint) decode(payload []byte) (r Request, err error) {
	r.StartedAt = time.Now()
	r.Request, err = gateway.Decode(payload)
	if err != nil {
		return r, fmt.Errorf("%w: %w", ErrBadRequest, err)
	}
	var ok bool
	if r.Source, r.Subpath, ok = SplitRoute(r.Route, e.Prefix); !ok {
		return r, fmt.Errorf("%w: the path is not %s and a source's name", sources.ErrUnknown, e.Prefix)
	}
	return r, nil
}
