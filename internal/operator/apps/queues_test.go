package apps

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/companion"
)

const (
	writeSecret = "secretsmanager:PutSecretValue"
	updateStack = "cloudformation:UpdateStack"
)

func TestFromOneDestinationToTwoAndBack(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a"))
	f.expectState("a |")
	f.before(writeSecret, func() { f.expectCount("a", 0); f.expectCount("b", 0) }) // the queues exist before the write
	f.must(f.add("b"))
	f.expectState("a+queue b+queue | a b")
	f.must(f.remove("b"))
	f.expectState("a |")
	f.must(f.add("b"))
	f.expectState("a+queue b+queue | a b")
}

func TestAnOnlyDestinationKeepsItsQueueWhileEventsWait(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a"))
	f.must(f.pause("a"))
	f.expectState("a+queue:paused | a:paused")
	f.send("a")
	f.must(f.resume("a"))
	f.must(f.apply())
	f.expectState("a+queue | a")
	f.expectCount("a", 1)
}

func TestAnInterruptedChangeIsFinishedByTheSameCommand(t *testing.T) {
	for _, action := range []string{writeSecret, updateStack} {
		t.Run(action, func(t *testing.T) {
			f := newFixture(t)
			f.must(f.add("a", "b"))
			f.send("a")
			for _, step := range []struct {
				run  func() error
				want string
			}{
				{func() error { return f.add("c") }, "a+queue b+queue c+queue | a b c"},
				{func() error { return f.pause("a") }, "a+queue:paused b+queue c+queue | a:paused b c"},
				{func() error { return f.resume("a") }, "a+queue b+queue c+queue | a b c"},
				{func() error { return f.remove("c") }, "a+queue b+queue | a b"},
			} {
				f.failCalls(action, "Broken")
				f.expectError(step.run(), "Broken")
				f.intercept(nil)
				f.must(step.run())
				f.expectState(step.want)
			}
			f.expectCount("a", 1)
		})
	}
}

func TestAnErrorSaysWhetherTheChangeMayBeStored(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a"))
	f.failCalls(writeSecret, "Broken")
	if err := f.add("b"); !errors.Is(err, ErrUnconfirmed) {
		t.Errorf("a failed write gave %v", err)
	}
	f.intercept(nil)
	failLastStep := func() { f.failCalls("cloudformation:", "Broken") }
	f.expectError(Add(t.Context(), f.stack, "b", newSpec(), failLastStep, nil), "the change is stored")
}

func TestTwoOperatorsAddConcurrently(t *testing.T) {
	for action, want := range map[string]string{
		"cloudformation:DescribeStacks": "a b c d",
		updateStack:                     "a b c d:adopted", // the older template dropped d, whose queue was retained
	} {
		t.Run(action, func(t *testing.T) {
			f := newFixture(t)
			f.must(f.add("a", "b"))
			f.before(action, func() {
				if err := f.add("d"); err != nil {
					t.Error(err)
				}
			})
			f.must(f.add("c"))
			f.expectState("a+queue b+queue c+queue d+queue | " + want)
		})
	}
}

func TestRemovalLosesNoEvent(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a", "b", "c"))
	f.before(writeSecret, func() { f.send("c") }) // from a worker with a stale cached document
	f.expectError(f.remove("c"), "the queue stays")
	f.must(f.apply())
	f.expectState("a+queue b+queue | a b c")
	f.expectError(f.remove("c"), "--discard")

	f.before(updateStack, func() { f.send("b") }) // after every count but the last
	f.expectError(f.remove("b"), "the queue stays")
	f.expectCount("b", 1)
	f.expectCount("c", 1)

	removal, err := PlanRemoval(t.Context(), f.stack, "c")
	f.must(err)
	f.must(removal.Discard(t.Context(), nil))
	f.expectState("a | b")
	f.expectCount("b", 1)
}

func TestAnEventInFlightCounts(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a", "b"))
	f.send("b")
	_, err := f.sqs.ReceiveMessage(t.Context(), &sqs.ReceiveMessageInput{QueueUrl: new(f.url("b"))})
	f.must(err)
	f.expectError(f.remove("b"), "events wait for b (about 1)")
	f.expectState("a+queue b+queue | a b")
}

