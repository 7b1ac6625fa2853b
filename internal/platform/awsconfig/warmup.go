package awsconfig

import (
	"cmp"
	"context"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// warmUpTimeout is well below the ten seconds that Lambda allows for initialisation, because a sender
// may already be waiting.
const warmUpTimeout = 2 * time.Second

// A Step is one part of a warm-up. It must return when its context ends. It reports no error, since
// the first request does whatever the step left undone.
type Step func(context.Context)

// WarmUp runs the steps concurrently, before a function's first event. Lambda is reported to give a
// whole CPU to initialisation, but only a share in proportion to memory to an invocation.
func WarmUp(config aws.Config, steps ...Step) {
	ctx, cancel := context.WithTimeout(context.Background(), warmUpTimeout)
	defer cancel()
	var running sync.WaitGroup
	for _, step := range steps {
		running.Go(func() { step(ctx) })
	}
	running.Wait()

	// A re-read of a secret has only a second, and a request's outcome may depend on it. Close the
	// warm-up's connection, so that the second is not spent on one that died while frozen.
	if c, ok := config.HTTPClient.(*client); ok {
		c.transport.CloseIdleConnections()
	}
}

// DryRun returns a configuration whose calls are encoded and signed but never sent, and get an empty
// response. Each opens a connection to its host, unless a proxy is in use, which the first real call
// with config then uses.
func DryRun(config aws.Config) aws.Config {
	live, canConnect := config.HTTPClient.(*client)
	config.HTTPClient = smithyhttp.ClientDoFunc(func(r *http.Request) (*http.Response, error) {
		if canConnect && live.connectsDirectly(r) {
			live.early.connect(r.Context(), r.URL)
		}
		return emptyResponse(), nil
	})
	return config
}

func emptyResponse() *http.Response {
	return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Body: io.NopCloser(strings.NewReader("{}"))}
}

// maxIdleAge is how long an unused connection is assumed to be alive. Lambda may start an instance
// long before its first event.
const maxIdleAge = 5 * time.Second

// An earlyDialer opens a connection before it is needed. It sends no request.
type earlyDialer struct {
	dial    func(context.Context, string) (net.Conn, error)
	waiting sync.Map // from address to earlyConn
}

type earlyConn struct {
	net.Conn
	opened time.Time // by the wall clock: the monotonic clock may stop while the instance is frozen
}

// connect opens a connection to u's host, and keeps it for the first request there.
func (d *earlyDialer) connect(ctx context.Context, u *url.URL) {
	if u.Scheme != "https" {
		return
	}
	address := net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "443"))
	conn, err := d.dial(ctx, address)
	if err != nil {
		return // the first request dials again
	}
	_, alreadyHasOne := d.waiting.LoadOrStore(address, earlyConn{conn, time.Now().Round(0)})
	if alreadyHasOne {
		conn.Close()
	}
}

func (d *earlyDialer) dialTLS(ctx context.Context, _, address string) (net.Conn, error) {
	if value, ok := d.waiting.LoadAndDelete(address); ok {
		early := value.(earlyConn)
		if time.Since(early.opened) < maxIdleAge {
			return early.Conn, nil
		}
		early.Close()
	}
	return d.dial(ctx, address)
}
