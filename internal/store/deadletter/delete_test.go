package deadletter_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/deadletter"
	"example.com/hookgate/pkg/event"
)

func TestDeleteRefusesAnIDThatTwoEventsShare(t *testing.T) {
	q, aws := withLetters(t, nil)
	text, _ := event.Wrap(event.Event{Delivery: event.Delivery{Source: "orders", ID: "a"}}).Encode()
	if _, err := q.Client.SendMessage(t.Context(), &sqs.SendMessageInput{QueueUrl: &q.URL, MessageBody: &text}); err != nil {
		t.Fatal(err)
	}
	_, err := q.Delete(t.Context(), "a")
	left := len(localtest.Drain(t, aws, q.URL))
	if err == nil || !strings.Contains(err.Error(), "several events have that id") || left != 4 {
		t.Errorf("left %d, %v", left, err)
	}
}

// With any receipt handle but the latest, SQS may report success and keep the message.
func TestALetterThatIsReceivedTwiceIsDeletedByItsLatestReceipt(t *testing.T) {
	text, _ := event.Wrap(event.Event{Delivery: event.Delivery{Source: "jobs", ID: "a"}}).Encode()
	var receives atomic.Int32
	var deletion atomic.Value
	aws, resources := localtest.AWS(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		switch call.Action {
		case "sqs:ReceiveMessage":
			receipt := min(receives.Add(1), 2)
			fmt.Fprintf(w, `{"Messages": [{"MessageId": "m", "ReceiptHandle": "receipt-%d", "Body": %q}]}`, receipt, text)
		case "sqs:DeleteMessage":
			deletion.Store(string(emulator.PeekBody(r)))
		default:
			next.ServeHTTP(w, r)
		}
	})
	q := deadletter.Queue{Client: sqs.NewFromConfig(aws.Config()), URL: resources.DeadLetterQueueURL, Progress: func(int) {}}

	deleted, err := q.Delete(t.Context(), "a")
	request, _ := deletion.Load().(string)
	if deleted != 1 || err != nil || !strings.Contains(request, "receipt-2") {
		t.Errorf("deleted %d with the request %s, %v", deleted, request, err)
	}
}
