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
)

// kumo, which the history's tests use by default, takes queries that DynamoDB would not.
func TestTheHistoryAgainstMoto(t *testing.T) {
	sh := checkout(t)
	sh.run("go test -count=1 -v ./internal/store/history -dynamodb "+startMoto(t, sh), "--- PASS: TestAFollowerSkipsNothing")
}

// startMoto returns the URL of a moto that serves one call at a time. It checks a write's
// condition and stores the item under no lock, so of two writes that meet, both could win.
// Writers still race between their read and their write, as they do on DynamoDB.
func startMoto(t *testing.T, sh shell) string {
	address := freeAddress(t)
	host, port, _ := net.SplitHostPort(address)
	sh.start("exec .tools/moto/bin/moto_server --host " + host + " --port " + port)
	eventually(t, "moto", listening(address))

	moto := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	var turn sync.Mutex
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		emulator.Peek(r) // an answer that overtakes a streamed body breaks the connection
		turn.Lock()
		defer turn.Unlock()
		moto.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)
	return front.URL
}
