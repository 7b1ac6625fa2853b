package awsconfig

import (
	"context"
	"crypto/x509"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/hookgate/internal/platform/awsconfig/tlstest"
)

func serve(t *testing.T, rootName string) (address string, root []byte) {
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.TLS, root = tlstest.New(rootName)
	server.StartTLS()
	t.Cleanup(server.Close)
	return server.Listener.Addr().String(), root
}

func TestTheDialerTrustsWhatTheSystemTrustsAndNoMore(t *testing.T) {
	amazon, amazonRoot := serve(t, "Amazon Root")
	other, otherRoot := serve(t, "Another Root")
	impostor, _ := serve(t, "Amazon Root")

	bundle := filepath.Join(t.TempDir(), "roots.pem")
	if err := os.WriteFile(bundle, slices.Concat(otherRoot, amazonRoot), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("SSL_CERT_FILE", bundle)
	d := newDialer()
	amazonOnly := x509.NewCertPool()
	amazonOnly.AppendCertsFromPEM(amazonRoot)
	if !amazonOnly.Equal(d.amazonRoots()) {
		t.Error("the first attempt has other roots than Amazon's")
	}
	d.systemRoots = amazonOnly.Clone()
	d.systemRoots.AppendCertsFromPEM(otherRoot)

	for address, refusal := range map[string]string{
		amazon: "", other: "", impostor: "unknown authority", strings.Replace(amazon, "127.0.0.1", "localhost", 1): "wanted to match localhost",
	} {
		conn, err := d.dial(t.Context(), address)
		if err == nil {
			conn.Close()
		}
		if (err == nil) != (refusal == "") || err != nil && !strings.Contains(err.Error(), refusal) {
			t.Errorf("%s: got %v, want %q", address, err, refusal)
		}
	}
}

func TestAnEarlyConnectionIsUsedOnceWhileItIsFresh(t *testing.T) {
	for wait, want := range map[time.Duration]int{0: 2, maxIdleAge: 3} {
		synctest.Test(t, func(t *testing.T) {
			var dials int
			d := earlyDialer{dial: func(context.Context, string) (net.Conn, error) {
				dials++
				conn, _ := net.Pipe()
				return conn, nil
			}}
			d.connect(t.Context(), &url.URL{Scheme: "https", Host: "queue.example"})
			time.Sleep(wait)
			for range 2 {
				if conn, err := d.dialTLS(t.Context(), "tcp", "queue.example:443"); conn == nil {
					t.Fatal(err)
				}
			}
			if dials != want {
				t.Errorf("after %s, two connections took %d dials, want %d", wait, dials, want)
			}
		})
	}
}
