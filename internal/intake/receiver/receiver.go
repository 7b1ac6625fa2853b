// Package receiver verifies webhook requests and queues their events. Start at [Receiver.serve].
//
// The receiver does not dedupe, and keeps no state about earlier requests. So it queues one event
// more than once (or, for a source with a reply, calls the worker more than once) when:
//
//   - the sender retries, because our response was a 5xx, came too late or was lost;
//   - the sender delivers the event again, or a captured request is sent again while it is valid;
//   - SQS stored the message but its response was lost, so the AWS SDK or the sender retries.
//
// The worker (internal/dispatch/worker) drops duplicates. It needs that check anyway, since SQS can
// deliver a message twice. Package dedupe defines which requests count as duplicates, and package
// worker lists the cases in which an event still runs twice. With Delivery=queue there is no worker,
// and nothing drops duplicates.
package receiver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/endpoint"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

// queueTimeout limits all the work on a request, except the wait for a reply. The function's own
// timeout is too long for that: most senders would give up before they got our 503.
const queueTimeout = 9500 * time.Millisecond

var errKeysRolled = errors.New("the sender has rolled its keys, and one more roll will refuse everything: store its new pair")

// An Inbox stores events durably. If Put returns an error, the event may still have been stored.
type Inbox interface {
	Put(context.Context, event.Event) error
}

// A Worker runs an event while its sender waits, and returns the app's reply.
type Worker interface {
	GetReply(ctx context.Context, e event.Event, timeout time.Duration) (event.Reply, error)
}

// A Receiver handles the requests below /webhooks/.
type Receiver struct {
	Sources *sources.Cache
	Inbox   Inbox
	Worker  Worker
	// PublicURL, if set, is the base URL that senders call. A source's own url overrides it.
	PublicURL *url.URL
}

// Endpoint returns the Receiver as a Lambda handler.
func (r *Receiver) Endpoint(log *telemetry.Log) *endpoint.Endpoint {
	return &endpoint.Endpoint{
		Prefix: gateway.DeliveryPrefix, LogMessage: "delivery", Log: log, Sources: r.Sources, Serve: r.serve,
	}
}

// serve handles one request. The endpoint turns the outcome into a response and a log line.
func (r *Receiver) serve(invocation context.Context, request endpoint.Request, line *telemetry.Line) endpoint.Outcome {
	ctx, cancel := context.WithDeadline(invocation, request.StartedAt.Add(queueTimeout))
	defer cancel()

	// 1. Find the source, and check the request's signature and token.
	var verified verify.Result
	source, err := r.Sources.Find(ctx, request.Source)
	if err == nil {
		verified, err = r.authenticate(ctx, request, source)
	}
	// The source or its key may be newer than the cached document. Reread is rate-limited.
	if sources.MayBeOutdated(err) && r.Sources.Reread(ctx) {
		return r.serve(invocation, request, line)
	}
	if source == nil {
		return endpoint.Outcome{Refusal: err}
	}
	line.Warn(source.SkipWarning())
	if err != nil {
		return endpoint.Outcome{Verified: verified, Refusal: err, Challenge: source.Challenge}
	}
	if strings.HasSuffix(verified.Key, "next") { // The sender has rotated to the key with this label.
		line.Warn(errKeysRolled)
		line.Count(telemetry.NextKeyUsed)
	}

	// 2. A handshake is the sender's test of the URL. It gets a response and is not queued.
	if verified.Reply != nil {
		response := respondToHandshake(source, verified.Reply, line)
		return endpoint.Outcome{Verified: verified, Name: "handshake", Response: response}
	}

	// 3. Build the event, with its id and its dedupe key.
	e := newEvent(request, source, verified)
	verified.ID = e.ID // for the log and the response

	// 4. If the source has a reply, the worker runs the event now, and the sender gets the result.
	if source.Spec.Reply != nil {
		timeout := source.ReplyTimeout - time.Since(request.StartedAt)
		response, err := r.waitForReply(invocation, e, timeout, line)
		return endpoint.Outcome{Verified: verified, Name: "replied", Response: response, Refusal: markTooLarge(err)}
	}

	// 5. Otherwise queue the event, duplicate or not. A failure is a 5xx, so that the sender retries.
	if err := r.Inbox.Put(ctx, e); err != nil {
		return endpoint.Outcome{Verified: verified, Refusal: markTooLarge(err)}
	}

	// 6. Respond with a 2xx only now that the event is durable, since the sender will not retry.
	line.Count(telemetry.Accepted)
	return endpoint.Outcome{Verified: verified, Name: "accepted", Response: acceptedResponse(source, verified)}
}

// authenticate checks the request's signature, and then its token if the source has one.
// For a handshake, signed or not, the result's Reply is set.
func (r *Receiver) authenticate(ctx context.Context, request endpoint.Request, source *sources.Source) (verify.Result, error) {
	handshake, err := request.CheckUnsignedHandshake(source) // some senders do not sign their handshakes
	if handshake != nil || err != nil {
		return verify.Result{Reply: handshake}, err
	}
	verified, err := request.Verify(ctx, source, r.PublicURL)
	if err != nil {
		return verified, err
	}
	if err := request.CheckToken(source); err != nil {
		return verified, err
	}
	return verified, source.Verifier.Confirm(ctx, verified) // only an SNS subscription needs confirming
}

// respondToHandshake returns the response to a handshake. If the handshake offered a key, it logs the
// key, encrypted, for "hookgate keys offered".
func respondToHandshake(source *sources.Source, r *verify.Reply, line *telemetry.Line) gateway.Response {
	if r.OfferedKey() != "" {
		sealed, err := source.Seal(r.OfferedKey())
		line.Set("sealed", sealed)
		line.Warn(err)
	}
	return gateway.Response{Status: r.Status, Text: r.Body, ContentType: r.ContentType, Header: r.Header()}
}

// waitForReply returns the app's reply to e as a response, and counts the result.
func (r *Receiver) waitForReply(ctx context.Context, e event.Event, timeout time.Duration, line *telemetry.Line) (gateway.Response, error) {
	reply, err := r.Worker.GetReply(ctx, e, timeout)
	status := cmp.Or(reply.Status, http.StatusOK)
	switch {
	case err == nil && status/100 == 2:
		line.Count(telemetry.Accepted)
	case !errors.Is(err, endpoint.ErrRequestReused):
		line.Count(telemetry.ReplyFailed)
	}
	return gateway.Response{Status: status, Reply: &reply}, err
}

// markTooLarge makes the refusal a 413, not a 503, if the event cannot fit in an SQS message.
func markTooLarge(err error) error {
	if errors.Is(err, bodies.ErrEnvelopeTooBig) {
		return fmt.Errorf("%w: %w", endpoint.ErrTooLarge, err)
	}
	return err
}

// acceptedResponse returns the response for an event that has been queued.
func acceptedResponse(source *sources.Source, verified verify.Result) gateway.Response {
	response := gateway.Response{Status: source.SuccessStatus}
	switch {
	case source.Answer != nil:
		response.Text, response.ContentType = source.Answer.Body, source.Answer.ContentType
	case !verified.Quiet:
		response.Body = map[string]string{"id": verified.ID}
	}
	return response
}
