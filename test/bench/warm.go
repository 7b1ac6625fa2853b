package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"github.com/aws/aws-lambda-go/lambda"
	smithyhttp "github.com/aws/smithy-go/transport/http"
	"github.com/golang-jwt/jwt/v5"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/inbox"
	"example.com/hookgate/internal/intake/receiver"
	"example.com/hookgate/internal/local/httpapi"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/test/bench/typical"
)

// newReceiver returns an in-process receiver with that sources document.
func newReceiver(document string, queue receiver.Inbox) lambda.Handler {
	log := telemetry.New(io.Discard, "bench")
	read := func(context.Context) ([]byte, error) { return []byte(document), nil }
	return (&receiver.Receiver{Sources: sources.NewCache(read, time.Hour, log), Inbox: queue}).Endpoint(log)
}

func measureInvocations(n int, handler lambda.Handler, event []byte) measurement {
	return meanOf(n, func() { mustBeAccepted(handler.Invoke(ctx, event)) })
}

// benchWarmInvocations includes the SDK's work of encoding and signing a call, but no network.
func benchWarmInvocations() {
	document := sourcesDocument(10, "qstash")
	config := stack.EmulatorConfig("https://127.0.0.1:1")
	config.HTTPClient = smithyhttp.ClientDoFunc(func(r *http.Request) (*http.Response, error) {
		must(io.Copy(io.Discard, r.Body))
		output := []byte("{}")
		if r.Header.Get("X-Amz-Target") == "secretsmanager.GetSecretValue" {
			output = toJSON(map[string]string{"SecretString": document})
		}
		body := io.NopCloser(bytes.NewReader(output))
		return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Body: body}, nil
	})
	ours := newReceiver(document, inbox.New(config, "queue", bodies.New(config, "bodies")))
	baseline := lambda.NewHandler(must(typical.Handler(config, "sources", "queue")))

	measure := func(name string, size int) {
		event := signedEvent("qstash", "application/json", jsonBody(size))
		n := min(2*mib/size, 200)
		t := medianTimes(31, measureInvocations(n, ours, event), measureInvocations(n, baseline, event))
		printRatio(name, t[0], "baseline", t[1])
	}
	printHeading("A warm invocation's own work, from event bytes to response bytes")
	measure("1 KiB", kib)
	measure("100 KiB", 100*kib)
	// The baseline cannot use S3. This is the largest body that both put in a message: after
	// escaping, its envelope is just under 1 MiB.
	measure("a message of 1 MiB, both to SQS", 870*kib)
	measure("a body of 1 MiB, ours to S3", mib)
}

type discardingInbox struct{}

func (discardingInbox) Put(context.Context, event.Event) error { return nil }

// benchFetchedKeys compares a source that fetches its key with a source that stores the key.
// It panics if a warm delivery fetches the key.
func benchFetchedKeys() {
	const rounds, perRound = 31, 200
	key := must(rsa.GenerateKey(rand.Reader, 2048))
	var fetches atomic.Int64
	issuer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fetches.Add(1)
		modulus := base64.RawURLEncoding.EncodeToString(key.N.Bytes())
		fmt.Fprintf(w, `{"keys": [{"kty": "RSA", "kid": "k1", "e": "AQAB", "n": %q}]}`, modulus)
	}))
	defer issuer.Close()

	claims := jwt.MapClaims{"iss": "i", "aud": "a", "sub": "robot", "exp": time.Now().Add(time.Hour).Unix()}
	token := jwt.NewWithClaims(jwt.SigningMethodRS256, claims)
	token.Header["kid"] = "k1"
	request := httptest.NewRequest(http.MethodPost, hookURL, http.NoBody)
	request.Header.Set("Authorization", "Bearer "+must(token.SignedString(key)))
	delivery := must(httpapi.Event(request))

	measureSource := func(keyField string) measurement {
		const format = `{"sources": {"jobs": {"scheme": "oidc", "issuer": "i", "audience": "a", "accounts": ["robot"], %s}}}`
		handler := newReceiver(fmt.Sprintf(format, keyField), discardingInbox{})
		mustBeAccepted(handler.Invoke(ctx, delivery)) // warm-up
		return measureInvocations(perRound, handler, delivery)
	}
	public := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: must(x509.MarshalPKIXPublicKey(key.Public()))})
	fetched := measureSource(fmt.Sprintf(`"jwksUrl": %q`, issuer.URL))
	stored := measureSource(fmt.Sprintf(`"keys": {"current": %q}`, public))

	printHeading("A warm delivery with a bearer JWT, without the queue")
	coldFetches := fetches.Swap(0)
	t := medianTimes(rounds, fetched, stored)
	printRatio("with a fetched key", t[0], "a given key", t[1])
	fmt.Printf("  requests for the key: %d in the first delivery, %d in the next %d\n",
		coldFetches, fetches.Load(), rounds*perRound)
	if fetches.Load() > 0 {
		panic("a warm delivery has fetched its key")
	}
}
