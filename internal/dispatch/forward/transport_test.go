package forward

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/pkg/event"
)

// overTLS runs test against an app that speaks only HTTP/1.1, and one that speaks HTTP/2.
func overTLS(t *testing.T, test func(t *testing.T, protocol string, server *httptest.Server, start func() *Client)) {
	for _, protocol := range []string{"HTTP/1.1", "HTTP/2.0"} {
		t.Run(protocol, func(t *testing.T) {
			server := httptest.NewUnstartedServer(nil)
			server.EnableHTTP2 = protocol == "HTTP/2.0"
			server.Config.ErrorLog = log.New(io.Discard, "", 0)
			defer server.Close()
			test(t, protocol, server, func() *Client {
				server.StartTLS()
				roots := x509.NewCertPool()
				roots.AddCert(server.Certificate())
				return NewClientWithTLS(&tls.Config{RootCAs: roots})
			})
		})
	}
}

func TestAConnectionClosedUnderSeveralEventsCostsNoAttempt(t *testing.T) {
	overTLS(t, func(t *testing.T, protocol string, server *httptest.Server, start func() *Client) {
		const events = 4
		var closeNext atomic.Bool
		var together sync.WaitGroup
		var arrivals atomic.Int32
		server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			if arrivals.Add(1) <= events {
				together.Done()
				together.Wait()
				if closeNext.Load() {
					hang(w, r)
				}
			}
			fmt.Fprint(w, r.Proto)
		})
		client := start()
		d := destination(t, server.URL)
		var posts sync.WaitGroup
		postAll := func() {
			arrivals.Store(0)
			together.Add(events)
			for i := range events {
				m := message(event.Delivery{}, []string{"", "{}"}[i%2])
				posts.Go(func() {
					if response, err := client.Post(t.Context(), d, m, time.Minute); err != nil || string(response.Body) != protocol {
						t.Errorf("got %q and %v", response.Body, err)
					}
				})
			}
		}
		postAll()
		posts.Wait()

		closeNext.Store(true)
		postAll()
		together.Wait()
		server.CloseClientConnections()
		posts.Wait()
	})
}

func TestAnEventThatAbortsTheHandlerIsSentAtMostTwiceOverTLS(t *testing.T) {
	overTLS(t, func(t *testing.T, _ string, server *httptest.Server, start func() *Client) {
		var aborted atomic.Int32
		server.Config.Handler = http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Hookgate-Id") == "poison" {
				aborted.Add(1)
				panic(http.ErrAbortHandler)
			}
		})
		client := start()
		d := destination(t, server.URL)
		if _, err := client.Post(t.Context(), d, sample, time.Minute); err != nil {
			t.Fatal(err)
		}
		_, err := client.Post(t.Context(), d, message(event.Delivery{ID: "poison"}, "{}"), time.Minute)
		if !errors.Is(err, ErrClosed) || aborted.Load() > 2 {
			t.Errorf("got %v after %d requests", err, aborted.Load())
		}
	})
}

func TestSpaceAroundAHeaderValueIsNotSent(t *testing.T) {
	overTLS(t, func(t *testing.T, _ string, server *httptest.Server, start func() *Client) {
		server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, r.Header.Get("Hookgate-Type"))
		})
		client := start()
		response, err := client.Post(t.Context(), destination(t, server.URL), message(event.Delivery{Type: " paid\t"}, "{}"), time.Minute)
		if err != nil || string(response.Body) != "paid" {
			t.Errorf("got %q and %v", response.Body, err)
		}
	})
}
