// Package issuer issues dynamic tokens, which Sensedia Events Hub ("the hub") fetches with a signed
// request and then sends with each event. Start at [Issuer.serve].
package issuer

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/endpoint"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/platform/awsconfig"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/ledger"
	"example.com/hookgate/pkg/verify"
)

const ledgerTimeout = time.Second

var (
	errHasSubpath      = fmt.Errorf("%w: the token URL ends with the source's name", sources.ErrUnknown)
	errNotPost         = fmt.Errorf("%w: a token request is a POST", endpoint.ErrMethodNotAllowed)
	errNoDynamicToken  = fmt.Errorf("%w: the source has no dynamic token", sources.ErrUnknown)
	errNotTokenRequest = fmt.Errorf("%w: the body is not a token request: check that the hub does not deliver events to this URL", endpoint.ErrBadRequest)
	errAlreadyUsed     = fmt.Errorf("%w: this request already got a token: if the hub repeats requests, set token.singleUse to false", endpoint.ErrRequestReused)
)

// A Ledger records which token requests have already been given a token.
type Ledger interface {
	ClaimTokenRequest(ctx context.Context, source, fingerprint string) (bool, error)
}

// An Issuer handles the requests below /token/.
type Issuer struct {
	Sources *sources.Cache
	Ledger  Ledger
}

// Endpoint returns the Issuer as a Lambda handler.
func (i *Issuer) Endpoint(log *telemetry.Log) *endpoint.Endpoint {
	return &endpoint.Endpoint{
		Prefix: gateway.TokenPrefix, LogMessage: "token", Log: log, Sources: i.Sources, Serve: i.serve,
		FailureMetric: telemetry.TokenFailed,
	}
}

func (i *Issuer) serve(ctx context.Context, request endpoint.Request, line *telemetry.Line) endpoint.Outcome {
	if request.Subpath != "" {
		return endpoint.Outcome{Refusal: errHasSubpath}
	}
	if request.Method != http.MethodPost {
		return endpoint.Outcome{Refusal: errNotPost}
	}

	// Find the source, and check the request's signature.
	var verified verify.Result
	source, err := i.Sources.Find(ctx, request.Source)
	if err == nil && !source.Token.IsDynamic() {
		err = errNoDynamicToken
	}
	if err == nil {
		verified, err = request.Verify(ctx, source, nil)
	}
	// The source or its key may be newer than the cached document. Reread is rate-limited.
	if sources.MayBeOutdated(err) && i.Sources.Reread(ctx) {
		return i.serve(ctx, request, line)
	}
	switch {
	case err != nil:
		return endpoint.Outcome{Verified: verified, Refusal: err}
	case !isTokenRequest(request.Body):
		return endpoint.Outcome{Verified: verified, Refusal: errNotTokenRequest}
	case source.Token.SingleUse && i.isReused(ctx, source.Name, verified, line):
		return endpoint.Outcome{Verified: verified, Refusal: errAlreadyUsed}
	}

	line.Count(telemetry.TokensIssued)
	return endpoint.Outcome{Verified: verified, Name: "issued", Response: newTokenResponse(source.Token)}
}

// isTokenRequest keeps a captured event from being exchanged for a token. The hub does not sign
// the URL, so only the body distinguishes the two kinds of request.
func isTokenRequest(body []byte) bool {
	var compact bytes.Buffer
	return json.Compact(&compact, body) == nil && compact.String() == gateway.TokenRequest
}

// isReused records the request in the ledger, and reports whether it was there already. If the
// ledger fails, it logs that and returns false, because a hub without a token drops events.
func (i *Issuer) isReused(ctx context.Context, source string, verified verify.Result, line *telemetry.Line) bool {
	ctx, cancel := context.WithTimeout(ctx, ledgerTimeout)
	defer cancel()
	isFirst, err := i.Ledger.ClaimTokenRequest(ctx, source, verified.Fingerprint())
	if err != nil {
		line.Warn(fmt.Errorf("issued without the replay check: %w", err))
		line.Raise(slog.LevelError)
		return false
	}
	return !isFirst
}

func newTokenResponse(token *sources.Token) gateway.Response {
	seconds := int(token.Dynamic.TTL / time.Second)
	body := map[string]any{"access_token": token.Dynamic.Mint(), "expires_in": strconv.Itoa(seconds)}
	if token.ExpiresInAsNumber {
		body["expires_in"] = seconds
	}
	return gateway.Response{Status: http.StatusOK, Body: body}
}

// WarmUpStep returns a step that handles a fake request and connects to DynamoDB, but sends nothing.
func WarmUpStep(config aws.Config) awsconfig.Step {
	tokenKeys := sources.Keys{verify.Current: secretdoc.NewKey()}
	token := sources.TokenSpec{Type: sources.Dynamic, In: "header", Name: "token", Keys: tokenKeys}
	hub := sources.Spec{Scheme: "sensedia", Token: &token}
	newEndpoint := func(fakeSources *sources.Cache, log *telemetry.Log) *endpoint.Endpoint {
		i := Issuer{Sources: fakeSources, Ledger: ledger.New(awsconfig.DryRun(config), "none", time.Now)}
		return i.Endpoint(log)
	}
	return func(ctx context.Context) { endpoint.WarmUp(ctx, hub, gateway.TokenRequest, newEndpoint) }
}
