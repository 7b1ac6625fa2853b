package forward

import (
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/hookgate/pkg/event"
)

var sample = message(event.Delivery{}, "SECRET")

func TestWhichStatusesSucceedRetryOrFailPermanently(t *testing.T) {
	for code, reason := range map[int]string{200: "", 204: "", 299: "", 301: "a redirect", 307: "a redirect", 400: "answered 400", 410: "does not want", 503: "answered 503"} {
		a := newApp(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", "/elsewhere")
			http.Error(w, "SECRET", code)
		})
		response, err := NewClient().Post(t.Context(), destination(t, a.URL), sample, time.Minute)
		if reason != "" {
			expectError(t, err, reason)
		}
		if response.Status != code || (err == nil) != (reason == "") || event.IsPermanent(err) != (code == 410) || len(a.got()) != 1 {
			t.Errorf("%d: got %d, %v after %d requests", code, response.Status, err, len(a.got()))
		}
	}
}

func TestOnly489WithItsHeaderIsPermanent(t *testing.T) {
	for _, c := range []struct {
		status    int
		header    string
		permanent bool
	}{{489, "true", true}, {489, "True", true}, {489, "false", false}, {489, "", false}, {500, "true", false}} {
		a := newApp(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Upstash-NonRetryable-Error", c.header)
			w.WriteHeader(c.status)
		})
		_, err := NewClient().Post(t.Context(), destination(t, a.URL), sample, time.Minute)
		expectError(t, err, fmt.Sprint("answered ", c.status))
		if event.IsPermanent(err) != c.permanent {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestAResponseThatNeverEndsIsStillASuccess(t *testing.T) {
	for want, chunk := range map[int]string{4: "slow", maxBodyExcerpt: strings.Repeat("x", 1<<20)} {
		a := newApp(t, func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, chunk)
			w.(http.Flusher).Flush()
			hang(w, r)
		})
		if response, err := NewClient().Post(t.Context(), destination(t, a.URL), sample, time.Hour); err != nil || len(response.Body) != want {
			t.Errorf("got %d bytes and %v, want %d bytes", len(response.Body), err, want)
		}
	}
}

func TestRetryAfter(t *testing.T) {
	for value, want := range map[string]time.Duration{
		"": 0, "120": 2 * time.Minute, "-1": 0, "soon": 0, "Mon, 02 Jan 2006 15:04:05 GMT": 0,
		"99999999999999999999": math.MaxInt32 * time.Second, time.Now().Add(time.Hour).UTC().Format(http.TimeFormat): time.Hour,
	} {
		if got := parseRetryAfter(value); got.Round(time.Minute) != want.Round(time.Minute) {
			t.Errorf("%q: got %s, want %s", value, got, want)
		}
	}
}

func respondInAnotherProtocol(w http.ResponseWriter, _ *http.Request) {
	conn, _, _ := http.NewResponseController(w).Hijack()
	defer conn.Close()
	fmt.Fprint(conn, "-ERR SECRET\r\n")
}

func TestAMissingResponseIsExplainedWithoutTheURL(t *testing.T) {
	untrusted := httptest.NewUnstartedServer(status(200))
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer untrusted.Close()
	gone := newApp(t, status(200))
	reset := newApp(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	urls := map[string]string{
		"certificate is not trusted": untrusted.URL,
		"set SSL_CERT_FILE":          untrusted.URL,
		"answer was not HTTP":        newApp(t, respondInAnotherProtocol).URL,
		"does not speak it":          strings.Replace(reset.URL, "http", "https", 1),
		"closed before an answer":    reset.URL,
		"did not answer within":      newApp(t, hang).URL,
		"connection was refused":     gone.URL,
	}
	gone.Close()
	for reason, url := range urls {
		timeout := time.Minute
		if reason == "did not answer within" {
			timeout = 50 * time.Millisecond
		}
		_, err := NewClient().Post(t.Context(), destination(t, url+"?token=SECRET"), sample, timeout)
		expectError(t, err, reason)
	}
	// No test may ask a real resolver.
	unresolved := &url.Error{URL: "https://app.example?token=SECRET", Err: &net.DNSError{Name: "app.example", Err: "no such host"}}
	expectError(t, explainNetworkError(unresolved, 0), "DNS: the name app.example")
}

func TestLocalhostIsEitherLoopback(t *testing.T) {
	for _, address := range []string{"127.0.0.1:0", "[::1]:0"} {
		t.Run(address, func(t *testing.T) {
			listener, err := net.Listen("tcp", address)
			if err != nil {
				t.Skip("this machine has no such address:", err)
			}
			echoHost := func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Host) }
			server := httptest.Server{Listener: listener, Config: &http.Server{Handler: http.HandlerFunc(echoHost)}}
			server.Start()
			defer server.Close()
			for _, name := range []string{"localhost", "shop.localhost", "a.b.LOCALHOST."} {
				host := fmt.Sprint(name, ":", listener.Addr().(*net.TCPAddr).Port)
				response, err := NewClient().Post(t.Context(), destination(t, "http://"+host), sample, time.Minute)
				if err != nil || string(response.Body) != host {
					t.Errorf("%s: the app saw the host %q, and we got %v", host, response.Body, err)
				}
			}
		})
	}
}

