package interop

import (
	"encoding/json"
	"testing"

	"example.com/hookgate/pkg/verify"
)

// partlySigned has a body for each scheme that signs only some fields.
var partlySigned = map[string]string{
	"adyen-payments": `{"notificationItems": [{"NotificationRequestItem": {"pspReference": "p1", "merchantAccountCode": "Shop",
		"merchantReference": "ação:\\7", "amount": {"value": 1130, "currency": "EUR"},
		"eventCode": "CAPTURE", "success": "true"}}]}`,
	"mailgun":      `{"event-data": {"id": "e1"}}`,
	"mercado-pago": `{"action": "payment.created"}`,
}

func TestPartialSignaturesAgreeWithTheirVendorsLibraries(t *testing.T) {
	const key, otherKey = "00112233445566778899aabbccddeeff", "ffeeddccbbaa99887766554433221100"
	for name, body := range partlySigned {
		t.Run(name, func(t *testing.T) {
			scheme, _ := verify.Named(name)
			signedWith := func(key string) map[string]any {
				signer, err := verify.NewSigner(scheme, key)
				if err != nil {
					t.Fatal(err)
				}
				message := verify.Message{URL: "https://hooks.example/webhooks/s?data.id=Ord7", Body: []byte(body)}
				header, signed, err := signer.SignRequest(message)
				if err != nil {
					t.Fatal(err)
				}
				return map[string]any{"header": header, "body": json.RawMessage(signed)}
			}
			input := map[string]any{"scheme": name, "key": key, "ours": signedWith(key), "forged": signedWith(otherKey)}
			got := runLibrary(t, []string{".venv/bin/python", "partial.py"}, nil, input)
			if !got.AcceptsBody || got.AcceptsChanged {
				t.Errorf("the library says %+v", got)
			}
		})
	}
}
