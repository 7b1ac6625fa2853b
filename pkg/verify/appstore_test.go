package verify_test

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"example.com/hookgate/pkg/verify"
)

// An appleChain has the structure of Apple's chain, under a root that the test generates.
type appleChain struct{ leaf, intermediate, root *testCertificate }

// newAppleChain lets edit change the leaf and the intermediate before they are issued.
func newAppleChain(edit func(leaf, intermediate *x509.Certificate)) appleChain {
	template := func(name string, extension ...int) x509.Certificate {
		c := namedCertificate(name)
		c.NotBefore, c.NotAfter = now.AddDate(-1, 0, 0), now.AddDate(1, 0, 0)
		c.BasicConstraintsValid, c.IsCA = true, name != "leaf"
		if extension != nil {
			c.ExtraExtensions = []pkix.Extension{{Id: append(asn1.ObjectIdentifier{1, 2, 840, 113635, 100, 6}, extension...), Value: asn1.NullBytes}}
		}
		return c
	}
	leaf, intermediate := template("leaf", 11, 1), template("intermediate", 2, 1)
	if edit != nil {
		edit(&leaf, &intermediate)
	}
	c := appleChain{root: issueCertificate(template("root"), nil)}
	c.intermediate = issueCertificate(intermediate, c.root)
	c.leaf = issueCertificate(leaf, c.intermediate)
	return c
}

func appleApp(bundleID, environment string) change {
	return change{"bundleId": bundleID, "environment": environment}
}

func (c appleChain) body(header, changes change) string {
	if header["x5c"] == nil {
		header = change{"x5c": [][]byte{c.leaf.Raw, c.intermediate.Raw, c.root.Raw}, "alg": header["alg"]}
	}
	if header["alg"] == nil {
		header["alg"] = "ES256"
	}
	claims := change{"notificationUUID": "n1", "notificationType": "DID_RENEW", "signedDate": now.UnixMilli(), "data": appleApp("com.example", "Production")}
	return fmt.Sprintf(`{"signedPayload": %q}`, signClaims(jwt.SigningMethodES256, c.leaf.key, header, claims, changes))
}

func (c appleChain) verifier(t fataler, settings map[string]string) *verify.Verifier {
	return newVerifier(t, schemeWith("app-store", settings), verify.Keys{"test": c.root.pem()})
}

var ourApp = map[string]string{"accounts": "com.example"}

func checkBody(t *testing.T, v *verify.Verifier, body string, want verify.Reason) verify.Result {
	t.Helper()
	got, err := v.Verify(verify.Request{Body: []byte(body)})
	expectReason(t, err, want)
	return got
}

func TestTheAppStoresIDAndTypeAreTheSignedOnes(t *testing.T) {
	c := newAppleChain(nil)
	selectors := verify.About(schemeWith("app-store", nil)).Type
	v := c.verifier(t, ourApp).Reading(selectors...)
	good := c.body(nil, nil)
	got := checkBody(t, v, `{"notificationUUID": "n2", "notificationType": "REFUND", `+good[1:], "")
	if got.ID != "n1" || got.Values.Type(selectors...) != "DID_RENEW" || got.Key != "test" {
		t.Errorf("got %+v", got)
	}
	checkBody(t, v, `{"SignedPayload": "x", `+good[1:], verify.ErrMalformedSignature)
	checkBody(t, v, `{"signedPayload": "x", `+good[1:], verify.ErrMalformedSignature)
	checkBody(t, v, `{"notification_type": "DID_RENEW"}`, verify.ErrMissingSignature)
	checkBody(t, v, c.body(change{"alg": "ES384"}, nil), verify.ErrMalformedSignature)
	for _, claim := range []string{"notificationUUID", "signedDate", "data"} {
		checkBody(t, v, c.body(nil, change{claim: nil}), verify.ErrMalformedSignature)
	}
	refund := c.body(nil, change{"notificationType": "REFUND"})
	checkBody(t, v, refund[:strings.LastIndex(refund, ".")]+good[strings.LastIndex(good, "."):], verify.ErrBadSignature)
}

