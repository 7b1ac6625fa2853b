package interop

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

func TestSchemesWithFetchedKeysAgreeWithTheirVendorsLibraries(t *testing.T) {
	const url = "https://hooks.example/webhooks/s"
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	publicDER, _ := x509.MarshalPKIXPublicKey(key.Public())
	public := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: publicDER})
	private := pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})
	issuer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"keys": [{"kty": "RSA", "alg": "RS256", "use": "sig", "e": "AQAB", "n": %q}]}`,
			base64.RawURLEncoding.EncodeToString(key.N.Bytes()))
	}))
	defer issuer.Close()

	for scheme, settings := range map[string]map[string]string{
		"sns":    {"accounts": "arn:aws:sns:us-east-1:123456789012:mail"},
		"google": {"accounts": "push@example.com"},
		"kinde":  nil,
	} {
		t.Run(scheme, func(t *testing.T) {
			sender, _ := verify.Lookup(scheme)
			sender, err := sender.With(settings)
			if err != nil {
				t.Fatal(err)
			}
			signer, err := verify.NewSigner(sender.Scheme, string(private))
			if err != nil {
				t.Fatal(err)
			}
			message := verify.Message{URL: url, Body: []byte(`{"id": "evt_1", "text": "ação 🪝"}`)}
			header, signed, err := signer.SignRequest(message)
			if err != nil {
				t.Fatal(err)
			}
			// Change the event's id in a JSON body, or the start of the claims in a body that is a JWT.
			changed := strings.NewReplacer("evt_1", "evt_2", ".ey", ".IHs").Replace(string(signed))
			got := runLibrary(t, []string{"node", "fetched.js"}, header, map[string]any{
				"scheme": scheme, "key": string(public), "url": url, "issuer": issuer.URL,
				"body": string(signed), "changed": changed,
			})
			if !got.AcceptsBody || got.AcceptsChanged {
				t.Errorf("the library says %+v", got)
			}
		})
	}
}
