// Package companion manages the companion stack: a second CloudFormation stack that has a queue, a
// trigger and alarms for each destination. Its template is generated from a [Plan]. Start at
// [Stack.Sync] and [Template]. The package makes only these AWS calls:
//
//   - CloudFormation: DescribeStacks, GetTemplate, CreateStack, UpdateStack, DeleteStack
//     and DescribeStackEvents. The deployed plan is read from the template's Metadata.
//   - S3: PutObject, for a template that is too big for a request. TemplateURL ends in /BUCKET/KEY.
//   - SQS: GetQueueAttributes and PurgeQueue.
//   - Lambda: ListEventSourceMappings, by EventSourceArn.
//   - CloudWatch: GetMetricData, for ApproximateAgeOfOldestMessage.
package companion

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"strings"
	"time"

	"example.com/hookgate/internal/config/destinations"
)

// A Plan is the only input to the companion stack's template, and is stored in its Metadata.
type Plan struct {
	Settings Settings         `json:"settings"`
	Queues   map[string]Queue `json:"queues"` // by destination name
}

// Settings come from the main stack's outputs.
type Settings struct {
	QueuePrefix        string `json:"queuePrefix"`
	DeadLetterQueueARN string `json:"deadLetterQueueArn"`
	AlarmTopicARN      string `json:"alarmTopicArn,omitempty"`
	WorkerARN          string `json:"workerArn"`
	WorkerSeconds      int    `json:"workerTimeout"`
	WorkerConcurrency  int    `json:"workerConcurrency"`
	MaxAttempts        int    `json:"maxAttempts"`
}

// A Queue is one destination's part of a Plan. A limit of zero means the main stack's default.
type Queue struct {
	Paused      bool `json:"paused,omitempty"`
	Concurrency int  `json:"concurrency,omitempty"`
	MaxAttempts int  `json:"maxAttempts,omitempty"`
	// Adopted means that the queue already existed, usually retained from an earlier companion
	// stack. The template then has the trigger and the alarms, but not the queue itself.
	Adopted bool `json:"adopted,omitempty"`
	// Deletable means that the queue was found empty and unused. CloudFormation
	// retains any other queue that leaves the stack.
	Deletable bool `json:"deletable,omitempty"`
	// Repairing omits the trigger for one deployment, so that the next deployment recreates it.
	Repairing bool `json:"repairing,omitempty"`
}

// HasQueue reports whether the plan has a queue for a destination.
func (p Plan) HasQueue(name string) bool {
	_, ok := p.Queues[name]
	return ok
}

// equal reports whether two plans give the same stack. With no queues there is no stack.
func (p Plan) equal(other Plan) bool {
	return maps.Equal(p.Queues, other.Queues) && (len(p.Queues) == 0 || p.Settings == other.Settings)
}

// editQueues applies edit to the queues of the named destinations, skipping any not in the plan.
func (p Plan) editQueues(names []string, edit func(*Queue)) {
	for _, name := range names {
		if q, ok := p.Queues[name]; ok {
			edit(&q)
			p.Queues[name] = q
		}
	}
}

// QueueFor returns the Queue that a destination's settings call for.
func QueueFor(spec destinations.Spec) Queue {
	q := Queue{Paused: spec.Paused, Concurrency: ConcurrencyFor(spec.Rate)}
	if spec.Concurrency != nil {
		q.Concurrency = *spec.Concurrency
	}
	if spec.MaxAttempts != nil {
		q.MaxAttempts = *spec.MaxAttempts
	}
	return q
}

// ConcurrencyFor returns the default concurrency for a rate: the number of requests in one second,
// within limits. It returns zero if the rate is empty or invalid.
func ConcurrencyFor(rate string) int {
	const upperLimit = 100 // a tenth of Lambda's default concurrency quota
	interval, err := destinations.ParseRate(rate)
	if err != nil || interval == 0 {
		return 0
	}
	perSecond := int(math.Round(float64(time.Second) / float64(interval)))
	return min(max(perSecond, destinations.MinConcurrency), upperLimit)
}

// CheckRate fails if the rate limit would delay an event for longer than the worker's timeout allows.
func (s Settings) CheckRate(spec destinations.Spec) error {
	interval, err := destinations.ParseRate(spec.Rate)
	if err != nil {
		return err
	}
	concurrency := QueueFor(spec).Concurrency
	wait := time.Duration(concurrency) * interval
	longest := destinations.MaxRateWait(s.WorkerTimeout())
	if wait <= longest {
		return nil
	}
	remedy := "raise the rate or WorkerTimeout"
	if concurrency > destinations.MinConcurrency {
		remedy = "lower the concurrency, or " + remedy
	}
	return fmt.Errorf("the rate %s is too low: at a concurrency of %d an event waits %s for its turn, and a WorkerTimeout of %s allows %s: %s",
		spec.Rate, concurrency, wait.Round(time.Millisecond), s.WorkerTimeout(), longest.Round(time.Millisecond), remedy)
}

// QueueName returns the name of the queue that the companion stack makes for a destination.
func (s Settings) QueueName(destination string) string { return s.QueuePrefix + destination }

// WorkerTimeout returns the time that the worker has for a batch.
func (s Settings) WorkerTimeout() time.Duration { return time.Duration(s.WorkerSeconds) * time.Second }

// queueARN returns the ARN of a queue in the main stack's account and Region.
func (s Settings) queueARN(queueName string) string {
	return s.DeadLetterQueueARN[:strings.LastIndexByte(s.DeadLetterQueueARN, ':')+1] + queueName
}

// visibilitySeconds is six times the worker's timeout, as Lambda advises.
func (s Settings) visibilitySeconds() int { return 6 * s.WorkerSeconds }

func (s Settings) maxReceiveCount(q Queue) int { return cmp.Or(q.MaxAttempts, s.MaxAttempts) }

func (s Settings) maximumConcurrency(q Queue) int { return cmp.Or(q.Concurrency, s.WorkerConcurrency) }

// batchSize is 1 if a concurrency is set, so that each worker instance has one request in flight.
func (q Queue) batchSize() int {
	if q.Concurrency > 0 {
		return 1
	}
	return 10
}
