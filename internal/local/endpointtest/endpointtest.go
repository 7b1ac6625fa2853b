// Package endpointtest calls an endpoint from tests, without a network. Start at [New].
package endpointtest

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/endpoint"
	"example.com/hookgate/internal/local/httpapi"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/platform/telemetry"
)

// Origin is the scheme and host of the URLs that a Rig's senders use.
const Origin = "https://api.example"

// A Rig is a test fixture with the sources and the log that an endpoint needs. The test builds
// its endpoint from them, and sets Endpoint.
type Rig struct {
	Endpoint *endpoint.Endpoint
	Sources  *sources.Cache
	Log      *telemetry.Log

	t        testing.TB
	document string
	output   strings.Builder
}

// New returns a Rig with that sources document.
func New(t testing.TB, document string) *Rig {
	r := &Rig{t: t, document: document}
	r.Log = telemetry.New(&r.output, "test")
	r.Sources = sources.NewCache(func(context.Context) ([]byte, error) {
		return []byte(document), nil
	}, time.Minute, r.Log)
	return r
}

// Sender returns the sender of the named source.
func (r *Rig) Sender(name string) sender.Sender {
	r.t.Helper()
	document, err := sources.Parse([]byte(r.document))
	r.must(err)
	source, err := document.Source(name, sources.Options{})
	r.must(err)
	return sender.Sender{Source: source, URL: Origin + r.Endpoint.Prefix + name}
}

// Sign returns the signed request with which a sender would deliver d.
func (r *Rig) Sign(from sender.Sender, d sender.Delivery) *http.Request {
	r.t.Helper()
	request, err := from.Request(r.t.Context(), d)
	r.must(err)
	return request
}

// Event returns request as the Lambda event of an HTTP API.
func (r *Rig) Event(request *http.Request) []byte {
	r.t.Helper()
	payload, err := httpapi.Event(request)
	r.must(err)
	return payload
}

// A Result is an endpoint's response, and the line that it logged.
type Result struct {
	events.APIGatewayV2HTTPResponse
	Log string
	t   testing.TB
}

// Send passes request to the endpoint.
func (r *Rig) Send(request *http.Request) Result {
	r.t.Helper()
	return r.Invoke(r.Event(request))
}

// Invoke passes an event to the endpoint, which must respond in time and log one line of JSON.
func (r *Rig) Invoke(payload []byte) Result {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), 10*time.Second)
	defer cancel()
	r.output.Reset()
	output, err := r.Endpoint.Invoke(ctx, payload)
	r.must(err)
	r.must(ctx.Err())
	result := Result{Log: r.output.String(), t: r.t}
	r.must(json.Unmarshal(output, &result.APIGatewayV2HTTPResponse))
	if strings.Count(result.Log, "\n") != 1 || !json.Valid([]byte(result.Log)) {
		r.t.Fatalf("the log is not one line of JSON: %s", result.Log)
	}
	return result
}

func (r *Rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// Expect checks the status, and also the refusal reason if reason is not empty.
func (r Result) Expect(status int, reason string) Result {
	r.t.Helper()
	if r.StatusCode != status || reason != "" && r.Body != `{"error":"`+reason+`"}` {
		r.t.Fatalf("got %d %s, want %d %s; the log says %s", r.StatusCode, r.Body, status, reason, r.Log)
	}
	return r
}

// ExpectLogged checks that the log contains each part.
func (r Result) ExpectLogged(parts ...string) Result {
	r.t.Helper()
	for _, part := range parts {
		if !strings.Contains(r.Log, part) {
			r.t.Errorf("the log does not contain %q: %s", part, r.Log)
		}
	}
	return r
}

// ExpectNotLogged checks that the log contains none of the parts.
func (r Result) ExpectNotLogged(parts ...string) Result {
	r.t.Helper()
	for _, part := range parts {
		if strings.Contains(r.Log, part) {
			r.t.Errorf("the log contains %q: %s", part, r.Log)
		}
	}
	return r
}
