// Package template tests that template.yaml and samconfig.toml agree with the code and the docs.
// This file has the helpers that read the template: start at load and get.
package template

import (
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/companion"
	"example.com/hookgate/internal/store/replycall"
)

// functions maps logical ids to folders.
var functions = map[string]string{"Receiver": "receiver", "TokenIssuer": "token-issuer", "Worker": "worker", "KeySyncer": "key-sync"}

type object = map[string]any

// load parses the template and resolves each !If on HasBus, HasForwarding, HasHistory or HasWorker.
// Only the given conditions are true. Other intrinsic functions are replaced by their arguments,
// so "!Ref Queue" becomes "Queue".
func load(t *testing.T, trueConditions ...string) object {
	t.Helper()
	var root yaml.Node
	if err := yaml.Unmarshal([]byte(read(t, "template.yaml")), &root); err != nil {
		t.Fatal(err)
	}
	var resolve func(*yaml.Node)
	resolve = func(n *yaml.Node) {
		if n.Tag == "!If" && slices.Contains([]string{"HasBus", "HasForwarding", "HasHistory", "HasWorker"}, n.Content[0].Value) {
			condition, ifTrue, ifFalse := n.Content[0], n.Content[1], n.Content[2]
			*n = *ifFalse
			if slices.Contains(trueConditions, condition.Value) {
				*n = *ifTrue
			}
		}
		for _, child := range n.Content {
			resolve(child)
		}
	}
	resolve(&root)
	var template object
	if err := root.Decode(&template); err != nil {
		t.Fatal(err)
	}
	return template
}

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile("../../" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// get follows a path such as "Resources.Queue.Type". It returns the zero value
// if there is nothing of that type.
func get[T any](value any, path string) T {
	for name := range strings.SplitSeq(path, ".") {
		parent, _ := value.(object)
		value = parent[name]
	}
	found, _ := value.(T)
	return found
}

func ofType(template object, types ...string) object {
	resources := maps.Clone(get[object](template, "Resources"))
	maps.DeleteFunc(resources, func(_ string, r any) bool { return !slices.Contains(types, get[string](r, "Type")) })
	return resources
}

// captures returns the first group of each match of pattern in text.
func captures(pattern, text string) (groups []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	return groups
}

func sortedSet(items []string) []string { return slices.Compact(slices.Sorted(slices.Values(items))) }

func TestStateOutlivesTheStackAndKeepsItsNames(t *testing.T) {
	stateful := ofType(load(t), "AWS::SecretsManager::Secret", "AWS::SQS::Queue", "AWS::S3::Bucket", "AWS::DynamoDB::Table")
	for _, id := range []string{"SourcesSecret", "QStashTokenSecret", "Queue", "DeadLetterQueue", "BodyBucket", "LedgerTable", "DestinationsSecret", "HistoryTable"} {
		r := stateful[id]
		if get[string](r, "DeletionPolicy") != "RetainExceptOnCreate" || get[string](r, "UpdateReplacePolicy") != "Retain" {
			t.Errorf("%s is missing, or is not retained", id)
		}
		for _, property := range []string{"SecretString", "GenerateSecretString", "Name", "QueueName", "BucketName", "TableName"} {
			if get[any](r, "Properties."+property) != nil {
				t.Errorf("%s sets %s, which would overwrite it or collide with another stack", id, property)
			}
		}
	}
}

func TestTheVisibilityTimeoutIsSixTimesTheWorkerTimeout(t *testing.T) {
	template := load(t)
	for _, timeout := range get[[]any](template, "Parameters.WorkerTimeout.AllowedValues") {
		if got := get[int](template, fmt.Sprint("Mappings.Visibility.", timeout, ".Seconds")); got%6 != 0 || fmt.Sprint(got/6) != timeout {
			t.Errorf("a timeout of %v has a visibility of %d", timeout, got)
		}
	}
	if got := fmt.Sprint(get[any](template, "Resources.Queue.Properties.VisibilityTimeout")); got != "[Visibility WorkerTimeout Seconds]" {
		t.Errorf("the queue's visibility is %s", got)
	}
}

func TestBodiesOutliveTheHistoryAndAllThreeQueuesTwice(t *testing.T) {
	template := load(t)
	seconds := get[int](template, "Resources.Queue.Properties.MessageRetentionPeriod") + get[int](template, "Resources.DeadLetterQueue.Properties.MessageRetentionPeriod")
	seconds += int(companion.Retention.Seconds())
	days := get[int](get[[]any](template, "Resources.BodyBucket.Properties.LifecycleConfiguration.Rules")[0], "ExpirationInDays")
	choices := get[[]any](template, "Parameters.HistoryDays.AllowedValues")
	if seconds != 3*14*86400 || days*86400 <= choices[len(choices)-1].(int)*86400+2*seconds {
		t.Errorf("bodies last %d days, and messages %d seconds", days, seconds)
	}
}

func TestEveryFunctionHasALogGroupWithARetention(t *testing.T) {
	template := load(t)
	for id, function := range ofType(template, "AWS::Serverless::Function") {
		group := get[string](function, "Properties.LoggingConfig.LogGroup")
		if get[string](template, "Resources."+group+".Properties.RetentionInDays") != "LogRetentionDays" {
			t.Errorf("%s logs to %q, which has no retention", id, group)
		}
	}
}

func TestTheReceiverOutlastsTheLongestReply(t *testing.T) {
	const gatewayTimeout = 30 * time.Second
	timeout := time.Duration(get[int](load(t), "Resources.Receiver.Properties.Timeout")) * time.Second
	if longest := sources.MaxReplyTimeout + replycall.Grace; timeout <= longest || timeout >= gatewayTimeout {
		t.Errorf("the receiver has %s, a reply may take %s, and the gateway waits %s", timeout, longest, gatewayTimeout)
	}
}

func TestTheReceiverCanCallTheWorkerOnlyIfThereIsOne(t *testing.T) {
	const variable = "Resources.Receiver.Properties.Environment.Variables.WORKER_FUNCTION"
	if got := get[any](load(t, "HasWorker"), variable); got != "Worker" {
		t.Errorf("with a worker, WORKER_FUNCTION is %v", got)
	}
	template := load(t)
	if got := get[any](template, variable); got != "" {
		t.Errorf("with no worker, WORKER_FUNCTION is %v", got)
	}
	if got := permissionsOf(template, "Receiver"); strings.Contains(strings.Join(got, " "), "lambda:") {
		t.Errorf("with no worker, the receiver is allowed %q", got)
	}
}

func TestParametersAndAlarmsAreDocumented(t *testing.T) {
	template, parameters, alarms := load(t), read(t, "docs/reference/parameters.md"), read(t, "docs/reference/alarms.md")
	for name, parameter := range get[object](template, "Parameters") {
		if get[any](parameter, "Default") == nil || get[string](parameter, "Description") == "" || !strings.Contains(parameters, "`"+name+"`") {
			t.Errorf("%s lacks a default, a description or its row in docs/reference/parameters.md", name)
		}
	}
	for id := range ofType(template, "AWS::CloudWatch::Alarm") {
		if !strings.Contains(alarms, "`"+id+"`") {
			t.Errorf("docs/reference/alarms.md lacks %s", id)
		}
	}
}

// If its condition turns false, a retained resource is orphaned, and is later recreated empty.
func TestSwitchingDeliveryOrHistoryKeepsTheirState(t *testing.T) {
	for _, id := range []string{"DestinationsSecret", "HistoryTable"} {
		if resource := get[object](load(t), "Resources."+id); resource == nil || resource["Condition"] != nil {
			t.Errorf("%s is missing, or has a condition", id)
		}
	}
}