func TestWithoutQueuesAddWorksAndAPauseIsRefused(t *testing.T) {
	for reason, disableQueues := range map[string]func(*fixture){
		"earlier release":   func(f *fixture) { f.stack.DestinationsVersion = "" },
		"Delivery is queue": func(f *fixture) { f.stack.Delivery, f.stack.WorkerARN = "queue", "" },
		"lack a permission": func(f *fixture) { f.failCalls("cloudformation:CreateStack", "AccessDenied") },
	} {
		t.Run(reason, func(t *testing.T) {
			f := newFixture(t)
			disableQueues(f)
			f.must(f.add("a", "b"))
			f.expectReport(reason)
			f.expectError(f.pause("a"), reason)
			f.expectError(f.apply(), reason)
			f.expectState("a b |")
			f.must(f.remove("b"))
		})
	}
}

func TestAQueueMadeElsewhereIsLeftAlone(t *testing.T) {
	f := newFixture(t)
	_, err := f.sqs.CreateQueue(t.Context(), &sqs.CreateQueueInput{QueueName: new(f.stack.QueuePrefix + "a")})
	f.must(err)
	spec := newSpec()
	spec.Queue = f.url("a")
	f.must(editDocument(t.Context(), f.stack, func(d *destinations.Document) error { return d.Set("a", spec) }))
	f.must(f.add("b"))
	f.must(f.pause("a"))
	f.expectReport("Change that where the queue was made")
	f.expectState("a+queue:paused b+queue | b")
	f.must(f.remove("a"))
	f.expectCount("a", 0)

	// As after a deleted companion stack, the queue exists and has no trigger.
	f.send("a")
	f.must(f.add("a"))
	f.expectState("a+queue b+queue | a:adopted b")
	f.expectCount("a", 1)
}

func TestApplyFollowsADeploymentAndRepairs(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a", "b"))
	f.stack.WorkerTimeout, f.stack.WorkerConcurrency, f.stack.MaxAttempts = "60", "7", "20"
	differences, err := f.queues().Differences(t.Context(), f.stack.QueuePrefix+"a", companion.Queue{})
	if err != nil || len(differences) != 3 {
		t.Fatalf("the differences are %q: %v", differences, err)
	}
	f.must(f.apply()) // Apply fails if a difference remains

	_, err = f.sqs.DeleteQueue(t.Context(), &sqs.DeleteQueueInput{QueueUrl: new(f.url("b"))})
	f.must(err)
	_, err = f.sqs.SetQueueAttributes(t.Context(), &sqs.SetQueueAttributesInput{QueueUrl: new(f.url("a")), Attributes: map[string]string{"MessageRetentionPeriod": "600"}})
	f.must(err)
	f.send("a")
	f.must(f.apply())
	f.expectCount("a", 1)
	f.expectCount("b", 0)
}

func TestAStackInProgressIsAwaitedAndAFailedOneReplaced(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a", "b"))
	f.send("a")
	statuses := []string{"CREATE_IN_PROGRESS", "ROLLBACK_IN_PROGRESS", "ROLLBACK_COMPLETE"}
	f.intercept(func(action string, rw http.ResponseWriter) bool {
		if action != "cloudformation:DescribeStacks" || len(statuses) == 0 {
			return false
		}
		fmt.Fprintf(rw, `<DescribeStacksResponse><DescribeStacksResult><Stacks><member><StackStatus>%s</StackStatus></member></Stacks></DescribeStacksResult></DescribeStacksResponse>`, statuses[0])
		statuses = statuses[1:]
		return true
	})
	f.must(f.add("c"))
	f.expectReport("CREATE_IN_PROGRESS")
	f.expectReport("has failed, so it is deleted and created again")
	f.expectReport("Deleting the stack")
	f.expectState("a+queue b+queue c+queue | a:adopted b:adopted c")
	f.expectCount("a", 1)
}

func TestFiftyLongNamesGoThroughS3(t *testing.T) {
	f := newFixture(t)
	name := func(i int) string { return fmt.Sprintf("%s%02d", strings.Repeat("n", 62), i) }
	f.must(editDocument(t.Context(), f.stack, func(d *destinations.Document) (err error) {
		for i := range 49 {
			err = errors.Join(err, d.Set(name(i), newSpec()))
		}
		return err
	}))
	f.must(f.add(name(49)))
	for i := range 50 {
		f.expectCount(name(i), 0)
	}
	if !slices.Contains(f.calls, "s3:PutObject") {
		t.Error("the template did not go through S3")
	}
}
