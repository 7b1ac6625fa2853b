package receiver

import (
	"context"

	"github.com/aws/aws-sdk-go-v2/aws"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/endpoint"
	"example.com/hookgate/internal/intake/inbox"
	"example.com/hookgate/internal/platform/awsconfig"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/bodies"
)

// WarmUpStep returns a step that handles a fake request and connects to SQS, but sends nothing.
func WarmUpStep(config aws.Config) awsconfig.Step {
	newEndpoint := func(fakeSources *sources.Cache, log *telemetry.Log) *endpoint.Endpoint {
		dryRun := awsconfig.DryRun(config)
		r := Receiver{Sources: fakeSources, Inbox: inbox.New(dryRun, "none", bodies.New(dryRun, "none"))}
		return r.Endpoint(log)
	}
	return func(ctx context.Context) { endpoint.WarmUp(ctx, sources.Spec{Scheme: "qstash"}, "{}", newEndpoint) }
}
