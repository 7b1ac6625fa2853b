// The key-sync function copies QStash's signing keys into the sources that are marked sync.
package main

import (
	"github.com/aws/aws-lambda-go/lambda"

	"example.com/hookgate/internal/config/keysync"
	"example.com/hookgate/internal/platform/awsconfig"
	"example.com/hookgate/internal/platform/env"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/secret"
)

func main() {
	config := awsconfig.FromEnv()
	job := keysync.Job{
		Sources:    secret.New(config, env.Required("SOURCES_SECRET_ID")),
		ReadTokens: secret.New(config, env.Required("QSTASH_TOKEN_SECRET_ID")).Read,
		Log:        telemetry.FromEnv(),
	}
	lambda.Start(job.Run)
}
