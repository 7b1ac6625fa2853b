package deadletter_test

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/pkg/event"
)

// sentBack returns the group of a message on its way to the inbox.
func sentBack(call emulator.Call, r *http.Request) (group string, ok bool) {
	var in struct{ QueueURL, MessageGroupID string }
	if call.Action != "sqs:SendMessage" || json.Unmarshal(emulator.PeekBody(r), &in) != nil {
		return "", false
	}
	return in.MessageGroupID, !strings.HasSuffix(in.QueueURL, "-dead")
}

func TestRedriveAllGivesEveryLetterAGroup(t *testing.T) {
	t.Parallel()
	var mu sync.Mutex
	var groups []string
	q, aws := withLetters(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if group, ok := sentBack(call, r); ok {
			mu.Lock()
			groups = append(groups, group)
			mu.Unlock()
		}
		next.ServeHTTP(w, r)
	})
	replay := event.Wrap(event.Event{Delivery: event.Delivery{Source: "jobs", ID: "c"}})
	replay.Replay = "replay_1"
	replayText, _ := replay.Encode()
	oddSource, _ := event.Wrap(event.Event{Delivery: event.Delivery{Source: "not a name", ID: "d"}}).Encode()
	for _, text := range []string{replayText, oddSource, "no envelope"} {
		if _, err := q.Client.SendMessage(t.Context(), &sqs.SendMessageInput{QueueUrl: &q.URL, MessageBody: &text}); err != nil {
			t.Fatal(err)
		}
	}

	moved, err := q.RedriveAll(t.Context(), fast)
	if left, _ := q.Count(t.Context()); moved != 6 || err != nil || left != 0 || len(localtest.Drain(t, aws, q.InboxURL)) != 6 {
		t.Errorf("moved %d and left %d, %v", moved, left, err)
	}
	slices.Sort(groups)
	if want := []string{".unknown", ".unknown", "jobs", "jobs", "jobs", "jobs.replay"}; !slices.Equal(groups, want) {
		t.Errorf("the groups are %q, want %q", groups, want)
	}
}

func TestRedriveAllSendsALetterOnceEvenIfItFailsAgain(t *testing.T) {
	t.Parallel()
	q, aws := withLetters(t, nil)
	q.InboxURL = q.URL
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	moved, err := q.RedriveAll(ctx, fast)
	if left := len(localtest.Drain(t, aws, q.URL)); moved != 3 || err != nil || left != 3 {
		t.Errorf("moved %d and left %d, %v", moved, left, err)
	}
}

func TestRedriveAllKeepsItsRateAndLosesNothingWhenStopped(t *testing.T) {
	t.Parallel()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	q, aws := withLetters(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if _, ok := sentBack(call, r); ok {
			time.Sleep(200 * time.Millisecond) // without a rate limit, the rest would be sent in this time
			stop()
		}
		next.ServeHTTP(w, r)
	})
	moved, err := q.RedriveAll(ctx, 0.01)
	queued, left := len(localtest.Drain(t, aws, q.InboxURL)), len(localtest.Drain(t, aws, q.URL))
	if moved != 1 || !errors.Is(err, context.Canceled) || queued != 1 || left != 2 {
		t.Errorf("moved %d, queued %d and left %d, %v", moved, queued, left, err)
	}
}

func TestRedriveAllKeepsWhatItCannotSend(t *testing.T) {
	t.Parallel()
	q, aws := withLetters(t, refuseSends)
	moved, err := q.RedriveAll(t.Context(), fast)
	if left := len(localtest.Drain(t, aws, q.URL)); moved != 0 || err == nil || !strings.Contains(err.Error(), "send the event back") || left != 3 {
		t.Errorf("moved %d and left %d, %v", moved, left, err)
	}
}

// A server may cache its Date header for a second, as ElasticMQ does.
func TestRedriveAllSendsTheNewestLettersWhenTheDateHeaderLags(t *testing.T) {
	t.Parallel()
	q, _ := withLetters(t, func(_ emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		w.Header().Set("Date", time.Now().Add(-time.Second).UTC().Format(http.TimeFormat))
		next.ServeHTTP(w, r)
	})
	if moved, err := q.RedriveAll(t.Context(), fast); moved != 3 || err != nil {
		t.Errorf("moved %d, %v", moved, err)
	}
}
