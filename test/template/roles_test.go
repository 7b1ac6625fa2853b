package template

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/qstash/qstashtest"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/store/secret"
	"example.com/hookgate/pkg/event"
)

const document = `{"sources": {
	"jobs": {"scheme": "qstash", "sync": true, "keys": {"current": "sig_old"}},
	"calls": {"scheme": "qstash", "keys": {"current": "sig_calls"}, "reply": {}},
	"orders": {"scheme": "sensedia", "keys": {"current": "mutual-0123456789-0123456789-0123456789"},
	           "token": {"type": "dynamic", "in": "header", "name": "t", "keys": {"current": "minting-0123456789-0123456789-0123456789"}}}
}}`

// pollingPermissions are used by Lambda's SQS trigger, not by the function's code.
var pollingPermissions = []string{"sqs:ReceiveMessage Queue", "sqs:DeleteMessage Queue", "sqs:GetQueueAttributes Queue"}

// destinationPermissions are granted with any Delivery, since destinations can be added before it is http.
var destinationPermissions = []string{
	"sqs:ReceiveMessage DestinationQueues", "sqs:DeleteMessage DestinationQueues", "sqs:GetQueueAttributes DestinationQueues",
	"sqs:SendMessage DestinationQueues", "sqs:ChangeMessageVisibility DestinationQueues", "s3:PutObject BodyBucket",
	"sqs:SendMessage Queue",
}

func TestEachRoleAllowsExactlyWhatItsFunctionDoes(t *testing.T) {
	binaries := t.TempDir()
	err := function.Build(t.Context(), binaries, "../../functions/receiver", "../../functions/token-issuer", "../../functions/key-sync", "./worker")
	if err != nil {
		t.Fatal(err)
	}
	for name, conditions := range map[string][]string{
		"handler 0": nil, "handler 14": {"HasHistory"}, "eventbridge 0": {"HasBus"}, "http 14": {"HasForwarding", "HasHistory"},
	} {
		t.Run(name, func(t *testing.T) {
			delivery, historyDays, _ := strings.Cut(name, " ")
			template := load(t, append(conditions, "HasWorker")...)
			calls := exercise(t, binaries, delivery, historyDays)
			for id, name := range functions {
				want := append([]string{"logs:CreateLogStream " + id + "Logs", "logs:PutLogEvents " + id + "Logs"}, calls[name]...)
				if id == "Worker" {
					want = slices.Concat(want, pollingPermissions, destinationPermissions)
				}
				if got := permissionsOf(template, id); !slices.Equal(got, sortedSet(want)) {
					t.Errorf("%s\nis allowed %q\nand does   %q", name, got, sortedSet(want))
				}
			}
		})
	}
}

// permissionsOf lists "action resource" for the first policy of a function's role.
// Any further policy is the user's, for their handler.
func permissionsOf(template object, id string) (pairs []string) {
	role := strings.TrimSuffix(get[string](template, "Resources."+id+".Properties.Role"), ".Arn")
	policy := get[[]any](template, "Resources."+role+".Properties.Policies")[0]
	for _, statement := range get[[]any](policy, "PolicyDocument.Statement") {
		resource := strings.NewReplacer("${", "", "}/*", "", ".Arn", "").Replace(fmt.Sprint(get[any](statement, "Resource")))
		if reflect.DeepEqual(get[any](statement, "Resource"), destinationQueues(template)) {
			resource = "DestinationQueues"
		}
		for _, action := range get[[]any](statement, "Action") {
			pairs = append(pairs, fmt.Sprint(action, " ", resource))
		}
	}
	return sortedSet(pairs)
}

// destinationQueues returns the arguments of a Sub that covers the queues under the
// output DestinationQueuePrefix, and no others.
func destinationQueues(template object) []any {
	prefix := get[[]any](template, "Outputs.DestinationQueuePrefix.Value")
	return []any{fmt.Sprint("arn:${AWS::Partition}:sqs:${AWS::Region}:${AWS::AccountId}:", prefix[0], "*"), prefix[1]}
}

