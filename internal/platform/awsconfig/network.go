package awsconfig

import (
	"crypto/x509"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"example.com/hookgate/internal/platform/env"
	"example.com/hookgate/internal/platform/textfile"
)

// A network is the proxy and the root certificates for calls to AWS. The zero value connects
// directly, and trusts the system's roots.
type network struct {
	proxy func(*http.Request) (*url.URL, error)
	roots *x509.CertPool
}

// proxyFromEnv validates the proxy variables, because net/http would ignore one that it cannot parse,
// and connect directly.
func proxyFromEnv() func(*http.Request) (*url.URL, error) {
	for _, name := range []string{"HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"} {
		value := os.Getenv(name)
		if value != "" && !isProxyURL(value) { // it may hold a password, so it is not quoted
			env.Fatal(name, "must be a URL such as http://proxy.example:3128, with the scheme http, https or socks5")
		}
	}
	return http.ProxyFromEnvironment
}

func isProxyURL(value string) bool {
	if !strings.Contains(value, "://") {
		value = "http://" + value
	}
	u, err := url.Parse(value)
	if err != nil || u.Hostname() == "" || strings.Trim(u.Path, "/") != "" {
		return false
	}
	return slices.Contains([]string{"http", "https", "socks5", "socks5h"}, u.Scheme)
}

// rootsFromEnv returns the certificates in AWS_CA_BUNDLE, or nil if that is not set. As in AWS's
// SDKs, they replace the system's roots.
func rootsFromEnv() *x509.CertPool {
	const name = "AWS_CA_BUNDLE"
	path := os.Getenv(name)
	if path == "" {
		return nil
	}
	data, err := os.ReadFile(path)
	if err == nil {
		data, err = textfile.ToUTF8(data)
	}
	if err != nil {
		env.Fatal(name, "cannot be read: "+err.Error())
	}
	text := strings.Join(textfile.TrimmedLines(data), "\n") // package pem skips a certificate that is indented
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM([]byte(text)) {
		env.Fatal(name, "names a file with no certificate in PEM form")
	}
	return roots
}
