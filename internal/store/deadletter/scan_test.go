package deadletter_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/deadletter"
)

// withEmptyReceives makes SQS return one message at a time, each after the given number
// of empty responses. If count is not nil, it serves the attributes of the queue.
func withEmptyReceives(empties int64, count http.HandlerFunc) emulator.Interceptor {
	var receives atomic.Int64
	return func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		switch body := string(emulator.PeekBody(r)); {
		case call.Action == "sqs:GetQueueAttributes" && count != nil && receives.Load() > 0:
			count(w, r)
		case call.Action != "sqs:ReceiveMessage" || !strings.Contains(body, `"VisibilityTimeout":300`): // not a scan's
			next.ServeHTTP(w, r)
		case receives.Add(1)%(empties+1) != 0:
			fmt.Fprint(w, "{}")
		default:
			one := strings.Replace(body, `"MaxNumberOfMessages":10`, `"MaxNumberOfMessages":1`, 1)
			r.Body, r.ContentLength = io.NopCloser(strings.NewReader(one)), int64(len(one))
			next.ServeHTTP(w, r)
		}
	}
}

func scanIDs(t *testing.T, q deadletter.Queue) (string, error) {
	var ids []string
	err := q.Scan(t.Context(), func(l deadletter.Letter) bool {
		ids = append(ids, l.Envelope.ID)
		return true
	})
	slices.Sort(ids)
	return strings.Join(ids, " "), err
}

func TestScanContinuesAfterEmptyResponses(t *testing.T) {
	t.Parallel()
	lagging := func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"Attributes": {"ApproximateNumberOfMessages": "0"}}`)
	}
	denied := func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) }
	for name, intercept := range map[string]emulator.Interceptor{
		"one before each letter":           withEmptyReceives(1, nil),
		"nine before each letter":          withEmptyReceives(9, nil),
		"two, and a count that lags":       withEmptyReceives(2, lagging),
		"nine, and no permission to count": withEmptyReceives(9, denied),
	} {
		t.Run(name, func(t *testing.T) {
			q, aws := withLetters(t, intercept)
			ids, err := scanIDs(t, q)
			if left := len(localtest.Drain(t, aws, q.URL)); ids != "a a b" || err != nil || left != 3 {
				t.Errorf("saw %q and left %d, %v", ids, left, err)
			}
		})
	}
}

func TestRedriveFindsEveryDuplicateBetweenEmptyResponses(t *testing.T) {
	q, aws := withLetters(t, withEmptyReceives(5, nil))
	moved, err := q.Redrive(t.Context(), "a", fast)
	if queued := len(localtest.Drain(t, aws, q.InboxURL)); moved != 2 || err != nil || queued != 2 {
		t.Errorf("moved %d and queued %d, %v", moved, queued, err)
	}
}

func TestScanIsIncompleteIfSQSCountsLettersButReturnsNone(t *testing.T) {
	q, _ := withLetters(t, withEmptyReceives(1000, nil))
	if ids, err := scanIDs(t, q); ids != "" || !errors.Is(err, deadletter.ErrIncomplete) || !strings.Contains(err.Error(), "counts about 3 and handed over 0") {
		t.Errorf("saw %q, %v", ids, err)
	}
}

func TestARedriveSendsWhatItFoundAndReportsHiddenLetters(t *testing.T) {
	t.Parallel()
	q, aws := withLetters(t, withEmptyReceives(4, nil))
	if _, err := q.Client.ReceiveMessage(t.Context(), &sqs.ReceiveMessageInput{QueueUrl: &q.URL, MaxNumberOfMessages: 1, VisibilityTimeout: 600}); err != nil {
		t.Fatal(err)
	}
	moved, err := q.Redrive(t.Context(), "a", fast)
	if queued := len(localtest.Drain(t, aws, q.InboxURL)); moved != 1 || queued != 1 || !errors.Is(err, deadletter.ErrIncomplete) {
		t.Errorf("moved %d and queued %d, %v", moved, queued, err)
	}
}
