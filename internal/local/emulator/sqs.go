package emulator

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local/state"
)

const maxMessageSize = 1 << 20

// A queueSpec is the definition of an SQS queue.
type queueSpec struct {
	name       string
	attributes map[string]string
	retained   bool // the queue is not deleted when it is removed from its stack
}

// redrivePolicy returns after how many receives a message is moved, and to which queue.
func (q queueSpec) redrivePolicy() (maxReceives int, deadLetterQueue string) {
	var policy struct {
		DeadLetterTargetArn string
		MaxReceiveCount     json.Number
	}
	_ = json.Unmarshal([]byte(q.attributes["RedrivePolicy"]), &policy) // without a policy, maxReceives is 0
	maxReceives, _ = strconv.Atoi(policy.MaxReceiveCount.String())
	return maxReceives, destinations.QueueName(policy.DeadLetterTargetArn)
}

// putQueue creates a queue or updates its attributes, and starts tracking its messages.
func (e *Emulator) putQueue(ctx context.Context, queue queueSpec) error {
	e.messages.queues.Store(queue.name, queue)
	err := e.callJSON(ctx, "sqs:CreateQueue", map[string]any{"QueueName": queue.name}, nil)
	if err != nil || len(queue.attributes) == 0 {
		return err
	}
	in := map[string]any{"QueueUrl": queueURL(queue.name), "Attributes": queue.attributes}
	return e.callJSON(ctx, "sqs:SetQueueAttributes", in, nil)
}

// putAndSaveQueue saves a queue separately from its stack, since a retained queue outlives the stack.
func (e *Emulator) putAndSaveQueue(ctx context.Context, queue queueSpec) error {
	if err := e.putQueue(ctx, queue); err != nil {
		return err
	}
	return e.save(state.Entry{Kind: state.Queue, Key: queue.name}, queue.attributes)
}

func (e *Emulator) deleteQueue(ctx context.Context, name string) error {
	if err := e.callJSON(ctx, "sqs:DeleteQueue", map[string]any{"QueueUrl": queueURL(name)}, nil); err != nil {
		return err
	}
	return e.save(state.Entry{Kind: state.Queue, Key: name}, nil)
}

// sendMessage serves SendMessage. It refuses the messages that SQS refuses and kumo would accept.
func (e *Emulator) sendMessage(w http.ResponseWriter, r *http.Request) {
	var in struct{ MessageBody string }
	err := json.Unmarshal(PeekBody(r), &in)
	switch {
	case err != nil || in.MessageBody == "" || strings.ContainsFunc(in.MessageBody, isForbiddenInMessage):
		const reason = "the message is empty or has a forbidden character"
		writeJSON(w, http.StatusBadRequest, apiError{"InvalidMessageContents", reason})
	case len(in.MessageBody) > maxMessageSize:
		writeJSON(w, http.StatusBadRequest, apiError{"InvalidParameterValue", "the message is over 1 MiB"})
	default:
		e.kumo.ServeHTTP(w, r)
	}
}

func isForbiddenInMessage(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff
}

type moveInput struct{ SourceArn, DestinationArn string }

// startMessageMoveTask serves SQS's redrive. Unlike SQS, it moves all messages before it returns.
func (e *Emulator) startMessageMoveTask(ctx context.Context, in moveInput) (any, *apiError) {
	from, to := queueURL(destinations.QueueName(in.SourceArn)), queueURL(destinations.QueueName(in.DestinationArn))
	if err := e.moveMessages(ctx, from, to); err != nil {
		return nil, &apiError{"ResourceNotFoundException", err.Error()}
	}
	return map[string]string{"TaskHandle": "latest"}, nil
}

func (e *Emulator) moveMessages(ctx context.Context, fromURL, toURL string) error {
	// Receive all messages before sending any. Otherwise a message that fails again would return
	// to the source queue, and the move would never end.
	var messages []receivedMessage
	for {
		var out receiveOutput
		in := map[string]any{"QueueUrl": fromURL, "MaxNumberOfMessages": 10}
		if err := e.callJSON(ctx, "sqs:ReceiveMessage", in, &out); err != nil {
			return err
		}
		if len(out.Messages) == 0 {
			break
		}
		messages = append(messages, out.Messages...)
	}
	for _, m := range messages {
		err := e.callJSON(ctx, "sqs:SendMessage", map[string]any{"QueueUrl": toURL, "MessageBody": m.Body}, nil)
		if err != nil {
			return err
		}
		in := map[string]any{"QueueUrl": fromURL, "ReceiptHandle": m.ReceiptHandle}
		if err := e.callJSON(ctx, "sqs:DeleteMessage", in, nil); err != nil {
			return err
		}
	}
	return nil
}
