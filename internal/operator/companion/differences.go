package companion

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/lambda"
	"github.com/aws/aws-sdk-go-v2/service/lambda/types"

	"example.com/hookgate/internal/store/bodies"
)

// Differences describes each way in which a deployed queue and its trigger differ from want.
// It returns [ErrNoQueue] if the queue does not exist.
func (s *Stack) Differences(ctx context.Context, queueName string, want Queue) ([]string, error) {
	settings, err := s.Settings()
	if err != nil {
		return nil, err
	}
	attributes, err := s.attributes(ctx, queueName)
	if err != nil {
		return nil, err
	}
	triggers, err := s.triggers(ctx, settings.queueARN(queueName))
	if err != nil {
		return nil, err
	}
	var found differences
	found.compareQueue(settings, attributes, want)
	if !s.main.Local { // the emulator accepts a message of any size
		found.compare("queue's MaximumMessageSize", attributes["MaximumMessageSize"], bodies.MaxMessageSize)
	}
	found.compareTriggers(settings, triggers, want)
	return found, nil
}

func (s *Stack) triggers(ctx context.Context, queueARN string) ([]types.EventSourceMappingConfiguration, error) {
	input := &lambda.ListEventSourceMappingsInput{EventSourceArn: &queueARN}
	out, err := lambda.NewFromConfig(s.main.AWS).ListEventSourceMappings(ctx, input)
	if err != nil {
		return nil, fmt.Errorf("list the triggers of %s: %w", queueARN, err)
	}
	return out.EventSourceMappings, nil
}

type differences []string

func (d *differences) compare(what string, got, want any) {
	if fmt.Sprint(got) != fmt.Sprint(want) {
		*d = append(*d, fmt.Sprintf("its %s is %v, and should be %v", what, got, want))
	}
}

func (d *differences) compareQueue(settings Settings, attributes map[string]string, want Queue) {
	d.compare("queue's MessageRetentionPeriod", attributes["MessageRetentionPeriod"], int(Retention.Seconds()))
	seconds, _ := strconv.Atoi(attributes["VisibilityTimeout"])
	if seconds < settings.visibilitySeconds() { // a longer timeout is safe
		d.compare("queue's VisibilityTimeout", seconds, settings.visibilitySeconds())
	}
	var redrive struct {
		DeadLetterTargetARN string
		MaxReceiveCount     json.Number // SQS returns a number or a string
	}
	if json.Unmarshal([]byte(attributes["RedrivePolicy"]), &redrive) != nil {
		*d = append(*d, "its queue has no dead-letter queue")
		return
	}
	d.compare("queue's dead-letter queue", redrive.DeadLetterTargetARN, settings.DeadLetterQueueARN)
	d.compare("queue's maxReceiveCount", redrive.MaxReceiveCount, settings.maxReceiveCount(want))
}

func (d *differences) compareTriggers(settings Settings, triggers []types.EventSourceMappingConfiguration, want Queue) {
	if len(triggers) == 0 {
		*d = append(*d, "its queue has no trigger")
	}
	for _, t := range triggers {
		d.compare("trigger's function", aws.ToString(t.FunctionArn), settings.WorkerARN)
		disabled := slices.Contains([]string{"Disabled", "Disabling"}, aws.ToString(t.State))
		switch {
		case disabled && !want.Paused:
			*d = append(*d, "its trigger is disabled, and it is not paused")
		case !disabled && want.Paused:
			*d = append(*d, "it is paused, and its trigger is enabled, which spends its events' attempts")
		}
		d.compare("trigger's BatchSize", aws.ToInt32(t.BatchSize), want.batchSize())
		var concurrency any = "not set"
		if t.ScalingConfig != nil && t.ScalingConfig.MaximumConcurrency != nil {
			concurrency = *t.ScalingConfig.MaximumConcurrency
		}
		d.compare("trigger's MaximumConcurrency", concurrency, settings.maximumConcurrency(want))
		if !slices.Contains(t.FunctionResponseTypes, types.FunctionResponseTypeReportBatchItemFailures) {
			*d = append(*d, "its trigger lacks ReportBatchItemFailures, so an event that fails is deleted")
		}
	}
}
