// Package stack finds a running hookgate stack, deployed or local, and gives access to its secrets,
// queues and tables. Start at [Target.Find].
package stack

import (
	"context"
	"errors"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/deadletter"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/internal/store/secret"
	"example.com/hookgate/pkg/event"
)

// Outputs are the template's outputs, under the same names.
type Outputs struct {
	WebhookURL         string `json:"WebhookUrl"` // append a source's name
	TokenURL           string `json:"TokenUrl"`   // append a source's name
	SourcesSecret      string `json:"SourcesSecretArn"`
	SourcesTTL         string `json:"SourcesTtl"`
	QueueURL           string `json:"QueueUrl"`
	DeadLetterQueueURL string `json:"DeadLetterQueueUrl"`
	AlarmTopic         string `json:"AlarmTopicArn"`
	QStashTokenSecret  string `json:"QStashTokenSecretArn"` // empty without key-sync

	// These are empty if the stack is from a release without forwarding and history.
	Delivery           string `json:"Delivery"`
	DestinationsSecret string `json:"DestinationsSecretArn"`
	HistoryTable       string `json:"HistoryTableName"`
	HistoryDays        string `json:"HistoryDays"`
	ReceiverLog        string `json:"ReceiverLogGroup"`
	TokenIssuerLog     string `json:"TokenIssuerLogGroup"`

	// SourcesVersion is the receiver's sources.Version, or empty for version 1.
	SourcesVersion string `json:"SourcesVersion"`

	// DestinationsVersion is the worker's destinations.Version, or empty for version 1.
	DestinationsVersion string `json:"DestinationsVersion"`

	// The companion stack is derived from these. They are empty before DestinationsVersion 2.
	DestinationsStack  string `json:"DestinationsStackName"`
	QueuePrefix        string `json:"DestinationQueuePrefix"`
	DeadLetterQueueARN string `json:"DeadLetterQueueArn"`
	BodyBucket         string `json:"BodyBucketName"`
	WorkerARN          string `json:"WorkerArn"`     // empty without a worker
	WorkerTimeout      string `json:"WorkerTimeout"` // in seconds
	WorkerConcurrency  string `json:"WorkerConcurrency"`
	MaxAttempts        string `json:"MaxAttempts"`

	// WorkerRoleARN is empty without a worker, and before DestinationsVersion 2.
	WorkerRoleARN string `json:"WorkerRoleArn"`
}

// A Stack is a running hookgate stack, with the AWS configuration to call it.
type Stack struct {
	Outputs
	Name    string // for display
	Local   bool
	AWS     aws.Config
	Sources *secret.Secret

	bodies    *bodies.Store
	localFile string // set by FollowLocal
}

// New returns a deployed Stack with the given outputs. For a local stack, use [Local.Open].
func New(name string, config aws.Config, outputs Outputs) *Stack {
	return &Stack{
		Outputs: outputs, Name: name, AWS: config,
		Sources: secret.New(config, outputs.SourcesSecret), bodies: bodies.New(config, ""),
	}
}

// ErrOutdated means that the stack was deployed from a template that is too old for the operation.
var ErrOutdated = errors.New(`the stack is from an earlier release: run "sam build && sam deploy"`)

// WorkerVersion returns the version of the destinations document that the deployed worker reads.
func (s *Stack) WorkerVersion() int { return parseVersion(s.Current().DestinationsVersion) }

// parseVersion parses a version output. A stack without that output reads version 1.
func parseVersion(output string) int {
	version, err := strconv.Atoi(output)
	if err != nil {
		return 1
	}
	return version
}

// Forwards reports whether the worker sends events to the destinations.
func (s *Stack) Forwards() bool { return s.Current().Delivery == "http" }

// Destinations returns the secret with the destinations document, or [ErrOutdated].
func (s *Stack) Destinations() (*secret.Secret, error) {
	if s.DestinationsSecret == "" {
		return nil, ErrOutdated
	}
	return secret.New(s.AWS, s.DestinationsSecret), nil
}

// History returns the history table, or [ErrOutdated]. It can have records even if recording is off.
func (s *Stack) History() (*history.Table, error) {
	if s.HistoryTable == "" {
		return nil, ErrOutdated
	}
	return history.New(s.AWS, s.HistoryTable, time.Now), nil
}

// CheckRecording returns nil if new events are recorded in the history, and otherwise the reason.
func (s *Stack) CheckRecording() error {
	switch {
	case s.HistoryTable == "":
		return ErrOutdated
	case s.HistoryDays == "0":
		return errors.New("the stack records no new events, since its HistoryDays is 0")
	case s.Delivery == "queue":
		return errors.New("the stack records no new events, since it has no worker")
	}
	return nil
}

// DeadLetters returns the dead-letter queue. Its scans and redrives report their count to progress.
func (s *Stack) DeadLetters(progress func(done int)) deadletter.Queue {
	return deadletter.Queue{Client: sqs.NewFromConfig(s.AWS), URL: s.DeadLetterQueueURL, InboxURL: s.QueueURL, Progress: progress}
}

// OpenEvent returns the event in an envelope, and fetches its body from S3 if necessary.
func (s *Stack) OpenEvent(ctx context.Context, envelope event.Envelope) (event.Event, error) {
	return s.bodies.Unpack(ctx, envelope)
}

// PropagationDelay returns how long a change to a document takes to reach every instance: the cache TTL
// plus a margin for Secrets Manager's eventual consistency.
func (s *Stack) PropagationDelay() time.Duration {
	ttl, err := time.ParseDuration(s.SourcesTTL)
	if err != nil {
		ttl = secretdoc.DefaultTTL
	}
	return ttl + ttl/4
}

// PublicURL returns the receiver's PUBLIC_URL, which only a local stack sets.
func (s *Stack) PublicURL() *url.URL {
	base, err := url.Parse(strings.TrimSuffix(s.WebhookURL, gateway.DeliveryPrefix))
	if err == nil && s.Local && base.Host != "" {
		return base
	}
	return nil
}

// DeadLetterReason looks up in the history why a message is in the dead-letter queue. If the message
// is for one destination, the reason is the one recorded for that destination.
func (s *Stack) DeadLetterReason(ctx context.Context, l deadletter.Letter) string {
	const unknown = "the worker's log says why, under its id"
	if l.DecodeErr != nil {
		return l.DecodeErr.Error()
	}
	table, err := s.History()
	if err != nil {
		return unknown
	}
	record, err := table.ByEnvelope(ctx, l.Envelope)
	if err != nil {
		return unknown + " (" + err.Error() + ")"
	}
	if record == nil {
		return unknown
	}

	status, cause := record.Status, record.Cause()
	name := l.Destination()
	if name != "" && record.StatusAt(name) != "" {
		status, cause = record.StatusAt(name), record.CauseAt(name)
	}
	switch {
	case cause == "":
		return unknown
	case status == history.Handled:
		return "(handled since) " + cause
	}
	return cause
}
