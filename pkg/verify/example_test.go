package verify_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"

	"example.com/hookgate/pkg/verify"
)

func ExampleMiddleware() {
	verifier, err := verify.New(verify.QStash{}, verify.Keys{"current": "sig_one", "next": "sig_two"})
	if err != nil {
		log.Fatal(err)
	}
	middleware := verify.Middleware{Verifier: verifier, PublicURL: "https://hooks.example"}
	handler := middleware.Wrap(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		result, _ := verify.FromContext(r.Context())
		body, _ := io.ReadAll(r.Body)
		fmt.Printf("%s under the %s key: %s\n", result.ID, result.Key, body)
	}))

	// Sign a request as QStash would.
	request := httptest.NewRequest(http.MethodPost, "/jobs", strings.NewReader("hello"))
	request.Header, _ = verify.Sign(verify.QStash{}, "sig_two", verify.Message{URL: "https://hooks.example/jobs", ID: "msg_1", Body: []byte("hello")})
	handler.ServeHTTP(httptest.NewRecorder(), request)
	// Output: msg_1 under the next key: hello
}

func ExampleVerifier_Verify() {
	verifier, err := verify.New(verify.QStash{}, verify.Keys{"current": "sig_one"})
	if err != nil {
		log.Fatal(err)
	}
	header, _ := verify.Sign(verify.QStash{}, "sig_one", verify.Message{URL: "https://hooks.example/jobs"})
	called, _ := url.Parse("https://hooks.example/refunds")

	_, err = verifier.Verify(verify.Request{URL: called, Header: header})
	fmt.Println(errors.Is(err, verify.ErrWrongSubject))
	fmt.Println(err)
	// Output:
	// true
	// wrong_subject: subject: expected https://hooks.example/refunds, got https://hooks.example/jobs (another path)
}

func ExampleSensedia() {
	const key = "the mutual key, of 32 characters or more"
	hub := verify.Sensedia{Issuer: "acme", Subscriber: verify.Unchecked}
	verifier, err := verify.New(hub, verify.Keys{"current": key})
	if err != nil {
		log.Fatal(err)
	}
	body := []byte(`{"order": 7}`)
	header, _ := verify.Sign(hub, key, verify.Message{ID: "tx-1", Body: body})

	result, err := verifier.Verify(verify.Request{Header: header, Body: body})
	fmt.Println(result.ID, err)
	// Output: tx-1 <nil>
}

func ExampleSign() {
	header, _ := verify.Sign(verify.GitHub{}, "a secret", verify.Message{ID: "1", Body: []byte("{}")})
	fmt.Println(header.Get("X-Hub-Signature-256"))
	// Output: sha256=c424c6f590d0d71e73c149cf3babaacf68709276ebdf98c4426975d5e07f9397
}
