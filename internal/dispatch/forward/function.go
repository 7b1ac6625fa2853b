package forward

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/platform/invoke"
	"example.com/hookgate/pkg/event"
)

var (
	errNoFunctions = errors.New(`only the worker and "hookgate forward test" can call a Lambda function: give a URL`)
	errTooBig      = event.Permanent(
		errors.New("the body is too big for a Lambda function: Invoke takes 6 MB, headers and encoding included"))
)

// EnableFunctions lets c call destinations that are Lambda functions. If a call is denied, its
// error tells the user to grant access to workerRole.
func (c *Client) EnableFunctions(config aws.Config, workerRole string) {
	c.invoker = invoke.New(config)
	c.workerRole = workerRole
}

// invokeFunction sends r to a function as its function URL would. If the function fails, the error
// is an [invoke.FunctionError], which distinguishes that from a 502 that the app returns itself.
func (c *Client) invokeFunction(function *destinations.Function, r *http.Request) (*http.Response, error) {
	if c.invoker == nil {
		return nil, errNoFunctions
	}
	start := time.Now()
	payload, err := encodeURLEvent(r, start)
	if err != nil {
		return nil, err
	}
	output, err := c.invoker.Invoke(r.Context(), function.ARN, payload)
	_, failed := errors.AsType[*invoke.FunctionError](err)
	_, refused := errors.AsType[*invoke.ServiceError](err)
	switch {
	case err == nil:
		return decodeURLResponse(output)
	case errors.Is(err, invoke.ErrTooBig):
		return nil, errTooBig
	case errors.Is(err, invoke.ErrDenied):
		return nil, fmt.Errorf("%w. To let the worker in, run: %s", err, function.PermissionCommand(c.workerRole))
	case failed, refused, errors.Is(err, invoke.ErrNotFound):
		return nil, err
	}
	return nil, fmt.Errorf("invoking the Lambda function: %w", explainNetworkError(err, time.Since(start)))
}

// responseForError returns 502, as a function URL does, if a function failed or its output is
// malformed. For any other error there is no response.
func responseForError(err error, token string) Response {
	if failure, ok := errors.AsType[*invoke.FunctionError](err); ok {
		excerpt := failure.Payload[:min(len(failure.Payload), maxBodyExcerpt)]
		return Response{Status: http.StatusBadGateway, Body: redactToken(excerpt, token)}
	}
	if errors.Is(err, ErrMalformed) {
		return Response{Status: http.StatusBadGateway}
	}
	return Response{}
}
