package emulator

import (
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/local/state"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, intercept Interceptor) (*Emulator, Resources) {
	e := Start(intercept)
	t.Cleanup(e.Close)
	resources, err := e.Provision(t.Context(), 5)
	must(t, err)
	return e, resources
}

func send(t *testing.T, e *Emulator, url, body string) error {
	_, err := sqs.NewFromConfig(e.Config()).SendMessage(t.Context(), &sqs.SendMessageInput{QueueUrl: &url, MessageBody: &body})
	return err
}

func receive(t *testing.T, e *Emulator, url string) (bodies []string) {
	in := &sqs.ReceiveMessageInput{QueueUrl: &url, MaxNumberOfMessages: 10}
	out, err := sqs.NewFromConfig(e.Config()).ReceiveMessage(t.Context(), in)
	must(t, err)
	for _, m := range out.Messages {
		bodies = append(bodies, *m.Body)
	}
	return bodies
}

func TestSendMessageRefusesWhatSQSRefuses(t *testing.T) {
	e, r := start(t, nil)
	for body, reason := range map[string]string{
		"":                                    "InvalidMessageContents",
		"a\x00":                               "InvalidMessageContents",
		"a\uffff":                             "InvalidMessageContents",
		strings.Repeat("x", maxMessageSize+1): "over 1 MiB",
	} {
		err := send(t, e, r.QueueURL, body)
		if err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%.10q: got %v, want %s", body, err, reason)
		}
	}
	must(t, send(t, e, r.QueueURL, "\t\r\n ação"))
}

func TestARedriveMovesMessagesAndBypassesTheInterceptor(t *testing.T) {
	actions := make(chan string, 100)
	e, r := start(t, func(call Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasPrefix(call.Action, "sqs:") {
			actions <- call.Action
		}
		next.ServeHTTP(w, r)
	})
	must(t, send(t, e, r.DeadLetterQueueURL, "dead"))
	in := &sqs.StartMessageMoveTaskInput{SourceArn: new(QueueARN(r.Name + "-dead")), DestinationArn: new(QueueARN(r.Name))}
	_, err := sqs.NewFromConfig(e.Config()).StartMessageMoveTask(t.Context(), in)
	must(t, err)
	if len(actions) != 2 {
		t.Errorf("the interceptor saw %d SQS calls, want only the test's 2", len(actions))
	}
	inbox, dead := receive(t, e, r.QueueURL), receive(t, e, r.DeadLetterQueueURL)
	if !slices.Equal(inbox, []string{"dead"}) || len(dead) != 0 {
		t.Errorf("the inbox has %q, and the dead-letter queue %q", inbox, dead)
	}
}

func TestANewSecretValueMakesTheOldOnePrevious(t *testing.T) {
	e, _ := start(t, nil)
	client := secretsmanager.NewFromConfig(e.Config())
	for _, value := range []string{"old", "new"} {
		_, err := client.PutSecretValue(t.Context(), &secretsmanager.PutSecretValueInput{SecretId: new("s"), SecretString: &value})
		must(t, err)
	}
	for stage, want := range map[string]string{currentStage: "new", previousStage: "old"} {
		out, err := client.GetSecretValue(t.Context(), &secretsmanager.GetSecretValueInput{SecretId: new("s"), VersionStage: &stage})
		must(t, err)
		if *out.SecretString != want {
			t.Errorf("%s is %q, want %q", stage, *out.SecretString, want)
		}
	}
}

func TestAStackUpdateDeletesQueuesThatAreNotRetained(t *testing.T) {
	e, r := start(t, nil)
	var triggers []Trigger
	e.WatchTriggers(func(current []Trigger) { triggers = current })
	must(t, e.stacks.deploy(t.Context(), r.Name, fmt.Sprintf(`{"Resources": {
		"A": {"Type": "AWS::SQS::Queue", "Properties": {"QueueName": "%[1]s-a"}},
		"B": {"Type": "AWS::SQS::Queue", "DeletionPolicy": "Retain", "Properties": {"QueueName": "%[1]s-b"}},
		"T": {"Type": "AWS::Lambda::EventSourceMapping", "Properties": {"EventSourceArn": {"Fn::GetAtt": ["A", "Arn"]}}}
	}}`, r.Name)))
	want := Trigger{QueueARN: QueueARN(r.Name + "-a"), QueueURL: queueURL(r.Name + "-a"), Enabled: true, BatchSize: 10}
	if !slices.Equal(triggers, []Trigger{want}) {
		t.Errorf("the triggers are %+v, want %+v", triggers, want)
	}

	must(t, e.stacks.deploy(t.Context(), r.Name, "{}"))
	must(t, send(t, e, queueURL(r.Name+"-b"), "kept"))
	err := send(t, e, queueURL(r.Name+"-a"), "lost")
	if err == nil || !strings.Contains(err.Error(), "not exist") || len(triggers) != 0 {
		t.Errorf("got %v and the triggers %+v, want a missing queue and no triggers", err, triggers)
	}
}

func TestARestoredMessageKeepsItsAge(t *testing.T) {
	e, r := start(t, nil)
	entry := state.Entry{Kind: state.Message, Key: "m", Container: r.Name, Value: []byte(`"body"`)}
	for _, test := range []struct {
		sentAt time.Time
		want   time.Duration
	}{
		{time.Time{}, 0}, // earlier releases saved no time
		{time.Now().Add(-3 * time.Hour), 3 * time.Hour},
	} {
		entry.SentAt = test.sentAt
		must(t, e.restoreEntry(t.Context(), entry))
		age := e.messages.oldestAge(r.Name)
		if age.Round(time.Hour) != test.want {
			t.Errorf("the age is %s, want %s", age, test.want)
		}
	}
}

func TestRestoreReportsTheLineOfADamagedEntry(t *testing.T) {
	e := Start(nil)
	defer e.Close()
	entries := []state.Entry{{Kind: state.Queue, Key: "q", Value: []byte(`"not attributes"`), Line: 7}}
	_, err := e.Restore(t.Context(), entries, filepath.Join(t.TempDir(), "state.jsonl"), Inbox{MaxAttempts: 5})
	if !errors.Is(err, state.ErrDamaged) || !strings.HasSuffix(err.Error(), "at line 7") {
		t.Errorf("got %v", err)
	}
}
