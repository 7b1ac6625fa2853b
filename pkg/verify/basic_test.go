package verify_test

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

func TestBasicAuthentication(t *testing.T) {
	const login = "hooks:pass:with:colons?>"
	encode := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	for _, name := range []string{"basic", "postmark", "chargebee", "brevo", "azure-devops", "pipedrive"} {
		v := newVerifier(t, schemeNamed(t, name), verify.Keys{"current": login, "previous": "hooks:an-older-password"})
		for value, want := range map[string]verify.Reason{
			"Basic " + encode(login):  "",
			"bASIC  " + encode(login): "",
			"Basic " + strings.TrimRight(encode("hooks:an-older-password"), "="): "",
			"":                                   verify.ErrMissingSignature,
			"Basic":                              verify.ErrMalformedSignature,
			"Basic " + login:                     verify.ErrMalformedSignature,
			"Basic " + encode("no colon"):        verify.ErrMalformedSignature,
			"Bearer " + encode(login):            verify.ErrMalformedSignature,
			"Basic " + encode("hooks:pass"):      verify.ErrBadSignature,
			"Basic " + encode(":"):               verify.ErrBadSignature,
			"Basic " + encode(login+"x"):         verify.ErrBadSignature,
			"Basic " + encode("other"+login[5:]): verify.ErrBadSignature,
		} {
			_, err := v.Verify(verify.Request{Header: http.Header{"Authorization": {value}}})
			expectReason(t, err, want)
		}
	}
}

func TestABasicKeyNeedsAUserAndALongPassword(t *testing.T) {
	for key, want := range map[string]string{
		"a-password-without-a-user": "user:password",
		"a-very-long-user-name:":    "8 characters",
		"a-very-long-user-name:abc": "8 characters",
		"a:12345678":                "16 characters",
	} {
		_, err := verify.New(schemeNamed(t, "basic"), verify.Keys{"current": key})
		expectErrorText(t, err, want)
	}
}