// exercise runs every function through every code path, and returns each function's AWS calls.
func exercise(t *testing.T, binaries, delivery, historyDays string) map[string][]string {
	var mu sync.Mutex
	var journal local.LogBuffer
	calls := map[string][]string{}
	stack := localtest.Start(t, local.Options{
		Binaries: binaries, Env: []string{"DELIVERY=" + delivery, "HISTORY_DAYS=" + historyDays}, Log: journal.Add,
		Intercept: func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
			body := emulator.PeekBody(r)
			mu.Lock()
			calls[call.Caller] = append(calls[call.Caller], call.Action+" "+resourceOf(call.Action, body))
			mu.Unlock()
			if call.Action == "events:PutEvents" && bytes.Contains(body, []byte("fail")) {
				w.WriteHeader(http.StatusInternalServerError)
				return
			}
			next.ServeHTTP(w, r)
		},
	}, document)

	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(cmp.Or(map[string]int{"give-up": 410, "fail": 500}[r.Header.Get("Hookgate-Id")], 200))
	}))
	defer app.Close()
	must(t, stack.AddApp(t.Context(), app.URL, destinations.NewKey()))

	hub, err := stack.Sender(t.Context(), "orders")
	must(t, err)
	for _, id := range []string{"big", "big", "medium", "give-up", "fail"} {
		d := sender.Delivery{ID: id, Body: bytes.Repeat([]byte("x"), map[string]int{"big": 2 << 20, "medium": 300_000}[id])}
		_, err := hub.Send(t.Context(), d)
		must(t, err)
		_, err = journal.Await(t.Context(), "event", id)
		must(t, err)
	}

	askForAReply(t, stack)
	if delivery == "http" {
		deliverAtARate(t, stack, app.URL)
	}

	api := qstashtest.Start()
	defer api.Close()
	must(t, secret.New(stack.AWS.Config(), stack.Outputs.QStashTokenSecret).Replace(t.Context(), []byte("QSTASH_TOKEN="+qstashtest.Token+"\nQSTASH_URL="+api.URL)))
	_, err = stack.NewPool("key-sync").Invoke(t.Context(), []byte("{}"))
	must(t, err)

	mu.Lock()
	defer mu.Unlock()
	return maps.Clone(calls)
}

// askForAReply sends an event and then a duplicate, which gets the saved reply.
func askForAReply(t *testing.T, stack *local.Stack) {
	caller, err := stack.Sender(t.Context(), "calls")
	must(t, err)
	for range 2 {
		response, err := caller.Send(t.Context(), sender.Delivery{ID: "call"})
		if err != nil || !response.OK() {
			t.Fatalf("got %s, %v", response, err)
		}
	}
}

// deliverAtARate gives the worker a message from the queue of a destination that has a rate.
func deliverAtARate(t *testing.T, stack *local.Stack, appURL string) {
	spec := destinations.SpecForAllSources(appURL, destinations.NewKey())
	spec.Queue, spec.Rate = stack.Outputs.QueueURL+"-paced", "10/s"
	store := secret.New(stack.AWS.Config(), stack.Outputs.DestinationsSecret)
	must(t, destinations.Edit(t.Context(), store, func(d *destinations.Document) error { return d.Set("paced", spec) }))

	envelope := event.Wrap(event.Event{Delivery: event.Delivery{Source: "orders", ID: "paced", Method: http.MethodPost}})
	envelope.Destination = "paced"
	body, err := envelope.Encode()
	must(t, err)
	batch, err := json.Marshal(events.SQSEvent{Records: []events.SQSMessage{
		{MessageId: "1", Body: body, EventSourceARN: "arn:aws:sqs:us-east-1:000000000000:" + destinations.QueueName(spec.Queue)},
	}})
	must(t, err)
	_, err = stack.NewPool("worker").Invoke(t.Context(), batch)
	must(t, err)
}

// resourceOf returns the logical id of what a call touches.
func resourceOf(action string, body []byte) string {
	service, _, _ := strings.Cut(action, ":")
	switch {
	case service == "sqs" && bytes.Contains(body, []byte(`-dead"`)):
		return "DeadLetterQueue"
	case service == "secretsmanager" && bytes.Contains(body, []byte(`"qstash-token"`)):
		return "QStashTokenSecret"
	case service == "secretsmanager" && bytes.Contains(body, []byte(`"destinations"`)):
		return "DestinationsSecret"
	case service == "dynamodb" && bytes.Contains(body, []byte(`-history"`)):
		return "HistoryTable"
	}
	return map[string]string{"sqs": "Queue", "secretsmanager": "SourcesSecret", "s3": "BodyBucket", "dynamodb": "LedgerTable", "events": "Bus", "lambda": "Worker"}[service]
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
