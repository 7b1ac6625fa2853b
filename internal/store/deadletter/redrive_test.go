package deadletter_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/deadletter"
	"example.com/hookgate/pkg/event"
)

const fast = 1000 // letters a second

// withLetters returns a deadletter.Queue that holds two letters for the event "a", and one for "b".
func withLetters(t *testing.T, intercept emulator.Interceptor) (deadletter.Queue, *emulator.Emulator) {
	aws, resources := startAWS(t, intercept)
	q := deadletter.Queue{Client: sqs.NewFromConfig(aws.Config()), URL: resources.DeadLetterQueueURL, InboxURL: resources.QueueURL, Progress: func(int) {}}
	for _, id := range []string{"a", "b", "a"} {
		text, _ := event.Wrap(event.Event{Delivery: event.Delivery{Source: "jobs", ID: id}}).Encode()
		if _, err := q.Client.SendMessage(t.Context(), &sqs.SendMessageInput{QueueUrl: &q.URL, MessageBody: &text}); err != nil {
			t.Fatal(err)
		}
	}
	return q, aws
}

func TestRedriveSendsALetterOnceEvenIfItFailsAgain(t *testing.T) {
	t.Parallel()
	q, aws := withLetters(t, nil)
	q.InboxURL = q.URL
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	moved, err := q.Redrive(ctx, "a", fast)
	if left := len(localtest.Drain(t, aws, q.URL)); moved != 2 || err != nil || left != 3 {
		t.Errorf("moved %d and left %d, %v", moved, left, err)
	}
}

func refuseSends(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
	if _, ok := sentBack(call, r); ok {
		w.WriteHeader(http.StatusInternalServerError)
		return
	}
	next.ServeHTTP(w, r)
}

func TestALetterThatCannotBeSentStays(t *testing.T) {
	t.Parallel()
	q, aws := withLetters(t, refuseSends)
	_, err := q.Redrive(t.Context(), "a", fast)
	if left := len(localtest.Drain(t, aws, q.URL)); err == nil || !strings.Contains(err.Error(), "send the event back") || left != 3 {
		t.Errorf("left %d, %v", left, err)
	}
}
