// Package invoke calls a Lambda function once, and waits for its result. Start at [Client.Invoke].
//
// The SDK's defaults are wrong for that: a retry would run the function again, and a function may
// take far longer than any other call to AWS.
package invoke

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
	"github.com/aws/aws-sdk-go-v2/service/lambda"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"example.com/hookgate/internal/platform/awsconfig"
)

// MaxPayload is Lambda's limit on the payload of a synchronous call, in bytes.
const MaxPayload = 6 << 20

// Reasons for which a function did not run.
var (
	ErrDenied   = errors.New("the call to the Lambda function was denied")
	ErrNotFound = errors.New("there is no such Lambda function, version or alias")
	ErrTooBig   = errors.New("the payload is over the 6 MB that Lambda's Invoke takes")
)

// A FunctionError means that the function ran and failed: it returned an error,
// crashed, or ran out of time.
type FunctionError struct {
	// Payload may hold a stack trace and parts of the event, so Error leaves it out.
	Payload []byte
}

func (*FunctionError) Error() string { return "the Lambda function failed: its own log says why" }

// A ServiceError is any other refusal by Lambda, such as throttling.
type ServiceError struct {
	Status int
	Code   string // such as TooManyRequestsException
}

func (e *ServiceError) Error() string {
	return fmt.Sprintf("Lambda answered the call with %d (%s)", e.Status, e.Code)
}

// A Client invokes functions. It is safe for concurrent use.
type Client struct{ sdk func() *lambda.Client }

// New returns a Client. It builds the SDK's client on the first call, to keep cold starts short.
func New(config aws.Config) *Client {
	return &Client{sdk: sync.OnceValue(func() *lambda.Client {
		return lambda.NewFromConfig(awsconfig.ForLongCalls(config), func(o *lambda.Options) {
			o.Retryer = aws.NopRetryer{}
			o.RetryMaxAttempts = 0
		})
	})}
}

// Invoke sends payload to a function, and returns its result. function is a name in the configured
// Region, or an ARN in any Region. Only ctx limits the wait.
//
// Callers test for [ErrDenied], [ErrNotFound], [ErrTooBig], [*FunctionError] and [*ServiceError]. Any
// other error comes from the network or from ctx, and the function may then have run.
func (c *Client) Invoke(ctx context.Context, function string, payload []byte) ([]byte, error) {
	if len(payload) > MaxPayload {
		return nil, ErrTooBig
	}
	input := &lambda.InvokeInput{FunctionName: &function, Payload: payload}
	output, err := c.sdk().Invoke(ctx, input, func(o *lambda.Options) {
		if parsed, err := arn.Parse(function); err == nil {
			o.Region = parsed.Region
		}
	})
	if err != nil {
		return nil, classify(err)
	}
	if aws.ToString(output.FunctionError) != "" {
		return nil, &FunctionError{Payload: output.Payload}
	}
	return output.Payload, nil
}

// classify turns Lambda's refusals into this package's errors.
func classify(err error) error {
	response, ok := errors.AsType[*smithyhttp.ResponseError](err)
	if !ok || response.HTTPStatusCode() < http.StatusMultipleChoices {
		return err
	}
	refusal := &ServiceError{Status: response.HTTPStatusCode(), Code: "UnknownError"}
	if api, ok := errors.AsType[smithy.APIError](err); ok {
		refusal.Code = api.ErrorCode()
	}
	switch {
	// Expired or unknown credentials also get a 403, but with other codes, and stay a ServiceError.
	case refusal.Code == "AccessDeniedException", refusal.Status == http.StatusForbidden && refusal.Code == "UnknownError":
		return ErrDenied
	case refusal.Code == "ResourceNotFoundException", refusal.Status == http.StatusNotFound:
		return ErrNotFound
	case refusal.Status == http.StatusRequestEntityTooLarge:
		return ErrTooBig
	}
	return refusal
}
