package companion

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/cloudwatch"
	metrics "github.com/aws/aws-sdk-go-v2/service/cloudwatch/types"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"
	"github.com/aws/smithy-go"
)

// ErrNoQueue means that the queue does not exist in SQS.
var ErrNoQueue = errors.New("its queue does not exist")

// QueueURL returns the URL of a queue in the inbox's account and Region, as the worker builds it.
func (s *Stack) QueueURL(queueName string) string {
	return s.main.QueueURL[:strings.LastIndexByte(s.main.QueueURL, '/')+1] + queueName
}

func (s *Stack) attributes(ctx context.Context, queueName string) (map[string]string, error) {
	out, err := s.sqs.GetQueueAttributes(ctx, &sqs.GetQueueAttributesInput{
		QueueUrl: new(s.QueueURL(queueName)), AttributeNames: []types.QueueAttributeName{types.QueueAttributeNameAll},
	})
	if isNoQueue(err) {
		return nil, ErrNoQueue
	}
	if err != nil {
		return nil, fmt.Errorf("inspect the queue %s: %w", queueName, err)
	}
	return out.Attributes, nil
}

func isNoQueue(err error) bool {
	return hasCode(err, "QueueDoesNotExist") || hasCode(err, "NonExistentQueue")
}

// hasCode reports whether err has an AWS error code, ignoring the prefix that SQS adds to some.
func hasCode(err error, code string) bool {
	apiErr, ok := errors.AsType[smithy.APIError](err)
	return ok && strings.HasSuffix(apiErr.ErrorCode(), code)
}

// Count returns the approximate number of events in a queue, including those in flight or delayed.
// It returns [ErrNoQueue] if the queue does not exist.
func (s *Stack) Count(ctx context.Context, queueName string) (int, error) {
	attributes, err := s.attributes(ctx, queueName)
	total := 0
	for _, kind := range []string{"", "NotVisible", "Delayed"} {
		count, _ := strconv.Atoi(attributes["ApproximateNumberOfMessages"+kind]) // a missing count is zero
		total += count
	}
	return total, err
}

// CountOrZero is like [Stack.Count], but counts a queue that does not exist as empty.
func (s *Stack) CountOrZero(ctx context.Context, queueName string) (int, error) {
	count, err := s.Count(ctx, queueName)
	if errors.Is(err, ErrNoQueue) {
		return 0, nil
	}
	return count, err
}

// Purge discards a queue's events.
func (s *Stack) Purge(ctx context.Context, queueName string) error {
	_, err := s.sqs.PurgeQueue(ctx, &sqs.PurgeQueueInput{QueueUrl: new(s.QueueURL(queueName))})
	if err == nil || isNoQueue(err) || hasCode(err, "PurgeQueueInProgress") {
		return nil
	}
	return fmt.Errorf("discard the events in %s: %w", queueName, err)
}

// OldestEventAge returns the age of a queue's oldest event, or zero if CloudWatch has no data yet.
// The metric ignores events that have been received three times or more.
func (s *Stack) OldestEventAge(ctx context.Context, queueName string) (time.Duration, error) {
	now := time.Now()
	out, err := cloudwatch.NewFromConfig(s.main.AWS).GetMetricData(ctx, &cloudwatch.GetMetricDataInput{
		StartTime: new(now.Add(-15 * time.Minute)), EndTime: &now, ScanBy: metrics.ScanByTimestampDescending,
		MetricDataQueries: []metrics.MetricDataQuery{{Id: new("age"), MetricStat: &metrics.MetricStat{
			Stat: new("Maximum"), Period: aws.Int32(60),
			Metric: &metrics.Metric{
				Namespace: new("AWS/SQS"), MetricName: new("ApproximateAgeOfOldestMessage"),
				Dimensions: []metrics.Dimension{{Name: new("QueueName"), Value: &queueName}},
			},
		}}},
	})
	if err != nil {
		return 0, fmt.Errorf("read the oldest wait in %s: %w", queueName, err)
	}
	if len(out.MetricDataResults) == 0 || len(out.MetricDataResults[0].Values) == 0 {
		return 0, nil
	}
	return time.Duration(out.MetricDataResults[0].Values[0]) * time.Second, nil
}
