package local

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/operator/stack"
)

// configure sets the stack's outputs and the functions' environment, as template.yaml does on AWS.
func (s *Stack) configure() {
	r := s.Resources
	publicURL := strings.TrimSuffix(cmp.Or(s.options.PublicURL, s.URL), "/")
	s.Local = stack.Local{Endpoint: s.AWS.URL, Outputs: stack.Outputs{
		WebhookURL:         publicURL + gateway.DeliveryPrefix,
		TokenURL:           publicURL + gateway.TokenPrefix,
		SourcesSecret:      "sources",
		SourcesTTL:         "1s",
		SourcesVersion:     strconv.Itoa(sources.Version),
		QueueURL:           r.QueueURL,
		DeadLetterQueueURL: r.DeadLetterQueueURL,
		QStashTokenSecret:  "qstash-token",
		DestinationsSecret: "destinations",
		HistoryTable:       r.HistoryTable,
		ReceiverLog:        "receiver",
		TokenIssuerLog:     "token-issuer",
		Delivery:           s.envOr("DELIVERY", "handler"),
		HistoryDays:        s.envOr("HISTORY_DAYS", "14"),

		DestinationsVersion: strconv.Itoa(destinations.Version),
		DestinationsStack:   r.Name + "-destinations",
		QueuePrefix:         r.QueuePrefix,
		DeadLetterQueueARN:  emulator.QueueARN(destinations.QueueName(r.DeadLetterQueueURL)),
		BodyBucket:          r.Bucket,
		WorkerARN:           emulator.FunctionARN(r.Name + "-worker"),
		WorkerRoleARN:       "arn:aws:iam::000000000000:role/" + r.Name + "-worker",
		WorkerTimeout:       strconv.Itoa(int(s.options.workerTimeout().Seconds())),
		WorkerConcurrency:   strconv.Itoa(max(s.options.Instances, destinations.MinConcurrency)),
		MaxAttempts:         strconv.Itoa(s.options.Attempts),
	}}
	s.env = append([]string{
		"AWS_REGION=us-east-1",
		"AWS_ENDPOINT_URL=" + s.AWS.URL,
		"AWS_SECRET_ACCESS_KEY=local",
		"AWS_EC2_METADATA_DISABLED=true",
		"PUBLIC_URL=" + publicURL,
		"SOURCES_SECRET_ID=" + s.Outputs.SourcesSecret,
		"SOURCES_TTL=" + s.Outputs.SourcesTTL,
		"QSTASH_TOKEN_SECRET_ID=" + s.Outputs.QStashTokenSecret,
		"QUEUE_URL=" + r.QueueURL,
		"DEAD_LETTER_QUEUE_URL=" + r.DeadLetterQueueURL,
		"BODY_BUCKET=" + r.Bucket,
		"LEDGER_TABLE=" + r.LedgerTable,
		"EVENT_BUS=" + r.Bus,
		"DESTINATIONS_SECRET_ID=" + s.Outputs.DestinationsSecret,
		"DESTINATIONS_TTL=" + s.Outputs.SourcesTTL,
		"WORKER_FUNCTION=" + s.Outputs.WorkerARN,
		"WORKER_ROLE_ARN=" + s.Outputs.WorkerRoleARN,
		"HISTORY_TABLE=" + r.HistoryTable,
		"HISTORY_DAYS=" + s.Outputs.HistoryDays,
		"DELIVERY=" + s.Outputs.Delivery,
		"MAX_ATTEMPTS=" + strconv.Itoa(s.options.Attempts),
		"RETRY_DELAY=1s",
		"RETRY_LONGEST_DELAY=5s",
		"ALLOW_PUBLIC_KEYS=true", // the keys of QStash's development server are public
	}, s.options.Env...)
}

// envOr returns the last value of a variable in Options.Env, or fallback if it is not set.
func (s *Stack) envOr(name, fallback string) string {
	for _, variable := range slices.Backward(s.options.Env) {
		if value, ok := strings.CutPrefix(variable, name+"="); ok {
			return value
		}
	}
	return fallback
}
