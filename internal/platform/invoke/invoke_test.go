package invoke

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/platform/awsconfig"
	"example.com/hookgate/internal/platform/invoke/invoketest"
)

// start returns a Client of a fake Lambda that uses handler, and the count of its calls.
func start(t *testing.T, handler http.HandlerFunc) (*Client, *atomic.Int32) {
	calls := new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		_, _ = io.Copy(io.Discard, r.Body)
		handler(w, r)
	}))
	t.Cleanup(server.Close)
	return New(invoketest.Config(server.URL)), calls
}

func TestAnARNChoosesTheRegion(t *testing.T) {
	client, _ := start(t, func(w http.ResponseWriter, r *http.Request) { invoketest.Returns(r.Header.Get("Authorization"))(w, r) })
	for function, region := range map[string]string{invoketest.ARN: "eu-west-1", "shop": "us-east-1"} {
		signature, err := client.Invoke(t.Context(), function, []byte("{}"))
		if err != nil || !strings.Contains(string(signature), "/"+region+"/lambda/") {
			t.Errorf("%s: got %s and %v, want a call signed for %s", function, signature, err, region)
		}
	}
}

func TestAFailureIsNamedAndNeverRetried(t *testing.T) {
	for want, handler := range map[string]http.HandlerFunc{
		ErrDenied.Error():                   invoketest.Refuses(403, "AccessDeniedException"),
		ErrNotFound.Error():                 invoketest.Refuses(404, "ResourceNotFoundException"),
		ErrTooBig.Error():                   invoketest.Refuses(413, "RequestTooLargeException"),
		"403 (ExpiredTokenException)":       invoketest.Refuses(403, "ExpiredTokenException"),
		"429 (TooManyRequestsException)":    invoketest.Refuses(429, "TooManyRequestsException"),
		"500 (ServiceException)":            invoketest.Refuses(500, "ServiceException"),
		"function failed: its own log says": invoketest.Fails(`{"errorMessage": "SECRET"}`),
		"EOF":                               func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		client, calls := start(t, handler)
		_, err := client.Invoke(t.Context(), invoketest.ARN, []byte("{}"))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") || calls.Load() != 1 {
			t.Errorf("got %v after %d calls, want %q after one", err, calls.Load(), want)
		}
	}
}

func TestAPayloadThatIsTooBigIsNotSent(t *testing.T) {
	client, calls := start(t, invoketest.Returns("{}"))
	if _, err := client.Invoke(t.Context(), "shop", make([]byte, MaxPayload+1)); !errors.Is(err, ErrTooBig) || calls.Load() != 0 {
		t.Errorf("got %v after %d calls", err, calls.Load())
	}
}

func TestOnlyTheContextLimitsTheWait(t *testing.T) {
	t.Parallel()
	client, calls := start(t, func(_ http.ResponseWriter, r *http.Request) {
		select {
		case <-time.After(3500 * time.Millisecond): // other calls to AWS give up after 3 s
		case <-r.Context().Done():
		}
	})
	if _, err := client.Invoke(t.Context(), "shop", []byte("{}")); err != nil || calls.Load() != 1 {
		t.Errorf("got %v after %d calls", err, calls.Load())
	}
	short, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := client.Invoke(short, "shop", []byte("{}")); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want the context's error", err)
	}
}

func TestAConnectionThatBreaksRunsNothingTwice(t *testing.T) {
	var calls atomic.Int32
	client, _ := start(t, func(http.ResponseWriter, *http.Request) {
		if calls.Add(1) == 2 {
			panic(http.ErrAbortHandler)
		}
	})
	_, first := client.Invoke(t.Context(), "shop", []byte("{}"))
	_, second := client.Invoke(t.Context(), "shop", []byte("{}"))
	if first != nil || second == nil || calls.Load() != 2 {
		t.Errorf("got %v and %v, after %d calls", first, second, calls.Load())
	}
}

func TestTheServicesOwnEndpointWins(t *testing.T) {
	general, own := httptest.NewServer(invoketest.Returns("general")), httptest.NewServer(invoketest.Returns("own"))
	defer general.Close()
	defer own.Close()
	for name, value := range map[string]string{
		"AWS_REGION": "us-east-1", "AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test",
		"AWS_ENDPOINT_URL": general.URL, "AWS_ENDPOINT_URL_LAMBDA": own.URL,
	} {
		t.Setenv(name, value)
	}
	if response, err := New(awsconfig.FromEnv()).Invoke(t.Context(), invoketest.ARN, []byte("{}")); string(response) != "own" {
		t.Errorf("got %q and %v", response, err)
	}
}
