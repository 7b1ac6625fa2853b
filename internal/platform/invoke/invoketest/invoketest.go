// Package invoketest provides handlers that fake Lambda's Invoke API, for a server on loopback.
package invoketest

import (
	"io"
	"net/http"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"

	"example.com/hookgate/internal/platform/awsconfig"
)

// ARN names a function in a Region other than that of [Config].
const ARN = "arn:aws:lambda:eu-west-1:000000000000:function:shop"

// Config returns a function's usual configuration, with dummy credentials, for the server at url.
func Config(url string) aws.Config {
	return aws.Config{
		Region:       "us-east-1",
		BaseEndpoint: &url,
		Credentials:  credentials.NewStaticCredentialsProvider("test", "test", ""),
		HTTPClient:   awsconfig.NewClient(),
		Retryer:      awsconfig.NewRetryer,
	}
}

// Returns responds as Lambda does for a function that returned payload.
func Returns(payload string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, payload) }
}

// Fails responds as Lambda does for a function that failed with payload.
func Fails(payload string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Amz-Function-Error", "Unhandled")
		Returns(payload)(w, r)
	}
}

// Refuses responds with one of Lambda's own errors.
func Refuses(status int, code string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Amzn-Errortype", code)
		w.WriteHeader(status)
		Returns(`{"message": "refused"}`)(w, r)
	}
}
