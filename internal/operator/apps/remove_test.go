package apps

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

// record reports to the history how one message ended at a destination.
func (f *fixture) record(id, destination string, outcome history.Outcome) {
	table, err := f.stack.History()
	f.must(err)
	envelope := event.Wrap(event.Event{Delivery: event.Delivery{Source: "shop", ID: id, ReceivedAt: time.Now()}})
	if outcome != history.HandedOver {
		envelope.Destination = destination
	}
	recorder := history.Recorder{Table: table, Bodies: bodies.New(f.stack.AWS, f.stack.BodyBucket), Retention: time.Hour}
	result := history.Result{Destination: destination, Outcome: outcome, At: time.Now()}
	f.must(recorder.Record(f.t.Context(), history.Report{Envelope: envelope, Results: []history.Result{result}}))
}

func (f *fixture) discard(name string) {
	f.t.Helper()
	removal, err := PlanRemoval(f.t.Context(), f.stack, name)
	f.must(err)
	f.must(removal.Discard(f.t.Context(), f.report))
}

func TestDiscardedEventsAreDeadInTheHistory(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a", "b", "c"))
	f.must(f.pause("b"))
	f.record("waiting", "a", history.HandedOver)
	f.record("waiting", "b", history.HandedOver)
	f.record("retrying", "b", history.Rejected)
	f.record("delivered", "b", history.Delivered)
	f.record("other", "a", history.HandedOver)
	f.before("cloudformation:UpdateStack", func() { f.record("late", "b", history.HandedOver) })
	f.discard("b")

	table, err := f.stack.History()
	f.must(err)
	for id, want := range map[string]string{
		"waiting": "dead a:waiting b:dead", "retrying": "dead a: b:dead", "late": "dead a: b:dead",
		"delivered": "handled a: b:handled", "other": "waiting a:waiting b:",
	} {
		records, err := table.Find(t.Context(), id)
		f.must(err)
		r := records[0]
		got := fmt.Sprintf("%s a:%s b:%s", r.Status, r.StatusAt("a"), r.StatusAt("b"))
		if got != want || r.Envelope.ID != id || strings.Contains(r.CauseAt("b"), "discarded") != (r.Status == history.Dead) {
			t.Errorf("%s: got %q, not %q, because %q", id, got, want, r.CauseAt("b"))
		}
	}
}

func TestADiscardThatTheHistoryRefusesIsReported(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a", "b", "c"))
	f.record("waiting", "b", history.HandedOver)
	f.failCalls("dynamodb:PutItem", "AccessDeniedException")
	f.discard("b")
	f.expectReport("may still show discarded events as waiting for b")
	f.expectState("a+queue c+queue | a c")
}

func TestARemovalCountsTheInboxIfTheDestinationHasNoQueue(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a"))
	_, err := f.sqs.SendMessage(t.Context(), &sqs.SendMessageInput{QueueUrl: &f.stack.QueueURL, MessageBody: new("event")})
	f.must(err)
	removal, err := PlanRemoval(t.Context(), f.stack, "a")
	if err != nil || removal.InInbox != 1 {
		t.Fatalf("got %+v, %v", removal, err)
	}
	f.failCalls("sqs:GetQueueAttributes", "AccessDenied")
	f.must(f.remove("a"))
	f.expectState("|")
}

func TestCreatingARecentlyDeletedQueueIsRetried(t *testing.T) {
	f := newFixture(t)
	f.must(f.add("a", "b"))
	script := []struct{ action, result string }{
		{"UpdateStack", ""},
		{"DescribeStacks", "<Stacks><member><StackStatus>UPDATE_ROLLBACK_COMPLETE</StackStatus></member></Stacks>"},
		{"DescribeStackEvents", "<StackEvents><member><ResourceStatus>CREATE_FAILED</ResourceStatus><ResourceStatusReason>" +
			"You must wait 60 seconds after deleting a queue before you can create another with the same name.</ResourceStatusReason></member></StackEvents>"},
	}
	f.intercept(func(action string, rw http.ResponseWriter) bool {
		if len(script) == 0 || action != "cloudformation:"+script[0].action {
			return false
		}
		step := script[0]
		script = script[1:]
		fmt.Fprintf(rw, "<%sResponse><%[1]sResult>%s</%[1]sResult></%[1]sResponse>", step.action, step.result)
		return true
	})
	f.must(f.add("c"))
	f.expectReport("holds a deleted queue's name")
	f.expectState("a+queue b+queue c+queue | a b c")
}
