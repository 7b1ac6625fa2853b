package local

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/pkg/event"
)

const (
	// maxConcurrency limits the invocations for each queue, since each invocation is a process.
	maxConcurrency = 50
	// maxWorkers is enough for 50 destinations at maxConcurrency.
	maxWorkers = 50 * maxConcurrency
)

// LoadWorker makes the current worker binary handle all later events. The first call starts
// polling the queues.
func (s *Stack) LoadWorker() {
	if s.HasWorker() {
		s.inboxWorkers.Reload()
		s.queueWorkers.Reload()
		s.replyWorkers.Reload()
		return
	}
	s.inboxWorkers = s.NewPool("worker")
	// These pools are practically unlimited. A slow destination therefore cannot take the workers
	// of another destination, and a reply never waits for a batch.
	s.queueWorkers = s.newGrowingPool("worker", maxWorkers)
	s.replyWorkers = s.newGrowingPool("worker", maxWorkers)
	s.AWS.SetFunction(s.Outputs.WorkerARN, s.invokeForReply)

	s.newPoller(s.inboxWorkers, emulator.Trigger{
		QueueURL: s.Outputs.QueueURL, QueueARN: emulator.QueueARN(destinations.QueueName(s.Outputs.QueueURL)),
		BatchSize: 10, Concurrency: s.options.Instances,
	}).start()
	// With any other DELIVERY, events stay in the destinations' queues until a run that forwards.
	if s.Outputs.Delivery == "http" {
		s.AWS.WatchTriggers(s.setTriggers)
	}
}

// HasWorker reports whether the worker has been started.
func (s *Stack) HasWorker() bool { return s.inboxWorkers != nil }

// invokeForReply serves the receiver's invocation of the worker. Closing the stack cancels it.
func (s *Stack) invokeForReply(payload []byte) ([]byte, error) {
	response, err := s.replyWorkers.Invoke(s.ctx, payload)
	if err != nil {
		s.reportCrash(nil, err)
	}
	return response, err
}

func (s *Stack) reportCrash(eventIDs []string, err error) {
	if s.options.OnCrash != nil && s.ctx.Err() == nil {
		s.options.OnCrash(eventIDs, err)
	}
}

// setTriggers starts and stops the pollers of the destinations' queues to match triggers. After it
// returns, a trigger that was disabled or removed receives no more messages.
func (s *Stack) setTriggers(triggers []emulator.Trigger) {
	next := map[string]*poller{}
	for _, trigger := range triggers {
		old := s.pollers[trigger.QueueURL]
		if old != nil && old.Trigger == trigger {
			next[trigger.QueueURL] = old
			continue
		}
		p := s.newPoller(s.queueWorkers, trigger)
		if old != nil && cap(old.slots) == cap(p.slots) {
			p.slots = old.slots // invocations from before a pause still count toward the limit
		}
		next[trigger.QueueURL] = p
	}

	var stopping []*poller
	for url, p := range s.pollers {
		if next[url] != p && p.stop != nil {
			p.stop()
			stopping = append(stopping, p)
		}
	}
	for _, p := range stopping {
		<-p.stopped
	}
	for _, p := range next {
		if p.Enabled && p.stop == nil {
			p.start()
		}
	}
	s.pollers = next
}

// A poller emulates Lambda's SQS trigger: it receives batches from one queue, invokes the worker,
// and deletes the messages that the worker does not report as failed.
type poller struct {
	emulator.Trigger
	stack   *Stack
	client  *sqs.Client
	workers *function.Pool
	slots   chan struct{}      // a semaphore that limits concurrent invocations
	stop    context.CancelFunc // nil until start is called
	stopped chan struct{}      // closed when the last receive has returned
}

func (s *Stack) newPoller(workers *function.Pool, trigger emulator.Trigger) *poller {
	concurrency := min(cmp.Or(trigger.Concurrency, maxConcurrency), maxConcurrency)
	return &poller{
		Trigger: trigger, stack: s, client: sqs.NewFromConfig(s.AWS.Config()), workers: workers,
		slots: make(chan struct{}, concurrency), stopped: make(chan struct{}),
	}
}

// start polls in the background until stop is called or the stack closes. Calling stop does not
// cancel a receive or an invocation that has begun.
func (p *poller) start() {
	var polling context.Context
	polling, p.stop = context.WithCancel(p.stack.ctx)
	p.stack.goroutines.Go(func() {
		defer close(p.stopped)
		for polling.Err() == nil {
			select {
			case p.slots <- struct{}{}:
				p.pollOnce(p.stack.ctx)
			case <-polling.Done():
			}
		}
	})
}

// pollOnce receives a batch and invokes the worker in the background. The caller has taken a
// slot, which pollOnce frees.
func (p *poller) pollOnce(ctx context.Context) {
	out, err := p.client.ReceiveMessage(ctx, &sqs.ReceiveMessageInput{
		QueueUrl:                    &p.QueueURL,
		MaxNumberOfMessages:         int32(p.BatchSize),
		VisibilityTimeout:           int32(p.stack.options.visibilityTimeout().Seconds()),
		WaitTimeSeconds:             1, // short, because kumo keeps waiting when a retry becomes due
		MessageSystemAttributeNames: []types.MessageSystemAttributeName{types.MessageSystemAttributeNameAll},
	})
	if err != nil {
		time.Sleep(20 * time.Millisecond)
	}
	if err != nil || len(out.Messages) == 0 {
		<-p.slots
		return
	}
	p.stack.goroutines.Go(func() {
		_ = p.invoke(ctx, out.Messages) // after an error, the visibility timeout causes a retry
		<-p.slots
	})
}

func (p *poller) invoke(ctx context.Context, messages []types.Message) error {
	var batch events.SQSEvent
	for _, m := range messages {
		batch.Records = append(batch.Records, events.SQSMessage{
			MessageId: *m.MessageId, ReceiptHandle: *m.ReceiptHandle, Body: *m.Body, Attributes: m.Attributes,
			EventSource: "aws:sqs", EventSourceARN: p.QueueARN,
		})
	}
	payload, err := json.Marshal(batch)
	if err != nil {
		return err
	}
	output, err := p.workers.Invoke(ctx, payload)
	if err != nil {
		p.stack.reportCrash(eventIDs(batch), err)
		return err
	}
	var response events.SQSEventResponse
	if err := json.Unmarshal(output, &response); err != nil {
		return err
	}

	for _, m := range batch.Records {
		if slices.Contains(response.BatchItemFailures, events.SQSBatchItemFailure{ItemIdentifier: m.MessageId}) {
			continue
		}
		in := &sqs.DeleteMessageInput{QueueUrl: &p.QueueURL, ReceiptHandle: &m.ReceiptHandle}
		if _, err := p.client.DeleteMessage(ctx, in); err != nil {
			return err
		}
	}
	return nil
}

func eventIDs(batch events.SQSEvent) (ids []string) {
	for _, m := range batch.Records {
		envelope, _ := event.Decode([]byte(m.Body)) // a malformed message is named by its SQS id
		ids = append(ids, cmp.Or(envelope.ID, m.MessageId))
	}
	return ids
}
