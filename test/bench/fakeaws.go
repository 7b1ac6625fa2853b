package main

import (
	"crypto/tls"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"slices"
	"time"

	"example.com/hookgate/internal/platform/awsconfig/tlstest"
)

// amazonRoot names the fake root certificate. hookgate's dialer finds Amazon's roots by name.
const amazonRoot = "Amazon fake root"

// offlineEnv has the dummy credentials of every function in the benchmarks.
var offlineEnv = []string{
	"AWS_REGION=us-east-1", "AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test", "AWS_EC2_METADATA_DISABLED=true",
}

// A fakeAWS gives fixed responses, but has the costs that a cold start pays on AWS: a TLS
// connection to each service, and a full bundle of root certificates to parse.
type fakeAWS struct {
	rootName  string
	secret    string        // the value of every secret
	roundTrip time.Duration // the network delay to add
}

// start starts the servers, which run until the program exits, and returns a function's environment.
func (a fakeAWS) start() []string {
	config, root := tlstest.New(a.rootName)
	systemRoots, err := os.ReadFile("/etc/ssl/certs/ca-certificates.crt")
	if err != nil {
		systemRoots = must(os.ReadFile("/etc/pki/tls/certs/ca-bundle.crt"))
	}
	emptyDir := must(os.MkdirTemp(workDir, "roots")) // keeps Go from reading the system's roots twice
	bundle := emptyDir + ".pem"
	check(os.WriteFile(bundle, append(systemRoots, root...), 0o600))

	secrets := a.serve(config, toJSON(map[string]string{"SecretString": a.secret}))
	queue := a.serve(config, []byte("{}"))
	return slices.Concat(offlineEnv, []string{
		"SSL_CERT_FILE=" + bundle, "SSL_CERT_DIR=" + emptyDir,
		"AWS_ENDPOINT_URL=" + queue, "AWS_ENDPOINT_URL_SECRETS_MANAGER=" + secrets,
		"SOURCES_SECRET_ID=sources", "QUEUE_URL=" + queue + "/000000000000/inbox", "BODY_BUCKET=bodies",
	})
}

func (a fakeAWS) serve(config *tls.Config, response []byte) (url string) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	server := http.Server{ErrorLog: log.New(io.Discard, "", 0)}
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // any error here makes the function fail, which is checked
		_, _ = w.Write(response)
	})
	go func() { check(server.Serve(tls.NewListener(listener, config))) }()
	if a.roundTrip == 0 {
		return "https://" + listener.Addr().String()
	}
	return "https://" + startSlowProxy(listener.Addr().String(), a.roundTrip)
}

// startSlowProxy returns the address of a TCP proxy to target that adds a network delay.
func startSlowProxy(target string, roundTrip time.Duration) string {
	proxy := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() {
		for {
			client := must(proxy.Accept())
			go func() {
				time.Sleep(roundTrip) // the TCP handshake
				server := must(net.Dial("tcp", target))
				go copyWithDelay(server, client, roundTrip/2)
				copyWithDelay(client, server, roundTrip/2)
			}()
		}
	}()
	return proxy.Addr().String()
}

func copyWithDelay(to, from net.Conn, delay time.Duration) {
	type packet struct {
		data []byte
		due  time.Time
	}
	inTransit := make(chan packet, 64)
	defer close(inTransit)
	go func() {
		defer to.Close()
		for p := range inTransit {
			time.Sleep(time.Until(p.due))
			_, _ = to.Write(p.data) // a write error means that the peer disconnected
		}
	}()
	for {
		data := make([]byte, 16*kib)
		n, err := from.Read(data)
		if err != nil {
			return
		}
		inTransit <- packet{data[:n], time.Now().Add(delay)}
	}
}
