package forward

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/platform/invoke"
	"example.com/hookgate/internal/platform/invoke/invoketest"
	"example.com/hookgate/pkg/event"
)

const workerRole = "arn:aws:iam::000000000000:role/gate-WorkerRole-1"

// newLambda returns a fake Lambda service, and a Client that invokes through it.
func newLambda(t *testing.T, respond http.HandlerFunc) (*app, *Client) {
	lambda, client := newApp(t, respond), NewClient()
	client.EnableFunctions(invoketest.Config(lambda.URL), workerRole)
	return lambda, client
}

// invokeWith returns the event that a function gets for m.
func invokeWith(t *testing.T, m Message, change ...func(*destinations.Spec)) (e events.APIGatewayV2HTTPRequest) {
	t.Helper()
	lambda, client := newLambda(t, invoketest.Returns("null"))
	if _, err := client.Post(t.Context(), destination(t, invoketest.ARN, change...), m, time.Minute); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(lambda.got()[0].body, &e); err != nil {
		t.Fatal(err)
	}
	return e
}

func TestAFunctionGetsItsURLsEvent(t *testing.T) {
	m := message(event.Delivery{
		Path: "/a b", Query: "x=1&x=2&y=a%20b;c",
		Headers: map[string]string{"content-type": "application/json; charset=utf-8", "cookie": "a=1; b=2"},
	}, `{"é": "<"}`)

	e := invokeWith(t, m)
	if e.Version != "2.0" || e.RawPath != "/" || e.RawQueryString != "" || e.RequestContext.HTTP.Method != http.MethodPost || e.Body != string(m.Body) || e.IsBase64Encoded {
		t.Errorf("got %+v", e)
	}
	if !slices.Equal(e.Cookies, []string{"a=1", "b=2"}) || e.Headers["webhook-signature"] == "" || e.Headers["host"] != e.RequestContext.DomainName {
		t.Errorf("got the cookies %q and the headers %v", e.Cookies, e.Headers)
	}

	e = invokeWith(t, m, func(s *destinations.Spec) { s.AppendPath = true })
	if e.RawPath != "/a%20b" || e.RequestContext.HTTP.Path != "/a b" || e.RawQueryString != m.Query ||
		!maps.Equal(e.QueryStringParameters, map[string]string{"x": "1,2", "y": "a b;c"}) {
		t.Errorf("with appendPath, got %+v", e)
	}
}

func TestAFunctionGetsOtherBodiesInBase64(t *testing.T) {
	for body, headers := range map[string]map[string]string{
		"a=1":     {"content-type": "application/x-www-form-urlencoded"},
		"caf\xe9": {"content-type": "text/plain"},
		"packed":  {"content-type": "application/json", "content-encoding": "gzip"},
	} {
		e := invokeWith(t, message(event.Delivery{Headers: headers}, body))
		if !e.IsBase64Encoded || e.Body != base64.StdEncoding.EncodeToString([]byte(body)) {
			t.Errorf("%q arrived as %q", body, e.Body)
		}
	}
}

func TestOutputIsReadAsAFunctionURLReadsIt(t *testing.T) {
	for _, c := range []struct {
		output       string
		status       int
		body, header string
	}{
		{`null`, 200, `null`, "Content-Type: application/json"},
		{`"ok"`, 200, `"ok"`, "Content-Length: 4"},
		{`{"body": "x", "StatusCode": 500}`, 200, `{"body": "x", "StatusCode": 500}`, ""},
		{`{"statusCode": 204, "headers": null, "body": null, "cookies": null}`, 204, "", ""},
		{`{"statusCode": "503", "headers": {"retry-after": 7}, "body": "later"}`, 503, "later", "Retry-After: 7"},
		{`{"statusCode": 200, "body": "/wA=", "isBase64Encoded": true}`, 200, "\xff\x00", ""},
		{`{"statusCode": 200, "cookies": ["a=1", "b=2"]}`, 200, "", "Set-Cookie: a=1\r\nSet-Cookie: b=2"},
	} {
		response, err := decodeURLResponse([]byte(c.output))
		if err != nil {
			t.Fatalf("%s: %v", c.output, err)
		}
		body, _ := io.ReadAll(response.Body)
		response.Body.Close()
		var header strings.Builder
		_ = response.Header.Write(&header)
		if response.StatusCode != c.status || string(body) != c.body || !strings.Contains(header.String(), c.header) {
			t.Errorf("%s: got %d, %q and %q", c.output, response.StatusCode, header.String(), body)
		}
	}
}

func TestAFunctionsFailures(t *testing.T) {
	for _, c := range []struct {
		respond   http.HandlerFunc
		status    int
		reason    string
		permanent bool
	}{
		{invoketest.Returns(`{"statusCode": 502, "body": "SECRET"}`), 502, "the app answered 502", false},
		{invoketest.Returns(`{"statusCode": 410}`), 410, "does not want this event", true},
		{invoketest.Fails(`{"statusCode": 200, "errorMessage": "SECRET"}`), 502, "the Lambda function failed", false},
		{invoketest.Returns(`SECRET`), 502, "it is not JSON", false},
		{invoketest.Returns(`{"statusCode": "SECRET"}`), 502, "statusCode must be", false},
		{invoketest.Returns(`{"statusCode": 200, "headers": ["SECRET"]}`), 502, "headers must be", false},
		{invoketest.Returns(`{"statusCode": 200, "body": "SECRET!", "isBase64Encoded": true}`), 502, "not base64", false},
		{invoketest.Refuses(404, "ResourceNotFoundException"), 0, "no such Lambda function", false},
		{invoketest.Refuses(429, "TooManyRequestsException"), 0, "TooManyRequestsException", false},
		{invoketest.Refuses(403, "AccessDeniedException"), 0, "aws lambda add-permission --region eu-west-1 --function-name " + invoketest.ARN +
			" --statement-id gate-WorkerRole-1 --action lambda:InvokeFunction --principal " + workerRole, false},
	} {
		lambda, client := newLambda(t, c.respond)
		response, err := client.Post(t.Context(), destination(t, invoketest.ARN), message(event.Delivery{}, "{}"), time.Minute)
		expectError(t, err, c.reason)
		_, crashed := errors.AsType[*invoke.FunctionError](err)
		if response.Status != c.status || event.IsPermanent(err) != c.permanent || len(lambda.got()) != 1 || crashed != strings.Contains(c.reason, "failed") {
			t.Errorf("%s: got %d and %#v after %d calls", c.reason, response.Status, err, len(lambda.got()))
		}
	}
}

func TestABodyTooBigForInvokeIsAPermanentFailure(t *testing.T) {
	lambda, client := newLambda(t, invoketest.Returns("null"))
	for _, size := range []int{5 << 20, 7 << 20} { // The first is too big only after base64 encoding.
		_, err := client.Post(t.Context(), destination(t, invoketest.ARN), message(event.Delivery{}, strings.Repeat("\xff", size)), time.Minute)
		expectError(t, err, "too big for a Lambda function")
		if !event.IsPermanent(err) || len(lambda.got()) != 0 {
			t.Errorf("got %v after %d calls", err, len(lambda.got()))
		}
	}
}

func TestASlowFunctionTimesOut(t *testing.T) {
	_, client := newLambda(t, hang)
	_, err := client.Post(t.Context(), destination(t, invoketest.ARN), message(event.Delivery{}, "{}"), 50*time.Millisecond)
	if !errors.Is(err, ErrTimeout) {
		t.Errorf("got %v", err)
	}
}
