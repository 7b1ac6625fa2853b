//go:build soak

// Package soak sends deliveries through a stack that is under attack from its
// own infrastructure, and compares what was acknowledged with what was handled.
//
// The seed fixes the deliveries and the sequence of faults. Which call meets
// which fault also depends on scheduling.
package soak

import (
	"flag"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/local/localtest"
)

var (
	deliveries = flag.Int("deliveries", 2000, "how many events the senders send")
	seed       = flag.Uint64("seed", 1, "the seed of every random choice")
)

func TestNothingIsLostOrForged(t *testing.T) {
	faults, books := newFaults(*seed), newBooks(*seed, 400)
	memory := run(t, *deliveries, books, faults.intercept)

	books.report(t)
	faults.report(t)
	memory.report(t)
	for _, violation := range books.audit(faults.onMarks) {
		t.Error(violation)
	}
	if books.kills == 0 || books.counts["replays"] == 0 {
		t.Error("the run was too short to kill a worker and replay a request")
	}
}

func TestTheAuditCanFail(t *testing.T) {
	for action, want := range map[string]string{
		"dynamodb:":       "twice without an excuse", // a ledger that forgets everything
		"sqs:SendMessage": "lost",                    // a queue that does
	} {
		t.Run(want, func(t *testing.T) {
			books := newBooks(*seed, 0)
			run(t, 100, books, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
				if emulator.Peek(r); !strings.HasPrefix(call.Action, action) {
					next.ServeHTTP(w, r)
				}
			})
			if violations := strings.Join(books.audit(0), "\n"); !strings.Contains(violations, want) {
				t.Errorf("the audit found %q, want %q", violations, want)
			}
		})
	}
}

func run(t *testing.T, n int, books *books, intercept emulator.Interceptor) *memory {
	binaries := t.TempDir()
	if err := function.Build(t.Context(), binaries, "../../functions/receiver", "../../functions/token-issuer", "./worker"); err != nil {
		t.Fatal(err)
	}
	stack := localtest.Start(t, local.Options{Binaries: binaries, Instances: 4, Log: books.observe, Intercept: intercept}, "{}")
	memory := &memory{total: n}
	senders := &senders{t: t, stack: stack, books: books}
	senders.send(n, func(sent int) { memory.sample(t, sent, books.survivors()) })
	drain(t, stack)
	senders.replay()
	drain(t, stack)
	return memory
}

// drain waits for the queues to empty, and redrives as an operator would.
func drain(t *testing.T, stack *local.Stack) {
	client := sqs.NewFromConfig(stack.AWS.Config())
	inspect := func(url string) (arn string, empty bool) {
		out, err := client.GetQueueAttributes(t.Context(), &sqs.GetQueueAttributesInput{QueueUrl: &url, AttributeNames: []types.QueueAttributeName{"All"}})
		if err != nil {
			t.Fatal(err)
		}
		a := out.Attributes
		return a["QueueArn"], a["ApproximateNumberOfMessages"] == "0" && a["ApproximateNumberOfMessagesNotVisible"] == "0"
	}
	for range 600 {
		time.Sleep(500 * time.Millisecond)
		inbox, inboxEmpty := inspect(stack.Outputs.QueueURL)
		dead, deadEmpty := inspect(stack.Outputs.DeadLetterQueueURL)
		if inboxEmpty && deadEmpty {
			return
		}
		if _, err := client.StartMessageMoveTask(t.Context(), &sqs.StartMessageMoveTaskInput{SourceArn: &dead, DestinationArn: &inbox}); err != nil {
			t.Fatal(err)
		}
	}
	t.Fatal("the queues did not drain in five minutes")
}
