package verify_test

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/pkg/verify"
)

// verifyAsSource verifies the vector under a source that has its key and its settings.
// The key is given, so nothing is fetched.
func (v vector) verifyAsSource(t *testing.T) error {
	t.Helper()
	fields := map[string]any{"scheme": v.Scheme, "keys": map[string]string{"current": v.Key}}
	maps.Copy(fields, v.Settings)
	data, err := json.Marshal(fields)
	if err != nil {
		t.Fatal(err)
	}
	var spec sources.Spec
	if err := json.Unmarshal(data, &spec); err != nil {
		t.Fatal(err)
	}
	sender, err := sources.SenderOf(spec)
	if err != nil {
		t.Fatal(err)
	}
	return v.verify(t, sender.Scheme)
}

// forged returns the vector with a change to what is signed, and the reason to refuse it.
func (v vector) forged() (vector, verify.Reason) {
	switch v.Scheme {
	case "sns":
		v.Body = strings.Replace(v.Body, `"MessageId" : "`, `"MessageId" : "0`, 1)
	case "adyen-payments":
		v.Body = strings.Replace(v.Body, `"pspReference":"`, `"pspReference":"0`, 1)
	case "mailgun":
		v.Body = strings.Replace(v.Body, `"token":"5`, `"token":"6`, 1)
	case "app-store":
		inSignature := len(v.Body) - 20
		v.Body = v.Body[:inSignature] + "AAAA" + v.Body[inSignature+4:]
	case "messagebird":
		v.Body += " "
		return v, verify.ErrBodyMismatch
	default:
		v.Body += " "
	}
	return v, verify.ErrBadSignature
}

func TestEveryPublishedVectorWithSettings(t *testing.T) {
	for _, v := range allVectors(t, "more.json") {
		t.Run(v.Scheme, func(t *testing.T) {
			scheme, exists := verify.Named(v.Scheme)
			if !exists {
				t.Fatal("there is no such scheme")
			}
			forged, reason := v.forged()
			expectReason(t, v.verifyAsSource(t), "")
			expectReason(t, forged.verifyAsSource(t), reason)

			// The recipe that users copy must do the same.
			recipe := verify.About(scheme).Recipe
			if recipe != nil && v.Settings == nil {
				expectReason(t, v.verify(t, verify.Custom{Recipe: recipe}), "")
				expectReason(t, forged.verify(t, verify.Custom{Recipe: recipe}), reason)
			}
		})
	}
}
