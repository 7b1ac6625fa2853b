//go:build deploy

package deploy

import (
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync"
	"testing"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
)

// kumo, which the history's tests use by default, accepts queries that DynamoDB refuses.
func TestTheHistoryAgainstMoto(t *testing.T) {
	sh := checkout(t)
	sh.run("go test -count=1 -v ./internal/store/history -dynamodb "+startMoto(t, sh), "--- PASS: TestAFollowerSkipsNothing")
}

// startMoto returns the URL of a moto that serves one call at a time. moto does not lock between
// checking a write's condition and storing the item, so two concurrent writes could both succeed.
// Writers can still conflict between their read and their write, as they do on DynamoDB.
func startMoto(t *testing.T, sh shell) string {
	address := localtest.UnusedAddress(t)
	host, port, _ := net.SplitHostPort(address)
	sh.start("exec .tools/moto/bin/moto_server --host " + host + " --port " + port)
	eventually(t, "moto", listening(address))

	moto := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	var mu sync.Mutex
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		emulator.PeekBody(r) // a response that arrives before a streamed body ends would break the connection
		mu.Lock()
		defer mu.Unlock()
		moto.ServeHTTP(w, r)
	}))
	t.Cleanup(proxy.Close)
	return proxy.URL
}
