package worker

import (
	"context"
	"crypto/x509"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/dispatch/bus"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/platform/awsconfig"
	"example.com/hookgate/internal/platform/env"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/internal/store/ledger"
	"example.com/hookgate/internal/store/secret"
	"example.com/hookgate/pkg/event"
)

// FromEnv returns a Worker configured from the environment variables. The Worker calls handle,
// unless DELIVERY sends events elsewhere. FromEnv also warms up the AWS clients with dry runs,
// which call neither the handler nor an app.
func FromEnv(handle Handler) *Worker {
	config := awsconfig.FromEnv()
	w := &Worker{
		Handle: handle,
		Ledger: ledger.New(config, env.Required("LEDGER_TABLE"), time.Now),
		Bodies: bodies.New(config, env.Required("BODY_BUCKET")),
		Queue: &Queue{
			Client:        sqs.NewFromConfig(config),
			URL:           env.String("QUEUE_URL", ""),
			DeadLetterURL: env.String("DEAD_LETTER_QUEUE_URL", ""),
			FirstDelay:    env.Duration("RETRY_DELAY", 30*time.Second),
			MaxDelay:      env.Duration("RETRY_LONGEST_DELAY", delayLimit),
			MaxAttempts:   env.Int("MAX_ATTEMPTS", 10),
			Random:        rand.Float64,
		},
		Log: telemetry.FromEnv(),
	}
	warmUp := []awsconfig.Step{func(ctx context.Context) {
		_, _ = event.Decode([]byte("{}")) // encoding/json caches a type's fields on first use.
		// This also warms up the connection for the history, which is on the same host.
		_, _ = ledger.New(awsconfig.DryRun(config), "none", time.Now).ClaimNonce(ctx, event.Envelope{})
	}}

	switch env.String("DELIVERY", "handler") {
	case "handler":
	case "http":
		document := secret.New(config, env.Required("DESTINATIONS_SECRET_ID"))
		ttl := env.Duration("DESTINATIONS_TTL", secretdoc.DefaultTTL)
		w.Destinations = destinations.NewCache(document.Read, ttl, w.Log)
		w.Client = forward.NewClient()
		w.Client.EnableFunctions(config, env.String("WORKER_ROLE_ARN", ""))
		warmUp = append(warmUp, w.preloadDestinations)
		limitHeap()
	case "eventbridge":
		w.Handle = bus.New(config, env.Required("EVENT_BUS"), w.Bodies).Publish
		warmUp = append(warmUp, func(ctx context.Context) {
			dry := awsconfig.DryRun(config)
			_ = bus.New(dry, "none", bodies.New(dry, "none")).Publish(ctx, event.Event{})
		})
	default:
		env.Fatal("DELIVERY", "must be handler, http or eventbridge")
	}

	table := env.String("HISTORY_TABLE", "")
	retention := time.Duration(env.Int("HISTORY_DAYS", 14)) * 24 * time.Hour
	if table != "" && retention > 0 {
		w.History = &history.Recorder{Table: history.New(config, table, time.Now), Bodies: w.Bodies, Retention: retention}
	}
	awsconfig.WarmUp(config, warmUp...)
	return w
}

// preloadDestinations reads the document, and parses the root certificates if an app uses https.
func (w *Worker) preloadDestinations(ctx context.Context) {
	usesHTTPS := func(d *destinations.Destination) bool { return d.ConfigErr == nil && d.URL.Scheme == "https" }
	all := w.Destinations.Preload(ctx)
	if all != nil && slices.ContainsFunc(*all, usesHTTPS) {
		_, _ = x509.SystemCertPool()
	}
}

// limitHeap makes the garbage collector run before the function's memory is full. By default the
// heap may double between collections, and decoded bodies can take more than half the memory.
func limitHeap() {
	megabytes := env.Int("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", 0)
	if megabytes > 0 && env.String("GOMEMLIMIT", "") == "" {
		debug.SetMemoryLimit(int64(megabytes) << 20 * 4 / 5)
	}
}
