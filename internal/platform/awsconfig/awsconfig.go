// Package awsconfig configures the AWS SDK for a Lambda function. Start at [FromEnv] and [WarmUp].
//
// It replaces the SDK's config loader, which links the clients of STS, SSO and instance metadata.
// Lambda needs none of those, because it puts the region and the credentials in the environment.
package awsconfig

import (
	"context"
	"os"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"

	"example.com/hookgate/internal/platform/env"
)

// FromEnv returns the configuration that Lambda's environment describes.
func FromEnv() aws.Config {
	credentials := aws.Credentials{
		AccessKeyID:     env.Required("AWS_ACCESS_KEY_ID"),
		SecretAccessKey: env.Required("AWS_SECRET_ACCESS_KEY"),
		SessionToken:    env.String("AWS_SESSION_TOKEN", ""),
	}
	config := aws.Config{
		Region:      env.Required("AWS_REGION"),
		Credentials: aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) { return credentials, nil }),
		HTTPClient:  newClient(network{proxy: proxyFromEnv(), roots: rootsFromEnv()}),
		Retryer:     NewRetryer,
		ConfigSources: []any{endpoints{
			fips:      endpointFlag("AWS_USE_FIPS_ENDPOINT"),
			dualStack: endpointFlag("AWS_USE_DUALSTACK_ENDPOINT"),
		}},
	}
	endpoint := env.URL("AWS_ENDPOINT_URL")
	if endpoint != nil {
		config.BaseEndpoint = aws.String(endpoint.String())
	}
	return config
}

// NewRetryer retries quickly, since a sender is waiting. It disables the SDK's retry quota, so that
// one outage does not leave later calls without retries.
func NewRetryer() aws.Retryer {
	return retry.NewStandard(func(o *retry.StandardOptions) {
		o.Backoff = retry.NewExponentialJitterBackoff(100 * time.Millisecond)
		o.RateLimiter = ratelimit.None
	})
}

// endpoints is a config source from which the SDK's clients read their endpoint settings.
type endpoints struct{ fips, dualStack bool }

// endpointFlag reads a variable that selects one of AWS's own endpoints. It exits if a custom
// endpoint is set too, since the SDK would then fail every call.
func endpointFlag(name string) bool {
	if !env.Bool(name) {
		return false
	}
	for _, variable := range os.Environ() {
		other, value, _ := strings.Cut(variable, "=")
		if strings.HasPrefix(other, "AWS_ENDPOINT_URL") && value != "" {
			env.Fatal(name, "cannot be combined with "+other+": unset one of them")
		}
	}
	return true
}

// GetServiceBaseEndpoint reads AWS_ENDPOINT_URL_<SERVICE>.
func (endpoints) GetServiceBaseEndpoint(_ context.Context, service string) (string, bool, error) {
	endpoint := os.Getenv("AWS_ENDPOINT_URL_" + strings.ToUpper(strings.ReplaceAll(service, " ", "_")))
	return endpoint, endpoint != "", nil
}

// GetUseFIPSEndpoint reports the setting as found only when it is on. Otherwise the SDK ignores the state.
func (e endpoints) GetUseFIPSEndpoint(context.Context) (_ aws.FIPSEndpointState, found bool, _ error) {
	return aws.FIPSEndpointStateEnabled, e.fips, nil
}

// GetUseDualStackEndpoint is like GetUseFIPSEndpoint.
func (e endpoints) GetUseDualStackEndpoint(context.Context) (_ aws.DualStackEndpointState, found bool, _ error) {
	return aws.DualStackEndpointStateEnabled, e.dualStack, nil
}
