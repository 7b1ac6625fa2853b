package companion

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/cloudformation"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/pause"
)

// A Stack is a client for the companion of a main stack. The companion stack may not exist yet.
type Stack struct {
	main           *stack.Stack
	report         Report
	cloudFormation *cloudformation.Client
	sqs            *sqs.Client
	pollInterval   time.Duration // between reads of the stack's status or a queue's counts
}

// A Report shows progress and warnings to the user. A nil Report discards them.
type Report func(format string, args ...any)

// Line reports one line.
func (r Report) Line(format string, args ...any) {
	if r != nil {
		r(format, args...)
	}
}

// New returns a client for the companion stack of main.
func New(main *stack.Stack, report Report) *Stack {
	s := &Stack{
		main: main.Current(), report: report, pollInterval: 5 * time.Second,
		cloudFormation: cloudformation.NewFromConfig(main.AWS), sqs: sqs.NewFromConfig(main.AWS),
	}
	if main.Local {
		s.pollInterval = 20 * time.Millisecond
	}
	return s
}

// Name returns the companion's name in CloudFormation.
func (s *Stack) Name() string { return s.main.DestinationsStack }

// Settings returns the main stack's settings, or an error if that stack does not support destination
// queues. The error is [stack.ErrOutdated] if its worker is too old.
func (s *Stack) Settings() (Settings, error) {
	m := s.main
	if m.WorkerVersion() < destinations.QueuesVersion {
		return Settings{}, stack.ErrOutdated
	}
	if m.Delivery != "http" || m.WorkerARN == "" {
		return Settings{}, fmt.Errorf(`the stack's Delivery is %s: deploy it with Delivery=http`, m.Delivery)
	}
	seconds, timeoutErr := strconv.Atoi(m.WorkerTimeout)
	concurrency, concurrencyErr := strconv.Atoi(m.WorkerConcurrency)
	attempts, attemptsErr := strconv.Atoi(m.MaxAttempts)
	if err := cmp.Or(timeoutErr, concurrencyErr, attemptsErr); err != nil {
		return Settings{}, fmt.Errorf("the stack's outputs WorkerTimeout, WorkerConcurrency and MaxAttempts must be whole numbers: %w", err)
	}
	return Settings{
		QueuePrefix: m.QueuePrefix, DeadLetterQueueARN: m.DeadLetterQueueARN, AlarmTopicARN: m.AlarmTopic,
		WorkerARN: m.WorkerARN, WorkerSeconds: seconds, WorkerConcurrency: concurrency, MaxAttempts: attempts,
	}, nil
}

// deniedPattern matches text, because CloudFormation drops the error codes of the services it calls.
var deniedPattern = regexp.MustCompile(`AccessDenied|not authorized to perform|UnauthorizedOperation`)

// IsDenied reports whether err means that the operator is missing an IAM permission.
func IsDenied(err error) bool { return err != nil && deniedPattern.MatchString(err.Error()) }

func sleep(ctx context.Context, d time.Duration) error {
	if pause.For(ctx, d) != nil {
		return errors.New("interrupted: run the same command again to finish")
	}
	return nil
}
