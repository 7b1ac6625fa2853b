package interop

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"

	"example.com/hookgate/pkg/verify"
)

// A fakeQStash implements the part of QStash's API that Workflow's SDK calls. It is based on
// what the SDK sends and reads, and serves one workflow run at a time.
type fakeQStash struct {
	key string // signs its deliveries

	mu      sync.Mutex
	steps   []step      // of the run so far
	header  http.Header // of the run's first step, which the later ones inherit
	waiting []message
	result  string // the run's final result
}

// A step is a published step, in the format in which the SDK reads it back.
type step struct {
	MessageID string `json:"messageId"`
	Body      []byte `json:"body"`
	CallType  string `json:"callType"`
}

type message struct {
	id, url string
	header  http.Header
	body    []byte
}

// An outcome is the response to one delivery.
type outcome struct {
	status int
	header http.Header
	body   string
}

func (q *fakeQStash) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	q.mu.Lock()
	defer q.mu.Unlock()
	isRun := strings.HasPrefix(r.URL.Path, "/v2/workflows/runs/")
	switch {
	case r.Method == http.MethodPost && r.URL.Path == "/v2/batch":
		q.publish(w, r)
	case r.Method == http.MethodGet && isRun:
		_ = json.NewEncoder(w).Encode(q.steps)
	case r.Method == http.MethodDelete && isRun:
		result, _ := io.ReadAll(r.Body)
		q.result = string(result)
	default:
		http.NotFound(w, r)
	}
}

// publish adds each step to the run, and queues a message with the steps so far.
func (q *fakeQStash) publish(w http.ResponseWriter, r *http.Request) {
	var batch []struct {
		Destination, Body string
		Headers           map[string]string
	}
	if err := json.NewDecoder(r.Body).Decode(&batch); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	var receipts []map[string]string
	for _, published := range batch {
		header := deliveredHeaders(published.Headers)
		if header.Get("Upstash-Workflow-Init") == "true" {
			q.steps, q.header = nil, header
		}
		m := message{id: "msg_" + rand.Text(), url: published.Destination, header: q.header.Clone()}
		maps.Copy(m.header, header)
		q.steps = append(q.steps, step{MessageID: m.id, Body: []byte(published.Body), CallType: "step"})
		// QStash leaves out a large body, and the SDK then fetches the steps up to the
		// message's id. To test that path, lists of more than two steps are left out here.
		if len(q.steps) <= 2 {
			m.body, _ = json.Marshal(q.steps)
		}
		q.waiting = append(q.waiting, m)
		receipts = append(receipts, map[string]string{"messageId": m.id})
	}
	_ = json.NewEncoder(w).Encode(receipts)
}

// deliveredHeaders returns the headers with which a published message is delivered.
func deliveredHeaders(published map[string]string) http.Header {
	header := http.Header{}
	for name, value := range published {
		name = strings.ToLower(name)
		if forwarded, ok := strings.CutPrefix(name, "upstash-forward-"); ok {
			header.Set(forwarded, value)
		} else if strings.HasPrefix(name, "upstash-workflow-") || name == "content-type" {
			header.Set(name, value)
		}
	}
	return header
}

// runWorkflow delivers a first message and all the messages that it causes. It returns the
// responses, and the run's result if it has one.
func (q *fakeQStash) runWorkflow(t *testing.T, first message) (responses []outcome, result string) {
	t.Helper()
	const retries = 3
	for messages := []message{first}; len(messages) > 0; messages = messages[1:] {
		for retried := range retries + 1 {
			got := q.deliver(t, messages[0], retried)
			responses = append(responses, got)
			isNonRetryable := got.status == 489 && got.header.Get("Upstash-NonRetryable-Error") == "true"
			if got.status/100 == 2 || isNonRetryable {
				break
			}
		}
		q.mu.Lock()
		messages = append(messages, q.waiting...)
		result = q.result
		q.waiting, q.result = nil, ""
		q.mu.Unlock()
	}
	return responses, result
}

func (q *fakeQStash) deliver(t *testing.T, m message, retried int) outcome {
	t.Helper()
	r := must(http.NewRequestWithContext(t.Context(), http.MethodPost, m.url, bytes.NewReader(m.body)))(t)
	if r.URL.Hostname() != "127.0.0.1" {
		t.Fatalf("a step was published to %s", m.url)
	}
	r.Header = m.header.Clone()
	r.Header.Set("Upstash-Retried", strconv.Itoa(retried))
	maps.Copy(r.Header, must(verify.Sign(verify.QStash{}, q.key, verify.Message{URL: m.url, Body: m.body, ID: m.id}))(t))
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return outcome{response.StatusCode, response.Header, string(must(io.ReadAll(response.Body))(t))}
}
