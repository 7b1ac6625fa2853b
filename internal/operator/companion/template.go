package companion

import (
	"encoding/json"
	"strings"
	"time"

	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/internal/store/bodies"
)

const (
	day = 24 * time.Hour

	// Retention is how long SQS keeps a message, even while its destination is paused.
	Retention = 14 * day
	// AlarmAge is the age of the oldest message at which a queue's age alarm fires.
	AlarmAge = 7 * day
	// BacklogDays is how long a queue can stay non-empty before its backlog alarm fires.
	BacklogDays = 3

	inFlightThreshold = 20_000 // the same as InFlightAlarm in template.yaml
	planHashDigits    = 16
)

type object = map[string]any

// Template returns the companion stack's CloudFormation template, as JSON.
func Template(plan Plan) []byte {
	resources := object{}
	for name, q := range plan.Queues {
		plan.Settings.addResources(resources, name, q)
	}
	if len(resources) == 0 {
		// A valid template needs a resource. This placeholder is printed but never deployed,
		// because the CLI deletes a stack that has no queues.
		resources["NoQueues"] = object{"Type": "AWS::CloudFormation::WaitConditionHandle"}
	}
	text, _ := json.Marshal(object{ // strings, numbers and maps always encode
		"AWSTemplateFormatVersion": "2010-09-09",
		"Description":              "hookgate - a queue for each destination. Change it with hookgate forward.",
		"Metadata":                 object{"hookgate": plan},
		"Resources":                resources,
	})
	return text
}

// logicalID converts a destination's name to the letters and digits that CloudFormation allows.
// Names have no capital letters, so two names never get the same id.
var logicalID = strings.NewReplacer("-", "H", "_", "U").Replace

func (s Settings) addResources(resources object, name string, q Queue) {
	id := logicalID(name)
	queueName := s.QueueName(name)
	var queueARN any = s.queueARN(queueName)
	if !q.Adopted {
		resources["Queue"+id] = s.queueResource(queueName, q)
		queueARN = object{"Fn::GetAtt": []string{"Queue" + id, "Arn"}}
	}
	if !q.Repairing {
		resources["Trigger"+id] = s.triggerResource(queueARN, q)
	}

	ageAlarm := s.alarmResource(queueName, object{
		"AlarmDescription":  "An event for " + name + " has waited for 7 days, and SQS deletes it after 14. See hookgate forward list.",
		"MetricName":        "ApproximateAgeOfOldestMessage",
		"Statistic":         "Maximum",
		"Period":            300,
		"EvaluationPeriods": 1,
		"Threshold":         AlarmAge.Seconds(),
	})
	// CloudFormation refuses an update that changes only the template's top-level Metadata.
	// This hash makes every change to the plan change a resource too.
	ageAlarm["Metadata"] = object{"hookgatePlan": s.planHash(q)}
	resources["AgeAlarm"+id] = ageAlarm

	// The age metric ignores a message that was received three times, which can happen before a
	// pause. Such a message may already have spent a week on retries, so this alarm fires sooner.
	resources["BacklogAlarm"+id] = s.alarmResource(queueName, object{
		"AlarmDescription":  "The queue of " + name + " has not been empty for 3 days, and SQS deletes an event after 14. See hookgate forward list.",
		"MetricName":        "ApproximateNumberOfMessagesVisible",
		"Statistic":         "Minimum",
		"Period":            3600,
		"EvaluationPeriods": BacklogDays * 24,
		"Threshold":         1,
	})
	resources["InFlightAlarm"+id] = s.alarmResource(queueName, object{
		"AlarmDescription":  "Retries for " + name + " are piling up. At about 120,000 events in flight, its queue stops delivering.",
		"MetricName":        "ApproximateNumberOfMessagesNotVisible",
		"Statistic":         "Maximum",
		"Period":            60,
		"EvaluationPeriods": 1,
		"Threshold":         inFlightThreshold,
	})
}

// planHash returns a value that changes whenever the settings or the queue's plan change.
func (s Settings) planHash(q Queue) string {
	text, _ := json.Marshal([]any{s, q}) // strings, numbers and booleans always encode
	return digest.Hex(text)[:planHashDigits]
}

func (s Settings) queueResource(queueName string, q Queue) object {
	policy, state := "RetainExceptOnCreate", "in-use"
	switch {
	case q.Deletable:
		policy, state = "Delete", "deletable"
	case q.Repairing:
		state = "repairing"
	}
	return object{
		"Type":                "AWS::SQS::Queue",
		"DeletionPolicy":      policy,
		"UpdateReplacePolicy": "Retain",
		"Properties": object{
			"QueueName":              queueName,
			"SqsManagedSseEnabled":   true,
			"MaximumMessageSize":     bodies.MaxMessageSize,
			"MessageRetentionPeriod": Retention.Seconds(),
			"VisibilityTimeout":      s.visibilitySeconds(),
			"RedrivePolicy":          object{"deadLetterTargetArn": s.DeadLetterQueueARN, "maxReceiveCount": s.maxReceiveCount(q)},
			// Changing this tag makes CloudFormation update a queue that is otherwise unchanged.
			"Tags": []object{{"Key": "hookgate:state", "Value": state}},
		},
	}
}

func (s Settings) triggerResource(queueARN any, q Queue) object {
	return object{
		"Type": "AWS::Lambda::EventSourceMapping",
		"Properties": object{
			"EventSourceArn":        queueARN,
			"FunctionName":          s.WorkerARN,
			"Enabled":               !q.Paused,
			"BatchSize":             q.batchSize(),
			"FunctionResponseTypes": []string{"ReportBatchItemFailures"},
			"ScalingConfig":         object{"MaximumConcurrency": s.maximumConcurrency(q)},
		},
	}
}

// alarmResource returns an alarm with the given properties plus those that all queue alarms share.
func (s Settings) alarmResource(queueName string, properties object) object {
	properties["Namespace"] = "AWS/SQS"
	properties["Dimensions"] = []object{{"Name": "QueueName", "Value": queueName}}
	properties["ComparisonOperator"] = "GreaterThanOrEqualToThreshold"
	properties["TreatMissingData"] = "notBreaching"
	if s.AlarmTopicARN != "" {
		properties["AlarmActions"] = []string{s.AlarmTopicARN}
	}
	return object{"Type": "AWS::CloudWatch::Alarm", "Properties": properties}
}
