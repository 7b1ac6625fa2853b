// Package reshape runs a destination's filter and transform on an event. Start at [Apply].
package reshape

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"

	"golang.org/x/sync/semaphore"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/platform/jq"
	"example.com/hookgate/pkg/event"
)

// These errors mean that a destination's expressions exclude an event.
var (
	ErrFiltered = errors.New("its filter gave false, null or no value")
	ErrNoValue  = errors.New("its transform gave no value")
)

// IsExcluded reports whether err is [ErrFiltered] or [ErrNoValue].
func IsExcluded(err error) bool { return errors.Is(err, ErrFiltered) || errors.Is(err, ErrNoValue) }

// ErrBusy means that the context ended before the expressions finished, so they can be retried.
var ErrBusy = errors.New("other events' expressions took the time that was left")

// decodeBudget limits the bytes of JSON that are decoded concurrently, since a decoded body takes
// up to fifty times its size.
var decodeBudget = semaphore.NewWeighted(jq.MaxSize)

// largeBody is the size from which a body's memory is collected before the next body is decoded.
const largeBody = 2 << 20

// Apply returns the event as it is sent after the filter and the transform, either of which
// may be nil.
//
// Callers test for [ErrFiltered], [ErrNoValue] and [ErrBusy]. An error in an expression or in
// the body is [event.Permanent]. No error quotes the body: see [WithDetail].
func Apply(ctx context.Context, e event.Event, filter, transform *jq.Expression) (event.Event, error) {
	if filter == nil && transform == nil {
		return e, nil
	}
	body, err := unpack(e.Body)
	if err != nil {
		return e, event.Permanent(fmt.Errorf("the body cannot be read: %w", err))
	}
	if err := decodeBudget.Acquire(ctx, int64(len(body))); err != nil {
		return e, ErrBusy
	}
	defer decodeBudget.Release(int64(len(body)))
	if len(body) >= largeBody {
		defer runtime.GC()
	}
	return evaluate(ctx, e, body, filter, transform)
}

func evaluate(ctx context.Context, e event.Event, body []byte, filter, transform *jq.Expression) (event.Event, error) {
	input, err := parseInput(body, e.Headers["content-type"])
	if err != nil {
		return e, event.Permanent(fmt.Errorf("the body cannot be read: %w", err))
	}
	variables := destinations.VariablesOf(e.Delivery)

	if filter != nil {
		values, err := filter.Run(ctx, input, variables, 1)
		if err != nil {
			return e, expressionError(ctx, "filter", err)
		}
		if len(values) == 0 || values[0] == nil || values[0] == false {
			return e, ErrFiltered
		}
	}
	if transform == nil {
		return e, nil
	}

	values, err := transform.Run(ctx, input, variables, 2) // A second value shows that there are several.
	switch {
	case err != nil:
		return e, expressionError(ctx, "transform", err)
	case len(values) == 0:
		return e, ErrNoValue
	case len(values) > 1:
		err := errors.New("it gave several values: put [ and ] around it to send them as a list")
		return e, expressionError(ctx, "transform", err)
	}
	reshaped, err := withBody(e, values[0])
	if err != nil {
		return e, event.Permanent(fmt.Errorf("the transform's value cannot be sent: %w", err))
	}
	return reshaped, nil
}

func expressionError(ctx context.Context, part string, err error) error {
	if ctx.Err() != nil {
		return ErrBusy
	}
	return event.Permanent(fmt.Errorf("the %s failed: %w", part, err))
}

// withBody returns e with value as its body, and with headers that describe the new body.
func withBody(e event.Event, value any) (_ event.Event, err error) {
	headers := make(map[string]string, len(e.Headers)+1)
	maps.Copy(headers, e.Headers)
	for _, outdated := range []string{"content-encoding", "content-md5", "content-digest", "repr-digest", "digest"} {
		delete(headers, outdated)
	}
	e.Headers = headers

	text, isText := value.(string)
	switch {
	case !isText:
		headers["content-type"] = "application/json"
		e.Body, err = jq.Encode(value)
	case len(text) > jq.MaxSize:
		err = jq.ErrTooLarge
	default:
		headers["content-type"] = "text/plain; charset=utf-8"
		e.Body = []byte(text)
	}
	return e, err
}

// WithDetail adds jq's own message to an error from [Apply]. The message may quote the body, so it is
// for the history and the operator, and never for a log.
func WithDetail(err error) error {
	if failed, ok := errors.AsType[*jq.RunError](err); ok {
		return fmt.Errorf("%w: %s", err, failed.Detail)
	}
	return err
}
