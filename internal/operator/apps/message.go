package apps

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/dispatch/reshape"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/pkg/event"
)

// ErrFiltered means that a destination's settings filter an event out.
var ErrFiltered = errors.New("nothing would be sent")

// MessageFor returns what the worker would send to d for a stored event. It returns [ErrFiltered],
// with the reason, if d's sources, types or jq expressions filter the event out. If d provides the
// event's reply, only d's transform applies.
func MessageFor(ctx context.Context, s *stack.Stack, d *destinations.Destination, envelope event.Envelope) (forward.Message, error) {
	if d.ConfigErr != nil {
		return forward.Message{}, d.ConfigErr
	}
	e, err := s.OpenEvent(ctx, envelope)
	if err != nil {
		return forward.Message{}, err
	}
	e.Type = dedupe.TypeOf(e)
	isReplier := envelope.Reply != nil && envelope.Reply.Destination == d.Name
	filter := d.Filter
	switch {
	case isReplier:
		filter = nil
	case destinations.List{d}.ForSource(e.Source) == nil:
		return forward.Message{}, fmt.Errorf("%w: its sources do not include %s", ErrFiltered, e.Source)
	case destinations.List{d}.ForType(e.Type) == nil:
		return forward.Message{}, fmt.Errorf("%w: its types leave the type %q out", ErrFiltered, e.Type)
	}

	e, err = reshape.Apply(ctx, e, filter, d.Transform)
	if isReplier && err != nil {
		return forward.Message{}, fmt.Errorf("the sender would get 502 no_reply: %w", reshape.WithDetail(err))
	}
	if reshape.IsExcluded(err) {
		return forward.Message{}, fmt.Errorf("%w: %w", ErrFiltered, err)
	}
	if err != nil {
		return forward.Message{}, fmt.Errorf("the event would be a dead letter: %w", reshape.WithDetail(err))
	}
	return forward.NewMessage(dedupe.KeysOf(envelope), e), nil
}

// SampleType is the type of the event that [Sample] returns.
const SampleType = "hookgate.test"

// Sample returns a new test event for d's app. If d signs as a sender, the event also has that
// sender's type header, and a timestamp in the body if the sender puts one there.
func Sample(d *destinations.Destination) forward.Message {
	e := event.Event{Body: []byte(`{"type":"` + SampleType + `"}`), Delivery: event.Delivery{
		Source: "hookgate", ID: "test_" + rand.Text(), Type: SampleType, Method: http.MethodPost,
		Headers: map[string]string{"content-type": "application/json"},
	}}
	if d.Signing != nil {
		e.Body, _ = sender.AddTimestamp(&sources.Source{Sender: d.Signing.Sender}, e.Body)
		for _, selector := range d.Signing.Type {
			if name, ok := strings.CutPrefix(string(selector), "header:"); ok {
				e.Headers[strings.ToLower(name)] = SampleType
			}
		}
	}
	return forward.NewMessage(dedupe.KeysOf(event.Wrap(e)), e)
}

// Post sends m to d from this machine, as the worker would.
func Post(ctx context.Context, s *stack.Stack, d *destinations.Destination, m forward.Message) (forward.Response, error) {
	client := forward.NewClient()
	client.EnableFunctions(s.AWS, s.WorkerRoleARN)
	return client.Post(ctx, d, m, d.Timeout)
}
