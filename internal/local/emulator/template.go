package emulator

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/destinations"
)

// A template is a parsed CloudFormation template, which must be JSON.
type template struct {
	body     string
	queues   []queueSpec
	triggers []Trigger
}

type resource struct {
	Type, DeletionPolicy string
	Properties           struct {
		QueueName                                                     string
		VisibilityTimeout, MessageRetentionPeriod, MaximumMessageSize json.Number
		RedrivePolicy                                                 json.RawMessage

		EventSourceArn json.RawMessage // a string, or the Fn::GetAtt of a queue's ARN
		FunctionName   string
		Enabled        *bool
		BatchSize      int
		ScalingConfig  struct{ MaximumConcurrency int }
	}
}

func parseTemplate(body string) (template, error) {
	t := template{body: body}
	var document struct{ Resources map[string]resource }
	if err := json.Unmarshal([]byte(cmp.Or(body, "{}")), &document); err != nil {
		return t, fmt.Errorf("read the template: %w", err)
	}
	for _, id := range slices.Sorted(maps.Keys(document.Resources)) {
		r := document.Resources[id]
		switch r.Type {
		case "AWS::SQS::Queue":
			t.queues = append(t.queues, r.queue())
		case "AWS::Lambda::EventSourceMapping":
			t.triggers = append(t.triggers, r.trigger(document.Resources))
		case "AWS::CloudWatch::Alarm": // alarms are accepted, but not emulated
		default:
			return t, fmt.Errorf("%s: the emulator cannot make a resource of type %s", id, r.Type)
		}
	}
	return t, nil
}

func (r resource) queue() queueSpec {
	p := r.Properties
	attributes := map[string]string{
		"VisibilityTimeout": p.VisibilityTimeout.String(), "MessageRetentionPeriod": p.MessageRetentionPeriod.String(),
		"MaximumMessageSize": p.MaximumMessageSize.String(), "RedrivePolicy": string(p.RedrivePolicy),
	}
	maps.DeleteFunc(attributes, func(_, value string) bool { return value == "" })
	return queueSpec{name: p.QueueName, attributes: attributes, retained: strings.HasPrefix(r.DeletionPolicy, "Retain")}
}

func (r resource) trigger(resources map[string]resource) Trigger {
	p := r.Properties
	var queueARN string
	var reference struct {
		GetAtt [2]string `json:"Fn::GetAtt"`
	}
	if json.Unmarshal(p.EventSourceArn, &queueARN) != nil && json.Unmarshal(p.EventSourceArn, &reference) == nil {
		queueARN = QueueARN(resources[reference.GetAtt[0]].Properties.QueueName)
	}
	return Trigger{
		QueueARN: queueARN, QueueURL: queueURL(destinations.QueueName(queueARN)), Function: p.FunctionName,
		Enabled: p.Enabled == nil || *p.Enabled, BatchSize: cmp.Or(p.BatchSize, 10),
		Concurrency: p.ScalingConfig.MaximumConcurrency,
	}
}
