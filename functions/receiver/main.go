// The receiver function verifies each webhook request, queues its event, and only then responds with
// a 2xx. The logic is in internal/intake/receiver.
package main

import (
	"github.com/aws/aws-lambda-go/lambda"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/inbox"
	"example.com/hookgate/internal/intake/receiver"
	"example.com/hookgate/internal/intake/replies"
	"example.com/hookgate/internal/platform/awsconfig"
	"example.com/hookgate/internal/platform/env"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/internal/store/secret"
)

func main() {
	config := awsconfig.FromEnv()
	log := telemetry.FromEnv()
	sourcesSecret := secret.New(config, env.Required("SOURCES_SECRET_ID"))
	cache := sources.NewCache(sourcesSecret.Read, env.Duration("SOURCES_TTL", secretdoc.DefaultTTL), log)
	cache.Options.AllowPublicKeys = env.String("ALLOW_PUBLIC_KEYS", "") == "true"
	bodyStore := bodies.New(config, env.Required("BODY_BUCKET"))
	r := receiver.Receiver{
		Sources:   cache,
		Inbox:     inbox.New(config, env.Required("QUEUE_URL"), bodyStore),
		Worker:    replies.New(config, env.String("WORKER_FUNCTION", ""), bodyStore),
		PublicURL: env.URL("PUBLIC_URL"),
	}
	awsconfig.WarmUp(config, cache.Preload, receiver.WarmUpStep(config))
	lambda.Start(r.Endpoint(log))
}
