package doctor

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/companion"
	"example.com/hookgate/internal/operator/stack"
)

var stacksWithQueues atomic.Int64

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newStackWithQueues returns a stack whose destinations a and b have queues, and an event waiting for b.
func newStackWithQueues(t *testing.T) *stack.Stack {
	aws, r := localtest.AWS(t, nil)
	s := stack.Local{Endpoint: aws.URL, Outputs: stack.Outputs{
		WebhookURL: "http://127.0.0.1:1/", SourcesSecret: "sources", QueueURL: r.QueueURL, DeadLetterQueueURL: r.DeadLetterQueueURL,
		Delivery: "http", SourcesTTL: "1ms", DestinationsSecret: "destinations", DestinationsVersion: "2", DestinationsStack: "test-destinations",
		// The emulators of a process share their queues.
		QueuePrefix:        fmt.Sprintf("hg-%012d-", stacksWithQueues.Add(1)),
		DeadLetterQueueARN: "arn:aws:sqs:us-east-1:000000000000:" + destinations.QueueName(r.DeadLetterQueueURL),
		WorkerARN:          "arn:aws:lambda:us-east-1:000000000000:function:worker",
		WorkerTimeout:      "30", WorkerConcurrency: "5", MaxAttempts: "10",
	}}.Open()
	must(t, s.Sources.Replace(t.Context(), []byte(`{"sources": {"repo": {"scheme": "github", "keys": {"current": "k"}}}}`)))
	for _, name := range []string{"a", "b"} {
		must(t, apps.Add(t.Context(), s, name, destinations.SpecForAllSources("http://127.0.0.1:1", destinations.NewKey()), nil, nil))
	}
	url := companion.New(s, nil).QueueURL(s.QueuePrefix + "b")
	_, err := sqs.NewFromConfig(s.AWS).SendMessage(t.Context(), &sqs.SendMessageInput{QueueUrl: &url, MessageBody: new("event")})
	must(t, err)
	return s
}

// editDocumentOnly changes the document, and leaves the companion stack as it is.
func editDocumentOnly(t *testing.T, s *stack.Stack, edit func(*destinations.Document) error) {
	t.Helper()
	store, err := s.Destinations()
	must(t, err)
	must(t, destinations.Edit(t.Context(), store, edit))
}

func TestAQueueThatDiffersFromTheDocumentIsFound(t *testing.T) {
	s := newStackWithQueues(t)
	expect(t, s, OK, "destination b", "its queue and trigger match")
	editDocumentOnly(t, s, func(document *destinations.Document) error {
		spec, err := document.Spec("b")
		must(t, err)
		spec.Paused, spec.Concurrency, spec.MaxAttempts = true, new(3), new(7)
		return document.Set("b", spec)
	})
	expect(t, s, Fault, "destination b", "it is paused, and its trigger is enabled")
	expect(t, s, Fault, "destination b", "MaximumConcurrency is 5, and should be 3")
	expect(t, s, Fault, "destination b", `maxReceiveCount is 10, and should be 7: run "hookgate forward apply"`)
	expect(t, s, Warning, "destination b", "paused with a backlog of 1")

	must(t, apps.Apply(t.Context(), s, nil))
	expect(t, s, OK, "destination b", "its queue and trigger match")
	s.WorkerTimeout = "60"
	expect(t, s, Warning, "queues", "settings have changed")
	expect(t, s, Fault, "destination a", "VisibilityTimeout is 180, and should be 360")
}

func TestALeftoverQueueIsFound(t *testing.T) {
	s := newStackWithQueues(t)
	editDocumentOnly(t, s, func(document *destinations.Document) error {
		document.Remove("a")
		document.Remove("b")
		return nil
	})
	expect(t, s, Warning, "queues", "the old queue of a is no longer used")
	expect(t, s, Fault, "queues", "b was removed with a backlog of 1")
}

func TestALongWaitIsFound(t *testing.T) {
	for hours, want := range map[time.Duration]string{
		71:  "[]",
		72:  "[{warning destination a an event has waited for 3 days, and SQS deletes it after 14}]",
		168: "[{fault destination a an event has waited for 7 days, and SQS deletes it after 14}]",
	} {
		var check checker
		check.checkOldestEvent("destination a", hours*time.Hour)
		if got := fmt.Sprint(check.findings); got != want {
			t.Errorf("after %d hours: got %s", hours, got)
		}
	}
}
