// Package replies invokes the worker synchronously, for a source whose sender waits for the app's
// reply. Start at [Worker.GetReply].
package replies

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/endpoint"
	"example.com/hookgate/internal/platform/invoke"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/replycall"
	"example.com/hookgate/pkg/event"
)

var (
	errNoWorker  = fmt.Errorf("%w: the source has a reply, and WORKER_FUNCTION is not set, as with Delivery=queue", sources.ErrMisconfigured)
	errOldWorker = fmt.Errorf("%w: the worker does not serve replies: its main must start Worker.Serve", sources.ErrMisconfigured)
)

// reasons maps the worker's refusals to the reasons that the sender gets. Any other becomes a 503.
var reasons = map[replycall.Refusal]error{
	replycall.NoReply:       endpoint.ErrNoReply,
	replycall.Timeout:       endpoint.ErrReplyTimeout,
	replycall.Replayed:      endpoint.ErrRequestReused,
	replycall.Misconfigured: sources.ErrMisconfigured,
}

// A Worker is a client of the stack's worker function.
type Worker struct {
	client   *invoke.Client
	function string
	bodies   *bodies.Store
}

// New returns a Worker for the function with that name or ARN, which is "" if there is no worker.
func New(config aws.Config, function string, bodies *bodies.Store) *Worker {
	return &Worker{client: invoke.New(config), function: function, bodies: bodies}
}

// GetReply invokes the worker once, and returns its reply to e within the timeout. Callers test for
// [endpoint.ErrNoReply], [endpoint.ErrReplyTimeout], [endpoint.ErrRequestReused],
// [sources.ErrMisconfigured] and [bodies.ErrEnvelopeTooBig].
func (w *Worker) GetReply(ctx context.Context, e event.Event, timeout time.Duration) (event.Reply, error) {
	if w.function == "" {
		return event.Reply{}, errNoWorker
	}
	ctx, cancel := context.WithTimeout(ctx, timeout+replycall.Grace)
	defer cancel()
	// The envelope must fit in an SQS message, since the worker may queue it for other destinations.
	envelope, err := w.bodies.Pack(ctx, e, bodies.MaxMessageSize)
	if err != nil {
		return event.Reply{}, err
	}
	deadline, _ := ctx.Deadline()
	request := replycall.Request{Envelope: envelope, Deadline: deadline.Add(-replycall.Grace)}
	payload, _ := json.Marshal(replycall.Invocation{Request: &request}) // a string and a deadline always encode

	output, err := w.client.Invoke(ctx, w.function, payload)
	_, crashed := errors.AsType[*invoke.FunctionError](err)
	switch {
	case crashed:
		return event.Reply{}, fmt.Errorf("%w: the worker crashed, and its log says why", endpoint.ErrNoReply)
	case err != nil && ctx.Err() != nil:
		return event.Reply{}, fmt.Errorf("%w: the worker did not answer in time", endpoint.ErrReplyTimeout)
	case err != nil:
		return event.Reply{}, fmt.Errorf("invoke the worker: %w", err)
	}
	return decodeReply(output)
}

func decodeReply(output []byte) (event.Reply, error) {
	var response replycall.Response
	switch {
	case json.Unmarshal(output, &response) != nil:
		return event.Reply{}, errors.New("the worker's answer cannot be read")
	case response.Reply != nil:
		return *response.Reply, nil
	case response.Refusal == "":
		return event.Reply{}, errOldWorker
	case reasons[response.Refusal] != nil:
		return event.Reply{}, fmt.Errorf("%w: %s", reasons[response.Refusal], response.Cause)
	}
	return event.Reply{}, errors.New(response.Cause)
}
