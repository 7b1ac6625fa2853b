package endpoint

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"time"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/pkg/verify"
)

// WarmUp handles one fake request, because code is several times slower on its first run. It builds a
// throwaway endpoint whose only source is spec, with a random key and a discarded log. Errors are
// ignored, since a failed warm-up only makes the first real request slower.
func WarmUp(ctx context.Context, spec sources.Spec, body string, newEndpoint func(*sources.Cache, *telemetry.Log) *Endpoint) {
	const host, name = "warm-up.invalid", "warm-up"
	type object = map[string]any

	log := telemetry.New(io.Discard, name)
	key := secretdoc.NewKey()
	spec.Keys = sources.Keys{verify.Current: key}
	read := func(context.Context) ([]byte, error) { return json.Marshal(object{"sources": object{name: spec}}) }
	e := newEndpoint(sources.NewCache(read, time.Minute, log), log)

	path := e.Prefix + name
	header, _ := verify.Sign(spec.Sender().Scheme, key, verify.Message{URL: "https://" + host + path, Body: []byte(body)})
	payload, _ := json.Marshal(object{
		"rawPath": path, "multiValueHeaders": header, "body": body,
		"requestContext": object{"domainName": host, "http": object{"method": http.MethodPost}},
	})
	_, _ = e.Invoke(ctx, payload)
}
