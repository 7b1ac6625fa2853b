package verify_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/pkg/verify"
)

func asPEM(kind string, der []byte) string {
	return strings.TrimSpace(string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
}

func vendorPublicPEM() string {
	return asPEM("PUBLIC KEY", must(x509.MarshalPKIXPublicKey(vendorKey().Public())))
}

func vendorPrivatePEM() string {
	return asPEM("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(vendorKey())))
}

// A testCertificate is a certificate with its private key.
type testCertificate struct {
	*x509.Certificate
	key *ecdsa.PrivateKey
}

// issueCertificate signs template with issuer, or with its own key if issuer is nil.
func issueCertificate(template x509.Certificate, issuer *testCertificate) *testCertificate {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	if issuer == nil {
		issuer = &testCertificate{&template, key}
	}
	der := must(x509.CreateCertificate(rand.Reader, &template, issuer.Certificate, key.Public(), issuer.key))
	return &testCertificate{must(x509.ParseCertificate(der)), key}
}

func (c *testCertificate) pem() string { return asPEM("CERTIFICATE", c.Raw) }

func (c *testCertificate) privatePEM() string {
	return asPEM("EC PRIVATE KEY", must(x509.MarshalECPrivateKey(c.key)))
}

func namedCertificate(name string) x509.Certificate {
	return x509.Certificate{Subject: pkix.Name{CommonName: name}, NotAfter: time.Now()}
}

func pastedForms(clean string) map[string]string {
	lines := strings.Split(clean, "\n")
	inner := lines[1 : len(lines)-1]
	inJSON := string(must(json.Marshal(map[string]string{"public_key": clean})))
	return map[string]string{
		"clean":                      clean + "\n",
		"CRLF":                       strings.Join(lines, "\r\n"),
		"CR":                         strings.Join(lines, "\r"),
		"escapes":                    strings.Join(lines, `\n`) + `\n`,
		"escaped CRLF":               strings.Join(lines, `\r\n`),
		"escaped twice":              strings.Join(lines, `\\n`),
		"spaces":                     strings.Join(lines, " "),
		"no-break spaces":            strings.ReplaceAll(strings.Join(lines, " "), " ", "\u00a0"),
		"one line":                   strings.Join(lines, ""),
		"dashes":                     strings.ReplaceAll(clean, "-----", "\u2014\u2013"),
		"YAML":                       "key: |\n  " + strings.Join(lines, "\n  "),
		".env":                       "PORT=80\nKEY=\"" + strings.Join(lines, `\n`) + "\"\n",
		"JSON":                       inJSON,
		"JSON with more escapes":     strings.NewReplacer("/", `\/`, "+", `\u002B`, "=", `\u003d`).Replace(inJSON),
		"joined strings":             `"` + strings.Join(lines, "\\n\" +\n  \"") + `";`,
		"a list of strings":          "['" + strings.Join(lines, "',\n '") + "']",
		"no header lines":            strings.Join(inner, "\n"),
		"no header lines, one line":  strings.Join(inner, ""),
		"no header lines, spaces":    strings.Join(inner, " "),
		"no header lines, escapes":   strings.Join(inner, `\n`),
		"Base64 of the whole":        base64.StdEncoding.EncodeToString([]byte(clean)),
		"header lines of wrong kind": "-----BEGIN RSA PUBLIC KEY-----\n" + strings.Join(inner, "\n") + "\n-----END RSA PUBLIC KEY-----",
		"pasted twice":               clean + "\n" + clean,
	}
}

func TestPublicPEMReadsWhatPeoplePaste(t *testing.T) {
	root := issueCertificate(namedCertificate("root"), nil)
	leaf := issueCertificate(namedCertificate("leaf"), root)
	want := func(name, text, clean string) {
		if got, err := verify.PublicPEM(text); got != clean {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	for _, clean := range []string{vendorPublicPEM(), leaf.pem()} {
		for name, text := range pastedForms(clean) {
			want(name, text, clean)
		}
	}
	want("PKCS #1", asPEM("RSA PUBLIC KEY", x509.MarshalPKCS1PublicKey(&vendorKey().PublicKey)), vendorPublicPEM())
	want("DER", string(root.Raw), root.pem())
	want("a chain", leaf.pem()+"\n"+root.pem(), leaf.pem())
}

func TestPublicPEMSaysWhyItRefuses(t *testing.T) {
	other := issueCertificate(namedCertificate("other"), nil)
	lines := strings.Split(vendorPublicPEM(), "\n")
	causes := map[string]string{
		lines[0]:                     "lacks its BEGIN or END line",
		strings.Join(lines[1:], " "): "lacks its BEGIN or END line",
		strings.Join(lines[:3], "\n") + strings.Join(lines[4:], "\n"): "a line that is missing",
		vendorPublicPEM() + "\n" + other.pem():                        "several keys",
		vendorPublicPEM() + "\n" + vendorPrivatePEM():                 "a private one",
		"0123456789abcdef0123456789abcdef":                            "not a public key or a certificate",
	}
	for _, private := range []string{
		vendorPrivatePEM(),
		asPEM("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(vendorKey())),
		other.privatePEM(),
	} {
		for _, text := range pastedForms(private) {
			causes[text] = "a private one"
		}
	}
	for text, cause := range causes {
		if _, err := verify.PublicPEM(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.60q: got %v, want %q", text, err, cause)
		}
	}
}

func FuzzPublicPEM(f *testing.F) {
	for _, text := range pastedForms(vendorPublicPEM()) {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		clean, err := verify.PublicPEM(text)
		if err != nil {
			return
		}
		if again, err := verify.PublicPEM(clean); again != clean {
			t.Errorf("%q was read again as %q, %v", clean, again, err)
		}
	})
}
