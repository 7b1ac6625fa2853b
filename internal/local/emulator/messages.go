package emulator

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"path"
	"strconv"
	"sync"
	"time"

	"example.com/hookgate/internal/local/state"
)

// A messageTracker records which queue each message is in and when it was sent, because kumo
// reports neither. The state file and the metric for a queue's age depend on it.
type messageTracker struct {
	queues sync.Map // the queueSpec of each tracked queue, by name
	save   func(entry state.Entry, value any) error

	mu          sync.Mutex
	byID        map[string]*message
	idByReceipt map[string]string
}

type message struct {
	queue   string
	sentAt  time.Time
	receipt string // from the latest receive
}

type messageInput struct {
	QueueURL, MessageBody, ReceiptHandle string
	OriginalSentAt                       time.Time // not part of SQS's API: lets a restored message keep its age
}

type receiveOutput struct{ Messages []receivedMessage }

type receivedMessage struct {
	MessageID, ReceiptHandle, Body string
	Attributes                     struct{ ApproximateReceiveCount string }
}

func (in messageInput) queue() string { return path.Base(in.QueueURL) }

// trackMessages makes the tracker observe each successful call that changes a tracked queue.
func (e *Emulator) trackMessages() {
	m := &e.messages
	m.save = e.save
	for action, observe := range map[string]func(in messageInput, responseBody []byte) error{
		"sqs:SendMessage":    m.onSend,
		"sqs:ReceiveMessage": m.onReceive,
		"sqs:DeleteMessage":  m.onDelete,
		"sqs:PurgeQueue":     m.onPurge,
		"sqs:DeleteQueue":    m.onPurge,
	} {
		next := e.route(action)
		e.routes[action] = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			var in messageInput
			_ = json.Unmarshal(PeekBody(r), &in) // next refuses a malformed request
			if _, ok := m.queues.Load(in.queue()); !ok {
				next.ServeHTTP(w, r)
				return
			}
			handler := withObserver(next, func(_ *http.Request, _, body []byte) error { return observe(in, body) })
			// A receive can wait for a message, so onReceive takes the lock itself after the wait.
			if action != "sqs:ReceiveMessage" {
				handler = serialize(&m.mu, handler)
			}
			handler(w, r)
		})
	}
}

func (m *messageTracker) onSend(in messageInput, responseBody []byte) error {
	var out struct{ MessageID string }
	if err := json.Unmarshal(responseBody, &out); err != nil {
		return err
	}
	m.byID[out.MessageID] = &message{queue: in.queue(), sentAt: cmp.Or(in.OriginalSentAt, time.Now())}
	return m.saveMessage(out.MessageID, in.MessageBody)
}

// onReceive records a message as a dead letter as soon as its last attempt starts, because kumo
// moves the message later without a call that could be observed. If the attempt succeeds, the
// message is deleted as usual.
func (m *messageTracker) onReceive(in messageInput, responseBody []byte) error {
	var out receiveOutput
	err := json.Unmarshal(responseBody, &out)
	spec, _ := m.queues.Load(in.queue())
	maxReceives, deadLetterQueue := spec.(queueSpec).redrivePolicy()

	m.mu.Lock()
	defer m.mu.Unlock()
	for _, received := range out.Messages {
		tracked := m.byID[received.MessageID]
		if tracked == nil { // the queue was purged in the meantime
			continue
		}
		delete(m.idByReceipt, tracked.receipt)
		tracked.receipt = received.ReceiptHandle
		m.idByReceipt[tracked.receipt] = received.MessageID
		queue := in.queue()
		if received.Attributes.ApproximateReceiveCount == strconv.Itoa(maxReceives) {
			queue = deadLetterQueue
		}
		if queue != tracked.queue {
			tracked.queue = queue
			err = errors.Join(err, m.saveMessage(received.MessageID, received.Body))
		}
	}
	return err
}

func (m *messageTracker) onDelete(in messageInput, _ []byte) error {
	if id, ok := m.idByReceipt[in.ReceiptHandle]; ok {
		return m.remove(id)
	}
	return nil
}

func (m *messageTracker) onPurge(in messageInput, _ []byte) (err error) {
	for id, tracked := range m.byID {
		if tracked.queue == in.queue() {
			err = errors.Join(err, m.remove(id))
		}
	}
	return err
}

func (m *messageTracker) saveMessage(id, body string) error {
	tracked := m.byID[id]
	return m.save(state.Entry{Kind: state.Message, Key: id, Container: tracked.queue, SentAt: tracked.sentAt}, body)
}

func (m *messageTracker) remove(id string) error {
	delete(m.idByReceipt, m.byID[id].receipt)
	delete(m.byID, id)
	return m.save(state.Entry{Kind: state.Message, Key: id}, nil)
}

// oldestAge returns the age of a queue's oldest message, or zero if the queue is empty.
func (m *messageTracker) oldestAge(queue string) (age time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, tracked := range m.byID {
		if tracked.queue == queue {
			age = max(age, time.Since(tracked.sentAt))
		}
	}
	return age
}
