package endpoint_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/config/token"
	"example.com/hookgate/internal/intake/endpoint"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/local/endpointtest"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/pkg/verify"
)

const document = `{"sources": {
	"shop":    {"scheme": "github", "keys": {"current": "SECRET"}, "maxBody": 10},
	"zendesk": {"scheme": "zendesk", "keys": {"current": "SECRET"}},
	"brevo":   {"scheme": "brevo", "keys": {"current": "hooks:SECRET"}}
}}`

var accepted = endpoint.Outcome{Name: "accepted", Response: gateway.Response{Status: http.StatusAccepted}}

// newRig returns an endpoint below /in/ that passes each request to serve.
func newRig(t *testing.T, serve func(context.Context, endpoint.Request) endpoint.Outcome) *endpointtest.Rig {
	rig := endpointtest.New(t, document)
	rig.Sources.Preload(t.Context())
	rig.Endpoint = &endpoint.Endpoint{
		Prefix: "/in/", LogMessage: "test", Log: rig.Log, Sources: rig.Sources, FailureMetric: telemetry.TokenFailed,
		Serve: func(ctx context.Context, r endpoint.Request, _ *telemetry.Line) endpoint.Outcome {
			return serve(ctx, r)
		},
	}
	return rig
}

func post(path string) *http.Request { return httptest.NewRequest(http.MethodPost, path, nil) }

// respond returns the response and the log line for a request to source that has this outcome.
func respond(t *testing.T, source string, outcome endpoint.Outcome) endpointtest.Result {
	t.Helper()
	return newRig(t, func(context.Context, endpoint.Request) endpoint.Outcome { return outcome }).Send(post("/in/" + source))
}

func TestThePathNamesTheSource(t *testing.T) {
	var served []endpoint.Request
	rig := newRig(t, func(_ context.Context, r endpoint.Request) endpoint.Outcome {
		served = append(served, r)
		return accepted
	})
	for path, subpath := range map[string]string{"/in/shop": "", "/in/shop/": "/", "/in/shop/a/b?c=d": "/a/b"} {
		rig.Send(post(path)).Expect(202, "")
		if got := served[len(served)-1]; got.Source != "shop" || got.Subpath != subpath {
			t.Errorf("%s: got the source %q and the subpath %q", path, got.Source, got.Subpath)
		}
	}

	served = nil
	for _, path := range []string{"/in", "/in/", "/in//shop", "/x/in/shop", "/inshop"} {
		rig.Send(post(path)).Expect(404, "unknown_source").ExpectLogged("the path is not /in/")
	}
	rig.Invoke([]byte(`{"Records": []}`)).Expect(400, "bad_request").ExpectLogged("the event is not from")
	if served != nil {
		t.Errorf("Serve was called for %+v", served)
	}
}

func TestServeEndsBeforeLambdasDeadline(t *testing.T) {
	for timeout, want := range map[time.Duration]time.Duration{
		10 * time.Second: 9500 * time.Millisecond,
		time.Second:      750 * time.Millisecond,
	} {
		synctest.Test(t, func(t *testing.T) {
			rig := newRig(t, func(ctx context.Context, _ endpoint.Request) endpoint.Outcome {
				<-ctx.Done()
				return endpoint.Outcome{Refusal: ctx.Err()}
			})
			ctx, cancel := context.WithTimeout(t.Context(), timeout)
			defer cancel()
			start := time.Now()
			response, err := rig.Endpoint.Invoke(ctx, rig.Event(post("/in/shop")))
			if err != nil || !strings.Contains(string(response), `"statusCode":503`) || time.Since(start) != want {
				t.Errorf("got %s, %v after %s, want a 503 after %s", response, err, time.Since(start), want)
			}
		})
	}
}

func TestTheLogLineDescribesTheOutcome(t *testing.T) {
	outcome := accepted
	outcome.Verified = verify.Result{ID: "evt_1", Key: "current"}
	respond(t, "shop", outcome).Expect(202, "").
		ExpectLogged(`"level":"INFO","msg":"test","source":"shop","id":"evt_1","outcome":"accepted","key":"current","status":202}`)

	outcome.Refusal = fmt.Errorf("%w: the details", token.ErrBad)
	respond(t, "shop", outcome).Expect(401, "bad_token").
		ExpectLogged(`"reason":"bad_token","check":"the details","id":"evt_1","outcome":"refused","key":"current","status":401`)
}

