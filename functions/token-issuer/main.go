// The token-issuer function issues the dynamic tokens that Sensedia Events Hub sends with its events.
package main

import (
	"time"

	"github.com/aws/aws-lambda-go/lambda"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/issuer"
	"example.com/hookgate/internal/platform/awsconfig"
	"example.com/hookgate/internal/platform/env"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/ledger"
	"example.com/hookgate/internal/store/secret"
)

func main() {
	config := awsconfig.FromEnv()
	log := telemetry.FromEnv()
	sourcesSecret := secret.New(config, env.Required("SOURCES_SECRET_ID"))
	cache := sources.NewCache(sourcesSecret.Read, env.Duration("SOURCES_TTL", secretdoc.DefaultTTL), log)
	i := issuer.Issuer{
		Sources: cache,
		Ledger:  ledger.New(config, env.Required("LEDGER_TABLE"), time.Now),
	}
	awsconfig.WarmUp(config, cache.Preload, issuer.WarmUpStep(config))
	lambda.Start(i.Endpoint(log))
}
