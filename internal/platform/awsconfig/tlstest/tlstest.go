// Package tlstest makes certificates for servers on loopback.
package tlstest

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"time"
)

// New returns the TLS configuration of a server at 127.0.0.1, and the root certificate that signed
// it. The keys are RSA, as AWS's are.
func New(rootName string) (server *tls.Config, rootPEM []byte) {
	rootKey := must(rsa.GenerateKey(rand.Reader, 2048))
	leafKey := must(rsa.GenerateKey(rand.Reader, 2048))
	until := time.Now().Add(24 * time.Hour)
	root := &x509.Certificate{Subject: pkix.Name{CommonName: rootName}, NotAfter: until, IsCA: true, BasicConstraintsValid: true}
	leaf := &x509.Certificate{NotAfter: until, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}

	rootDER := must(x509.CreateCertificate(rand.Reader, root, root, rootKey.Public(), rootKey))
	leafDER := must(x509.CreateCertificate(rand.Reader, leaf, root, leafKey.Public(), rootKey))
	return &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{leafDER}, PrivateKey: leafKey}}},
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: rootDER})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