func TestEachRefusalHasItsStatus(t *testing.T) {
	for _, test := range []struct {
		err    error
		status int
		reason string
	}{
		{endpoint.ErrBadRequest, 400, "bad_request"},
		{verify.ErrBadSignature, 401, "bad_signature"},
		{token.ErrMissing, 401, "missing_token"},
		{token.ErrExpired, 401, "token_expired"},
		{endpoint.ErrRequestReused, 401, "replayed"},
		{sources.ErrUnknown, 404, "unknown_source"},
		{endpoint.ErrMethodNotAllowed, 405, "method_not_allowed"},
		{endpoint.ErrTooLarge, 413, "too_large"},
		{endpoint.ErrNoReply, 502, "no_reply"},
		{sources.ErrMisconfigured, 503, "misconfigured"},
		{verify.ErrUnavailable, 503, "unavailable"},
		{errors.New("an unknown error"), 503, "unavailable"},
		{endpoint.ErrReplyTimeout, 504, "reply_timeout"},
	} {
		respond(t, "shop", endpoint.Outcome{Refusal: fmt.Errorf("%w: the details", test.err)}).Expect(test.status, test.reason)
	}
}

func TestARefusalsLevelAndMetricsDependOnWhoCausedIt(t *testing.T) {
	realSender := verify.Result{Key: "current"}
	respond(t, "shop", endpoint.Outcome{Refusal: token.ErrBad}).
		ExpectLogged(`"level":"WARN"`, `"Refused":1`).ExpectNotLogged("SignedRefused", "TokenFailed", "Misconfigured")
	respond(t, "shop", endpoint.Outcome{Refusal: token.ErrBad, Verified: realSender}).
		ExpectLogged(`"level":"WARN"`, `"Refused":1`, `"SignedRefused":1`, `"TokenFailed":1`)
	respond(t, "shop", endpoint.Outcome{Refusal: sources.ErrMisconfigured}).
		ExpectLogged(`"level":"ERROR"`, `"Misconfigured":1`).ExpectNotLogged("Refused", "TokenFailed")
	respond(t, "shop", endpoint.Outcome{Refusal: errors.New("outage")}).
		ExpectLogged(`"level":"ERROR"`, `"TokenFailed":1`).ExpectNotLogged("Refused", "Misconfigured")
	respond(t, "shop", endpoint.Outcome{Refusal: errors.New("outage"), Verified: realSender}).ExpectNotLogged("Refused")
}

func TestARefusalHasTheHeadersAndStatusThatItsSenderNeeds(t *testing.T) {
	for _, test := range []struct {
		source        string
		err           error
		status        int
		header, value string
	}{
		{"shop", endpoint.ErrMethodNotAllowed, 405, "allow", "POST"},
		{"shop", token.ErrBad, 401, "www-authenticate", "Basic"},
		{"shop", endpoint.ErrTooLarge, 413, "www-authenticate", ""},
		{"shop", sources.ErrMisconfigured, 503, "retry-after", ""},
		{"zendesk", sources.ErrMisconfigured, 503, "retry-after", "45"},
		{"zendesk", endpoint.ErrNoReply, 502, "retry-after", ""},
		{"brevo", endpoint.ErrNoReply, 429, "cache-control", "no-store"},
		{"brevo", token.ErrBad, 401, "content-type", "application/json"},
	} {
		result := respond(t, test.source, endpoint.Outcome{Refusal: test.err, Challenge: "Basic"}).Expect(test.status, test.err.Error())
		if got := result.Headers[test.header]; got != test.value {
			t.Errorf("%s, %v: %s is %q, want %q", test.source, test.err, test.header, got, test.value)
		}
	}
}

func TestVerifyRefusesAnOversizedBodyButStillIdentifiesTheSender(t *testing.T) {
	var from sender.Sender
	rig := newRig(t, func(ctx context.Context, r endpoint.Request) endpoint.Outcome {
		outcome := accepted
		outcome.Verified, outcome.Refusal = r.Verify(ctx, from.Source, nil)
		return outcome
	})
	from = rig.Sender("shop")
	send := func(size int) endpointtest.Result {
		return rig.Send(rig.Sign(from, sender.Delivery{Body: make([]byte, size)}))
	}
	send(10).Expect(202, "")
	send(11).Expect(413, "too_large").ExpectLogged(`"key":"current"`)
	from.Key = "wrong"
	send(10).Expect(401, "bad_signature")
	send(11).Expect(413, "too_large").ExpectNotLogged(`"key"`)
}