func TestTheAppStoreNeedsOurBundleAndEnvironment(t *testing.T) {
	c := newAppleChain(nil)
	production := c.verifier(t, ourApp)
	sandbox := c.verifier(t, map[string]string{"accounts": "com.example", "sandbox": "true"})
	in := func(member string, app change) string {
		changes := change{"data": nil}
		changes[member] = app
		return c.body(nil, changes)
	}
	for _, member := range []string{"data", "summary", "appData"} {
		checkBody(t, production, in(member, appleApp("com.example", "Production")), "")
		checkBody(t, production, in(member, appleApp("com.other", "Production")), verify.ErrWrongSubject)
		checkBody(t, production, in(member, appleApp("com.example", "Sandbox")), verify.ErrWrongSubject)
		checkBody(t, sandbox, in(member, appleApp("com.example", "Sandbox")), "")
		checkBody(t, sandbox, in(member, appleApp("com.example", "Production")), verify.ErrWrongSubject)
	}
	purchase := func(id string) string {
		return in("externalPurchaseToken", change{"bundleId": "com.example", "externalPurchaseId": id})
	}
	checkBody(t, production, purchase("b21"), "")
	checkBody(t, production, purchase("SANDBOX_b21"), verify.ErrWrongSubject)
	checkBody(t, sandbox, purchase("SANDBOX_b21"), "")

	_, err := verify.New(schemeWith("app-store", nil), nil)
	expectErrorText(t, err, "accounts is required")
}

func TestTheAppStoresChainMustLeadToThePinnedRoot(t *testing.T) {
	for name, edit := range map[string]func(leaf, intermediate *x509.Certificate){
		"a developer's leaf":            func(leaf, _ *x509.Certificate) { leaf.ExtraExtensions = nil },
		"another intermediate":          func(_, intermediate *x509.Certificate) { intermediate.ExtraExtensions = nil },
		"an intermediate that is no CA": func(_, intermediate *x509.Certificate) { intermediate.IsCA = false },
		"an expired leaf":               func(leaf, _ *x509.Certificate) { leaf.NotAfter = now.Add(-time.Hour) },
		"an expired intermediate":       func(_, intermediate *x509.Certificate) { intermediate.NotAfter = now.Add(-time.Hour) },
	} {
		t.Run(name, func(t *testing.T) {
			c := newAppleChain(edit)
			checkBody(t, c.verifier(t, ourApp), c.body(nil, nil), verify.ErrBadSignature)
		})
	}

	c, other := newAppleChain(nil), newAppleChain(nil)
	v := c.verifier(t, ourApp)
	bringing := func(chain ...[]byte) string { return other.body(change{"x5c": chain}, nil) }
	checkBody(t, v, other.body(nil, nil), verify.ErrBadSignature)
	checkBody(t, v, bringing(other.leaf.Raw, other.intermediate.Raw, c.root.Raw), verify.ErrBadSignature)
	checkBody(t, v, bringing(other.leaf.Raw, c.intermediate.Raw, c.root.Raw), verify.ErrBadSignature)
	checkBody(t, v, bringing(c.leaf.Raw, c.intermediate.Raw, c.root.Raw), verify.ErrBadSignature)
	checkBody(t, v, bringing(c.leaf.Raw, c.intermediate.Raw), verify.ErrMalformedSignature)
	checkBody(t, v, bringing(c.leaf.Raw, c.intermediate.Raw, make([]byte, 16<<10)), verify.ErrMalformedSignature)

	_, err := newVerifier(t, schemeWith("app-store", ourApp), nil).Verify(verify.Request{Body: []byte(c.body(nil, nil))})
	expectReason(t, err, verify.ErrBadSignature)
	expectErrorText(t, err, "apple-root-g3")
	_, err = verify.New(schemeWith("app-store", ourApp), verify.Keys{"current": c.leaf.pem()})
	expectErrorText(t, err, "not a root certificate")
}

func TestTheAppStoresLastRetryIsAcceptedAfterItsCertificateExpires(t *testing.T) {
	c := newAppleChain(func(leaf, _ *x509.Certificate) { leaf.NotAfter = now.Add(-time.Hour) })
	signedAgo := func(d time.Duration) string { return c.body(nil, change{"signedDate": now.Add(-d).UnixMilli()}) }
	v := c.verifier(t, ourApp)
	checkBody(t, v, signedAgo(157*time.Hour), "")
	checkBody(t, v, signedAgo(169*time.Hour), verify.ErrExpired)
}

// FuzzJWTInTheBody mutates valid bodies. No mutation may verify as a different event.
func FuzzJWTInTheBody(f *testing.F) {
	c := newAppleChain(nil)
	f.Add(c.body(nil, nil))
	f.Add(wixToken(`{"id": "n1", "entityFqdn": "wix.contacts.v4.contact"}`, nil, nil))
	verifiers := []*verify.Verifier{c.verifier(f, ourApp), newVerifier(f, schemeWith("wix", nil), vendorKeys())}
	f.Fuzz(func(t *testing.T, body string) {
		r := verify.Request{Body: []byte(body)}
		for _, v := range verifiers {
			got, err := v.Verify(r)
			if _, isRefusal := errors.AsType[*verify.Error](err); !isRefusal && got.ID != "n1" {
				t.Errorf("got %+v, %v", got, err)
			}
			v.Explain(r)
		}
	})
}
