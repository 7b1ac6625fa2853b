package companion

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/stack"
)

var stackCount atomic.Int64

// newStack returns a companion stack in the emulator, which is not deployed yet.
func newStack(t *testing.T) *Stack {
	t.Parallel()
	aws, resources := localtest.AWS(t, nil)
	return New(stack.Local{Endpoint: aws.URL, Outputs: stack.Outputs{
		Delivery: "http", SourcesTTL: "1ms", QueueURL: resources.QueueURL,
		DestinationsVersion: "2", DestinationsStack: "test-destinations",
		// The emulators of a process share their queues.
		QueuePrefix:        fmt.Sprintf("hg-%012d-", stackCount.Add(1)),
		DeadLetterQueueARN: "arn:aws:sqs:us-east-1:000000000000:" + destinations.QueueName(resources.DeadLetterQueueURL),
		WorkerARN:          "arn:aws:lambda:us-east-1:000000000000:function:worker",
		WorkerTimeout:      "30", WorkerConcurrency: "5", MaxAttempts: "10",
	}}.Open(), nil)
}

// destination returns a destination that uses its own queue in s.
func destination(s *Stack, name string) *destinations.Destination {
	return &destinations.Destination{Name: name, Spec: destinations.Spec{Queue: s.QueueURL(s.main.QueuePrefix + name)}}
}

func stored(list ...*destinations.Destination) Loader {
	return func(context.Context) (destinations.List, error) { return list, nil }
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func deployedQueues(t *testing.T, s *Stack) map[string]Queue {
	t.Helper()
	plan, err := s.DeployedPlan(t.Context())
	must(t, err)
	return plan.Queues
}

func TestPreparePausesButOnlySyncResumes(t *testing.T) {
	s := newStack(t)
	app := destination(s, "app")
	for _, paused := range []bool{true, false} {
		app.Spec.Paused = paused
		must(t, s.Prepare(t.Context(), destinations.List{app}, nil))
		if !deployedQueues(t, s)["app"].Paused {
			t.Errorf("after preparing for paused=%t, the trigger is enabled", paused)
		}
	}
	must(t, s.Sync(t.Context(), stored(app)))
	if deployedQueues(t, s)["app"].Paused {
		t.Error("after Sync, the trigger is disabled")
	}
}

func TestAMisconfiguredDestinationKeepsItsConcurrency(t *testing.T) {
	s := newStack(t)
	app := destination(s, "app")
	app.Spec.Concurrency = new(3)
	must(t, s.Sync(t.Context(), stored(app)))

	app.Spec.Concurrency = nil
	app.ConfigErr = errors.New("misconfigured")
	must(t, s.Sync(t.Context(), stored(app)))
	if got := deployedQueues(t, s)["app"].Concurrency; got != 3 {
		t.Errorf("the concurrency is %d", got)
	}
}

func TestAQueueCreatedElsewhereIsAdoptedOnlyOnRequest(t *testing.T) {
	s := newStack(t)
	app := destination(s, "app")
	_, err := s.sqs.CreateQueue(t.Context(), &sqs.CreateQueueInput{QueueName: new(destinations.QueueName(app.Spec.Queue))})
	must(t, err)
	must(t, s.Sync(t.Context(), stored(app)))
	if got := deployedQueues(t, s); len(got) != 0 {
		t.Errorf("Sync deployed %v", got)
	}
	must(t, s.Prepare(t.Context(), destinations.List{app}, []string{"app"}))
	if !deployedQueues(t, s)["app"].Adopted {
		t.Error("Prepare did not adopt the queue")
	}
}

func TestPruneDeletesOnlyUnusedEmptyQueues(t *testing.T) {
	s := newStack(t)
	used, busy := destination(s, "used"), destination(s, "busy")
	must(t, s.Sync(t.Context(), stored(used, busy, destination(s, "idle"), destination(s, "broken"))))
	_, err := s.sqs.SendMessage(t.Context(), &sqs.SendMessageInput{QueueUrl: &busy.Spec.Queue, MessageBody: new("event")})
	must(t, err)

	broken := &destinations.Destination{Name: "broken", ConfigErr: errors.New("its queue setting cannot be read")}
	nonEmpty, err := s.Prune(t.Context(), stored(used, broken))
	if err != nil || !slices.Equal(nonEmpty, []string{"busy"}) {
		t.Errorf("got %q, %v", nonEmpty, err)
	}
	for name, want := range map[string]error{"used": nil, "busy": nil, "broken": nil, "idle": ErrNoQueue} {
		if _, err := s.Count(t.Context(), s.main.QueuePrefix+name); !errors.Is(err, want) {
			t.Errorf("the queue of %s: got %v, want %v", name, err, want)
		}
	}
}

func TestTheCompanionOfAnEarlierStackIsNotChanged(t *testing.T) {
	s := newStack(t)
	must(t, s.Sync(t.Context(), stored(destination(s, "app"))))
	s.main.QueuePrefix = "hg-ffffffffffff-"
	err := s.Sync(t.Context(), stored(destination(s, "app")))
	if !strings.Contains(fmt.Sprint(err), "belongs to an earlier stack") {
		t.Errorf("got %v", err)
	}
}

func TestAFailedDeploymentNamesTheFirstResourceThatFailed(t *testing.T) {
	var events string
	for _, e := range [][3]string{ // newest first
		{"Trigger", "CREATE_FAILED", "a later failure"},
		{"Queue", "CREATE_FAILED", "the cause"},
		{"Alarm", "CREATE_FAILED", "Resource creation cancelled"},
		{"Stack", "UPDATE_IN_PROGRESS", "User Initiated"},
		{"Queue", "CREATE_FAILED", "a failure in an earlier deployment"},
	} {
		events += fmt.Sprintf("<member><LogicalResourceId>%s</LogicalResourceId><ResourceStatus>%s</ResourceStatus>"+
			"<ResourceStatusReason>%s</ResourceStatusReason></member>", e[0], e[1], e[2])
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "<DescribeStackEventsResponse><DescribeStackEventsResult><StackEvents>"+events+
			"</StackEvents></DescribeStackEventsResult></DescribeStackEventsResponse>")
	}))
	defer server.Close()

	s := New(stack.Local{Endpoint: server.URL, Outputs: stack.Outputs{DestinationsStack: "queues"}}.Open(), nil)
	err := s.failureError(t.Context(), "UPDATE_ROLLBACK_COMPLETE")
	if err.Error() != "the stack queues is UPDATE_ROLLBACK_COMPLETE: Queue: the cause" {
		t.Errorf("got %v", err)
	}
}
