package interop

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"example.com/hookgate/internal/local/keypair"
	"example.com/hookgate/pkg/verify"
)

var jwtLibraries = []string{".venv/bin/python", "jwts.py"}

const jwtURL = "https://hooks.example/webhooks/s?b=2&a=1"

// A jwtCase pairs a JWT scheme with the script that calls its vendor's library.
type jwtCase struct {
	scheme, header string // without a header, the body is the JWT
	script         []string
}

var jwtCases = []jwtCase{
	{"messagebird", "MessageBird-Signature-JWT", jwtLibraries},
	{"vonage", "Authorization", jwtLibraries},
	{"wix", "", []string{"node", "wix.js"}},
}

// Vonage's library checks only the signature, so each library is also tested with a wrong key.
func TestJWTsAgreeWithTheirVendorsLibraries(t *testing.T) {
	const event = `{"eventType": "created", "data": "{\"id\": \"evt_1\"}"}`
	for _, c := range jwtCases {
		t.Run(c.scheme, func(t *testing.T) {
			sender, _ := verify.Lookup(c.scheme)
			private, public := keypair.New(sender)
			_, other := keypair.New(sender)
			signer, err := verify.NewSigner(sender.Scheme, private)
			if err != nil {
				t.Fatal(err)
			}
			header, body, err := signer.SignRequest(verify.Message{URL: jwtURL, Body: []byte(event)})
			if err != nil {
				t.Fatal(err)
			}
			token := string(body)
			if c.header != "" {
				token = strings.TrimPrefix(header.Get(c.header), "Bearer ")
			}
			for key, status := range map[string]int{public: 200, other: 401} {
				input := map[string]any{"scheme": c.scheme, "key": key, "token": token, "url": jwtURL, "body": event}
				got := runLibrary(t, c.script, nil, input)
				if got.AcceptsBody != (status == 200) {
					t.Errorf("where we respond %d, the library says %+v", status, got)
				}
				source := fmt.Sprintf(`"scheme": %q, "keys": {"current": %q}`, c.scheme, key)
				deliverTo(t, jwtURL, source, header, body).Expect(status, "")
			}
		})
	}
}

// An appleIssuer is a certificate and its key, in a chain that is structured like Apple's.
type appleIssuer struct {
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

// issue returns a certificate with the Apple extension whose OID ends in those numbers.
// The zero appleIssuer issues a self-signed root.
func (issuer appleIssuer) issue(t *testing.T, usage x509.KeyUsage, extension ...int) appleIssuer {
	t.Helper()
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: rand.Text()},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		KeyUsage: usage, BasicConstraintsValid: true, IsCA: usage == x509.KeyUsageCertSign,
	}
	if extension != nil {
		oid := append(asn1.ObjectIdentifier{1, 2, 840, 113635, 100, 6}, extension...)
		template.ExtraExtensions = []pkix.Extension{{Id: oid, Value: asn1.NullBytes}}
	}
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if issuer.key == nil {
		issuer = appleIssuer{template, key}
	}
	der := must(x509.CreateCertificate(rand.Reader, template, issuer.certificate, key.Public(), issuer.key))(t)
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		t.Fatal(err)
	}
	return appleIssuer{certificate, key}
}

func TestTheAppStoreAgreesWithApplesLibrary(t *testing.T) {
	root := appleIssuer{}.issue(t, x509.KeyUsageCertSign)
	rootPEM := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.certificate.Raw}))
	intermediate := root.issue(t, x509.KeyUsageCertSign, 2, 1)
	leaf := intermediate.issue(t, x509.KeyUsageDigitalSignature, 11, 1)
	for name, c := range map[string]struct {
		leaf                          appleIssuer
		bundleID, environment, reason string
	}{
		"ours":               {leaf, "com.example", "Sandbox", ""},
		"another app":        {leaf, "com.other", "Sandbox", "wrong_subject"},
		"production":         {leaf, "com.example", "Production", "wrong_subject"},
		"a developer's leaf": {intermediate.issue(t, x509.KeyUsageDigitalSignature), "com.example", "Sandbox", "bad_signature"},
	} {
		t.Run(name, func(t *testing.T) {
			unsigned := jwt.NewWithClaims(jwt.SigningMethodES256, jwt.MapClaims{
				"notificationType": "TEST", "notificationUUID": "n1", "signedDate": time.Now().UnixMilli(),
				"data": map[string]string{"bundleId": c.bundleID, "environment": c.environment},
			})
			unsigned.Header["x5c"] = [][]byte{c.leaf.certificate.Raw, intermediate.certificate.Raw, root.certificate.Raw}
			token, err := unsigned.SignedString(c.leaf.key)
			if err != nil {
				t.Fatal(err)
			}
			got := runLibrary(t, jwtLibraries, nil, map[string]any{"scheme": "app-store", "key": rootPEM, "token": token})
			if got.AcceptsBody != (c.reason == "") {
				t.Errorf("the library says %+v", got)
			}
			status := http.StatusOK
			if c.reason != "" {
				status = http.StatusUnauthorized
			}
			source := fmt.Sprintf(`"scheme": "app-store", "accounts": ["com.example"], "sandbox": true,
				"keys": {"current": %q}`, rootPEM)
			deliverTo(t, jwtURL, source, http.Header{}, fmt.Appendf(nil, `{"signedPayload": %q}`, token)).Expect(status, c.reason)
		})
	}
}