func TestConnectionsAreReusedAndAStaleOneCostsNoAttempt(t *testing.T) {
	a := newApp(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "thanks") })
	client, d := NewClient(), destination(t, a.URL)
	for i := range 10 {
		if i == 5 {
			a.CloseClientConnections()
		}
		if _, err := client.Post(t.Context(), d, sample, time.Minute); err != nil {
			t.Fatal(err)
		}
	}
	if n := a.connections.Load(); n < 2 || n > 3 {
		t.Errorf("it took %d connections, want one before, one after, and at most one for a resend", n)
	}
}

func TestAnEventThatCrashesTheAppIsSentAtMostTwice(t *testing.T) {
	for _, test := range []struct{ header, body string }{
		{"x-other", "{}"}, {"x-other", ""},
		// With these headers, net/http itself resends a POST if a reused connection closes.
		{"idempotency-key", "{}"}, {"idempotency-key", ""}, {"x-idempotency-key", ""},
	} {
		t.Run(test.header+" "+test.body, func(t *testing.T) {
			const pool = 8
			var all, posts sync.WaitGroup
			all.Add(pool)
			a := newApp(t, func(_ http.ResponseWriter, r *http.Request) {
				if r.Header.Get("Hookgate-Id") == "poison" {
					panic(http.ErrAbortHandler)
				}
				all.Done()
				all.Wait()
			})
			client, d := NewClient(), destination(t, a.URL)
			for range pool {
				posts.Go(func() { _, _ = client.Post(t.Context(), d, sample, time.Minute) })
			}
			posts.Wait()

			poison := event.Delivery{ID: "poison", Headers: map[string]string{test.header: "1"}}
			_, err := client.Post(t.Context(), d, message(poison, test.body), time.Minute)
			expectError(t, err, "closed before an answer")
			if len(a.got()) > pool+2 {
				t.Errorf("it was sent %d times", len(a.got())-pool)
			}
		})
	}
}

// net/http marks a connection idle before it returns a response that has no body.
func TestAResendDoesNotLoseAnotherEventsResponse(t *testing.T) {
	arrived, crash, failed := make(chan struct{}, 2), make(chan struct{}), make(chan struct{})
	a := newApp(t, func(_ http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Hookgate-Id") == "poison" {
			arrived <- struct{}{}
			<-crash
			panic(http.ErrAbortHandler)
		}
	})
	client, d := NewClient(), destination(t, a.URL)
	if _, err := client.Post(t.Context(), d, sample, time.Minute); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(failed)
		_, _ = client.Post(t.Context(), d, message(event.Delivery{ID: "poison"}, "{}"), time.Minute)
	}()
	<-arrived

	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{PutIdleConn: func(error) {
		close(crash)
		<-failed
	}})
	if _, err := client.Post(ctx, d, sample, time.Minute); err != nil {
		t.Errorf("the app answered 200, and Post returned: %v", err)
	}
	<-failed
	if len(arrived) != 1 {
		t.Error("the other event was not sent again")
	}
}

func TestTheErrorSaysWhenWorkerTimeoutCutACallShort(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err := NewClient().Post(ctx, destination(t, newApp(t, hang).URL), sample, time.Hour)
	expectError(t, err, "all that WorkerTimeout left")
}
