package awsconfig

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"sync"
)

// systemBundlePaths are where Amazon Linux and Debian keep their root certificates.
var systemBundlePaths = []string{"/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/certs/ca-certificates.crt"}

// A dialer makes TLS connections without parsing all the system's root certificates, which would add
// a third to a cold start. It first tries only Amazon's roots from the system's bundle, and then all
// of them. Either way crypto/tls verifies in full, and trusts only what the system does.
type dialer struct {
	amazonRoots func() *x509.CertPool
	systemRoots *x509.CertPool // only tests set this; nil means the system's roots
	customRoots *x509.CertPool // from AWS_CA_BUNDLE; if set, nothing else is trusted
}

func newDialer() dialer { return dialer{amazonRoots: sync.OnceValue(loadAmazonRoots)} }

func (d dialer) dial(ctx context.Context, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	if d.customRoots != nil {
		return dialWithRoots(ctx, address, d.customRoots)
	}
	conn, err := dialWithRoots(ctx, address, d.amazonRoots())
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return dialWithRoots(ctx, address, d.systemRoots)
	}
	return conn, err
}

func dialWithRoots(ctx context.Context, address string, roots *x509.CertPool) (net.Conn, error) {
	return (&tls.Dialer{Config: &tls.Config{RootCAs: roots}}).DialContext(ctx, "tcp", address)
}

// loadAmazonRoots returns the roots of Amazon Trust Services in the system's bundle, or nil.
func loadAmazonRoots() *x509.CertPool {
	var pool *x509.CertPool
	for block, rest := pem.Decode(readSystemBundle()); block != nil; block, rest = pem.Decode(rest) {
		isAmazon := bytes.Contains(block.Bytes, []byte("Amazon")) || bytes.Contains(block.Bytes, []byte("Starfield Services"))
		if block.Type != "CERTIFICATE" || !isAmazon {
			continue
		}
		if root, err := x509.ParseCertificate(block.Bytes); err == nil {
			pool = cmp.Or(pool, x509.NewCertPool())
			pool.AddCert(root)
		}
	}
	return pool
}

// readSystemBundle returns nil if it finds no bundle. crypto/x509 then searches other places.
func readSystemBundle() []byte {
	paths := systemBundlePaths
	if os.Getenv("SSL_CERT_FILE") != "" {
		paths = []string{os.Getenv("SSL_CERT_FILE")}
	}
	for _, path := range paths {
		if bundle, err := os.ReadFile(path); err == nil {
			return bundle
		}
	}
	return nil
}
