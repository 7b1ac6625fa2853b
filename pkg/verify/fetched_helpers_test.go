package verify_test

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"math/big"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"example.com/hookgate/pkg/verify"
)

var vendorKey, attackerKey = sync.OnceValue(generateRSA), sync.OnceValue(generateRSA)

func generateRSA() *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, 2048)) }

// A fakeWeb is an in-memory HTTP transport, so that no test opens a connection. It is also the clock.
type fakeWeb struct {
	mu       sync.Mutex
	pages    map[string]string // by URL; any other URL gets a 404
	handler  http.HandlerFunc  // replaces pages
	requests []string
	now      time.Time
}

func newFakeWeb(url, page string) *fakeWeb {
	return &fakeWeb{pages: map[string]string{url: page}, now: now}
}

func (w *fakeWeb) RoundTrip(r *http.Request) (*http.Response, error) {
	w.mu.Lock()
	w.requests = append(w.requests, r.URL.String())
	page, found := w.pages[r.URL.String()]
	w.mu.Unlock()
	response := httptest.NewRecorder()
	switch {
	case w.handler != nil:
		w.handler(response, r)
	case found:
		fmt.Fprint(response, page)
	default:
		response.WriteHeader(http.StatusNotFound)
	}
	return response.Result(), r.Context().Err()
}

func (w *fakeWeb) wait(d time.Duration) { w.now = w.now.Add(d) }

func (w *fakeWeb) expectRequests(t *testing.T, want int) {
	t.Helper()
	if len(w.requests) != want {
		t.Fatalf("got the requests %q, want %d", w.requests, want)
	}
}

func (w *fakeWeb) verifier(t fataler, name string, settings map[string]string, keys verify.Keys) *verify.Verifier {
	t.Helper()
	return newVerifier(t, schemeWith(name, settings), keys,
		verify.WithHTTPClient(&http.Client{Transport: w}), verify.WithClock(func() time.Time { return w.now }))
}

func expectVerify(t *testing.T, v *verify.Verifier, r verify.Request, want verify.Reason) verify.Result {
	t.Helper()
	result, err := v.Verify(r)
	expectReason(t, err, want)
	return result
}

func rsaSignature(k *rsa.PrivateKey, hash crypto.Hash, text string) string {
	h := hash.New()
	h.Write([]byte(text))
	return base64.StdEncoding.EncodeToString(must(rsa.SignPKCS1v15(nil, k, hash, h.Sum(nil))))
}

// vendorCertificate returns a certificate for vendorKey that is valid for the year before notAfter.
func vendorCertificate(name string, notAfter time.Time) string {
	template := &x509.Certificate{SerialNumber: big.NewInt(1), DNSNames: []string{name}, NotBefore: notAfter.AddDate(-1, 0, 0), NotAfter: notAfter}
	der := must(x509.CreateCertificate(rand.Reader, template, template, vendorKey().Public(), vendorKey()))
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
}
