package companion

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/destinations"
)

var testSettings = Settings{
	QueuePrefix: "hg-0123456789ab-", DeadLetterQueueARN: "arn:aws:sqs:us-east-1:123456789012:dead",
	WorkerSeconds: 30, WorkerConcurrency: 5, MaxAttempts: 10,
}

type resource struct {
	DeletionPolicy string
	Properties     map[string]any
}

func resourcesOf(t *testing.T, queues map[string]Queue) map[string]resource {
	t.Helper()
	var template struct{ Resources map[string]resource }
	if err := json.Unmarshal(Template(Plan{testSettings, queues}), &template); err != nil {
		t.Fatal(err)
	}
	return template.Resources
}

func TestSimilarNamesGetResourcesOfTheirOwn(t *testing.T) {
	queues := map[string]Queue{"a-b": {}, "a_b": {}, "ab": {}, "ahb": {}, "-": {}, "_": {}}
	resources := resourcesOf(t, queues)
	if len(resources) != 5*len(queues) {
		t.Errorf("%d destinations have %d resources", len(queues), len(resources))
	}
	for id := range resources {
		if !regexp.MustCompile(`^[A-Za-z0-9]+$`).MatchString(id) {
			t.Errorf("%q is not a valid logical id", id)
		}
	}
}

func TestResourcesFollowThePlan(t *testing.T) {
	resources := resourcesOf(t, map[string]Queue{
		"plain": {}, "held": {Paused: true, Concurrency: 3, MaxAttempts: 50}, "old": {Deletable: true}, "kept": {Adopted: true},
	})
	for path, want := range map[string]string{
		"Triggerplain.Enabled": "true", "Triggerplain.BatchSize": "10", "Triggerplain.ScalingConfig": "map[MaximumConcurrency:5]",
		"Triggerheld.Enabled": "false", "Triggerheld.BatchSize": "1", "Triggerheld.ScalingConfig": "map[MaximumConcurrency:3]",
		"Queueheld.RedrivePolicy":      "map[deadLetterTargetArn:arn:aws:sqs:us-east-1:123456789012:dead maxReceiveCount:50]",
		"Queueplain.VisibilityTimeout": "180", "Queuekept.QueueName": "<nil>",
		"Triggerkept.EventSourceArn": "arn:aws:sqs:us-east-1:123456789012:hg-0123456789ab-kept",
		"AgeAlarmheld.Threshold":     "604800", "BacklogAlarmheld.EvaluationPeriods": "72",
	} {
		id, property, _ := strings.Cut(path, ".")
		if got := fmt.Sprint(resources[id].Properties[property]); got != want {
			t.Errorf("%s is %s, not %s", path, got, want)
		}
	}
	if used, old := resources["Queueplain"].DeletionPolicy, resources["Queueold"].DeletionPolicy; used != "RetainExceptOnCreate" || old != "Delete" {
		t.Errorf("the deletion policies are %s and %s", used, old)
	}
}

func TestARateMustFitTheWorkersTimeout(t *testing.T) {
	for _, c := range []struct {
		spec destinations.Spec
		want string
	}{
		{destinations.Spec{Rate: "1000/s"}, "<nil>"},
		{destinations.Spec{Rate: "12/m"}, "<nil>"},
		{destinations.Spec{Rate: "11/m"}, ": raise the rate or WorkerTimeout"},
		{destinations.Spec{Rate: "1/s", Concurrency: new(11)}, "lower the concurrency"},
	} {
		if got := fmt.Sprint(testSettings.CheckRate(c.spec)); !strings.Contains(got, c.want) {
			t.Errorf("%s: %s", c.spec.Rate, got)
		}
	}
}

// CloudFormation responds with "No updates" if only the template's own Metadata differs.
func TestEachChangeOfThePlanChangesAResource(t *testing.T) {
	resources := func(s Settings, q Queue) string {
		var template struct{ Resources json.RawMessage }
		if err := json.Unmarshal(Template(Plan{Settings: s, Queues: map[string]Queue{"app": q}}), &template); err != nil {
			t.Fatal(err)
		}
		return string(template.Resources)
	}
	five, six := Settings{WorkerConcurrency: 5, MaxAttempts: 10}, Settings{WorkerConcurrency: 6, MaxAttempts: 10}
	for change, pair := range map[string][2]string{
		"a limit that equals the default":    {resources(five, Queue{}), resources(five, Queue{MaxAttempts: 10})},
		"a default that no queue uses":       {resources(five, Queue{Concurrency: 2}), resources(six, Queue{Concurrency: 2})},
		"an adopted queue becomes deletable": {resources(five, Queue{Adopted: true}), resources(five, Queue{Adopted: true, Deletable: true})},
	} {
		if pair[0] == pair[1] {
			t.Errorf("%s: no resource changes", change)
		}
	}
}

// The hash is in deployed templates, so a change to its input or its length would change them all.
func TestThePlanHashIsStable(t *testing.T) {
	if got := testSettings.planHash(Queue{Paused: true}); got != "d3053c136a46e423" {
		t.Errorf("got %s", got)
	}
}

func TestTheDefaultConcurrencyIsOneSecondOfRequestsWithinLimits(t *testing.T) {
	for rate, want := range map[string]int{"": 0, "fast": 0, "12/m": 2, "30/s": 30, "600/m": 10, "1000/s": 100} {
		if got := ConcurrencyFor(rate); got != want {
			t.Errorf("%q: got %d, want %d", rate, got, want)
		}
	}
}
