package verify

import (
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"slices"
	"time"
)

// appleRootG3 is Apple Root CA - G3, valid until 2039. Its SHA-256 is
// 63343abfb89a6a03ebb57e9b3f5fa7be7c4f5c756f3017b3a8c488c3653e9179.
const appleRootG3 = `-----BEGIN CERTIFICATE-----
MIICQzCCAcmgAwIBAgIILcX8iNLFS5UwCgYIKoZIzj0EAwMwZzEbMBkGA1UEAwwS
QXBwbGUgUm9vdCBDQSAtIEczMSYwJAYDVQQLDB1BcHBsZSBDZXJ0aWZpY2F0aW9u
IEF1dGhvcml0eTETMBEGA1UECgwKQXBwbGUgSW5jLjELMAkGA1UEBhMCVVMwHhcN
MTQwNDMwMTgxOTA2WhcNMzkwNDMwMTgxOTA2WjBnMRswGQYDVQQDDBJBcHBsZSBS
b290IENBIC0gRzMxJjAkBgNVBAsMHUFwcGxlIENlcnRpZmljYXRpb24gQXV0aG9y
aXR5MRMwEQYDVQQKDApBcHBsZSBJbmMuMQswCQYDVQQGEwJVUzB2MBAGByqGSM49
AgEGBSuBBAAiA2IABJjpLz1AcqTtkyJygRMc3RCV8cWjTnHcFBbZDuWmBSp3ZHtf
TjjTuxxEtX/1H7YyYl3J6YRbTzBPEVoA/VhYDKX1DyxNB0cTddqXl5dvMVztK517
IDvYuVTZXpmkOlEKMaNCMEAwHQYDVR0OBBYEFLuw3qFYM4iapIqZ3r6966/ayySr
MA8GA1UdEwEB/wQFMAMBAf8wDgYDVR0PAQH/BAQDAgEGMAoGCCqGSM49BAMDA2gA
MGUCMQCD6cHEFl4aXTQY2e3v9GwOAEZLuN+yRhHFD/3meoyhpmvOwgPUnPWTxnS4
at+qIxUCMG1mihDK1A3UT82NQz60imOlM27jbdoXt2QfyFMm+YhidDkLF1vLUagM
6BgD56KyKA==
-----END CERTIFICATE-----`

// Apple also issues certificates to developers under the same root. These extensions mark the App
// Store's own certificate and its issuer.
const (
	appleLeafExtension         = "1.2.840.113635.100.6.11.1"
	appleIntermediateExtension = "1.2.840.113635.100.6.2.1"
)

// decodeRootCertificate returns a key without matchers. It is used only as the root of a chain.
func decodeRootCertificate(text string) (decodedKey, error) {
	block, err := onlyPublicBlock(text)
	if err != nil {
		return decodedKey{}, err
	}
	root, err := x509.ParseCertificate(block.Bytes)
	if err != nil || !root.IsCA {
		return decodedKey{}, errors.New("the key is not a root certificate: leave keys out, and Apple's own is used")
	}
	return decodedKey{certificate: root}, nil
}

// findAppleSigningKey returns the key of the certificate inside the token, if that certificate chains
// to a configured root.
func findAppleSigningKey(_ context.Context, lookup keyLookup) ([]decodedKey, error) {
	leaf, intermediate, err := parseAppleChain(lookup.signature)
	if err != nil {
		return nil, err
	}
	if !hasExtension(leaf, appleLeafExtension) || !hasExtension(intermediate, appleIntermediateExtension) {
		return nil, refuse(ErrBadSignature, "the JWT's certificates lack the extensions that mark the App Store's")
	}
	signingKey, err := certificateKey(leaf)
	if err != nil {
		return nil, refuse(ErrBadSignature, "the JWT's certificate has no P-256 key")
	}
	for _, root := range lookup.configuredKeys {
		if isValidChain(root.certificate, intermediate, leaf, lookup.signature.signedAt) {
			signingKey.label = root.label
			return []decodedKey{signingKey}, nil
		}
	}
	return nil, refuse(ErrBadSignature,
		"the JWT's certificates lead to none of the roots %v, or were not valid at its signedDate",
		labelsOf(lookup.configuredKeys))
}

// parseAppleChain returns the first two of the three certificates in the JWT's header. The third is a
// root that the request supplied, so it is not trusted.
func parseAppleChain(parsed parsedSignature) (leaf, intermediate *x509.Certificate, err error) {
	var jwtHeader struct {
		Chain [][]byte `json:"x5c"`
	}
	if err := decodeJWTHeader(parsed, &jwtHeader); err != nil {
		return nil, nil, err
	}
	if len(jwtHeader.Chain) != 3 {
		return nil, nil, refuse(ErrMalformedSignature, "the JWT's x5c has %d certificates, and must have 3", len(jwtHeader.Chain))
	}
	leaf, leafErr := x509.ParseCertificate(jwtHeader.Chain[0])
	intermediate, intermediateErr := x509.ParseCertificate(jwtHeader.Chain[1])
	if leafErr != nil || intermediateErr != nil {
		return nil, nil, refuse(ErrMalformedSignature, "the JWT's x5c holds something that is no certificate")
	}
	return leaf, intermediate, nil
}

func hasExtension(certificate *x509.Certificate, id string) bool {
	return slices.ContainsFunc(certificate.Extensions, func(e pkix.Extension) bool { return e.Id.String() == id })
}

// isValidChain reports whether exactly these three certificates form a chain that was valid at the
// given time.
func isValidChain(root, intermediate, leaf *x509.Certificate, at time.Time) bool {
	// Check this first, so that no work is done with a key that an attacker chose.
	if intermediate.CheckSignatureFrom(root) != nil {
		return false
	}
	options := x509.VerifyOptions{
		Roots:         x509.NewCertPool(),
		Intermediates: x509.NewCertPool(),
		CurrentTime:   at,
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	}
	options.Roots.AddCert(root)
	options.Intermediates.AddCert(intermediate)
	chains, err := leaf.Verify(options)
	return err == nil && slices.ContainsFunc(chains, func(chain []*x509.Certificate) bool { return len(chain) == 3 })
}
