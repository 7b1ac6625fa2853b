package verify

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"slices"
	"strings"
	"time"
)

// fetchCertificate returns the key of the certificate at url, which the scheme must have checked to
// be on the vendor's own host. TLS to that host authenticates the certificate, so no chain is built.
// The certificate must be issued to one of the names, and be valid at the signed time.
func (l keyLookup) fetchCertificate(ctx context.Context, url string, names ...string) ([]decodedKey, error) {
	keys := l.cache.get(url).keys // the certificate at a URL never changes
	if keys == nil && l.LacksToken {
		return nil, refuse(ErrUnavailable, "no certificate is fetched for a request that lacks the token")
	}
	if keys == nil {
		var err error
		keys, err = l.cache.refresh(ctx, l.client, keyLocation{url, parseCertificate}, l.clock.now())
		if err != nil {
			return nil, err
		}
	}
	if !slices.ContainsFunc(keys, func(key decodedKey) bool { return key.isIssuedTo(names...) }) {
		return nil, refuse(ErrBadSignature, "the certificate at %s is not issued to %s", url, strings.Join(names, " or "))
	}
	return l.filterValidWhenSigned(keys)
}

// parseCertificate reads the first certificate of a chain in PEM.
func parseCertificate(data []byte) ([]decodedKey, error) {
	block, _ := pem.Decode(data)
	if block == nil {
		return nil, errors.New("the answer is not PEM")
	}
	certificate, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return nil, errors.New("the answer is not a certificate")
	}
	key, err := certificateKey(certificate)
	if err != nil {
		return nil, err
	}
	key.label = "certificate"
	return []decodedKey{key}, nil
}

// isIssuedTo reports whether k has a certificate for one of the names, without wildcards. The common
// name is used only if the certificate has no alternative names.
func (k decodedKey) isIssuedTo(names ...string) bool {
	if k.certificate == nil {
		return false
	}
	issuedTo := k.certificate.DNSNames
	if len(issuedTo) == 0 {
		issuedTo = []string{k.certificate.Subject.CommonName}
	}
	return slices.ContainsFunc(issuedTo, func(name string) bool { return equalFoldAny(name, names...) })
}

// filterValidWhenSigned drops the keys whose certificates were not valid at the signed time, and
// fails if none is left. Using the signed time lets a retry verify just after the certificate has
// expired.
func (l keyLookup) filterValidWhenSigned(keys []decodedKey) ([]decodedKey, error) {
	signedAt := l.signature.signedAt
	valid := slices.DeleteFunc(slices.Clone(keys), func(key decodedKey) bool {
		c := key.certificate
		return c != nil && (signedAt.Before(c.NotBefore) || signedAt.After(c.NotAfter))
	})
	if len(valid) == 0 {
		c := keys[0].certificate
		return nil, refuse(ErrBadSignature, "the certificate is valid from %s to %s, and the request is of %s",
			c.NotBefore.Format(time.RFC3339), c.NotAfter.Format(time.RFC3339), signedAt.UTC().Format(time.RFC3339))
	}
	return valid, nil
}
