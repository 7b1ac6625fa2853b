package interop

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/go-github/v93/github"
	"github.com/slack-go/slack"
	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"
	stripe "github.com/stripe/stripe-go/v85/webhook"

	"example.com/hookgate/pkg/verify"
)

const key = "whsec_a2tra2tra2tra2tra2tra2tra2tra2tr"

func TestTheirLibrariesAcceptWhatWeSign(t *testing.T) {
	for _, test := range []struct {
		scheme  verify.Scheme
		verify  func(http.Header, []byte) error
		refusal string
	}{
		{verify.Standard{}, func(h http.Header, body []byte) error {
			webhook, _ := standard.NewWebhook(key)
			return webhook.Verify(body, h)
		}, "no matching signature"},
		{verify.Stripe{}, func(h http.Header, body []byte) error {
			return stripe.ValidatePayload(body, h.Get("Stripe-Signature"), key)
		}, "no valid signature"},
		{verify.GitHub{}, func(h http.Header, body []byte) error {
			return github.ValidateSignature(h.Get(github.SHA256SignatureHeader), body, []byte(key))
		}, "signature check failed"},
		{verify.Slack{}, func(h http.Header, body []byte) error {
			verifier, err := slack.NewSecretsVerifier(h, key)
			if err != nil {
				return err
			}
			_, err = verifier.Write(body)
			return errors.Join(err, verifier.Ensure())
		}, "invalid signature"},
	} {
		t.Run(test.scheme.Name(), func(t *testing.T) {
			header := sign(t, test.scheme, key, "")
			if err := test.verify(header, body); err != nil {
				t.Error(err)
			}
			err := test.verify(header, bytes.ToUpper(body))
			if err == nil || !strings.Contains(err.Error(), test.refusal) {
				t.Errorf("with another body: got %v", err)
			}
		})
	}
}

// The libraries for GitHub and Slack cannot sign. For those senders, the tests in pkg/verify use
// published signatures instead.
func TestWeAcceptWhatTheirLibrariesSign(t *testing.T) {
	now := time.Now()
	webhook, _ := standard.NewWebhook(key)
	signature, err := webhook.Sign("evt_1", now, body)
	if err != nil {
		t.Fatal(err)
	}
	stripeSigned := stripe.GenerateTestSignedPayload(&stripe.UnsignedPayload{Payload: body, Secret: key, Timestamp: now})
	for scheme, header := range map[string]http.Header{
		"standard": {"Webhook-Id": {"evt_1"}, "Webhook-Timestamp": {fmt.Sprint(now.Unix())}, "Webhook-Signature": {signature}},
		"stripe":   {"Stripe-Signature": {stripeSigned.Header}},
	} {
		source := fmt.Sprintf(`"scheme": %q, "keys": {"current": %q}`, scheme, key)
		deliver(t, source, header, body).Expect(200, "").ExpectLogged(`"id":"evt_1"`)
		deliver(t, source, header, nil).Expect(401, "bad_signature")
	}
}
