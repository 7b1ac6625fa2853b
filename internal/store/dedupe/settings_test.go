package dedupe

import (
	"testing"

	"example.com/hookgate/pkg/verify"
)

// An attacker can put a real event's id in a body that is not signed. That must not hide the real event.
func TestUniqueIDIsTrustedOnlyIfTheWholeBodyIsSigned(t *testing.T) {
	settings := Settings{ID: "json:order", UniqueID: true}
	for scheme, wantDuplicate := range map[string]bool{"qstash": true, "mailgun": false} {
		sender, _ := verify.Lookup(scheme)
		e := sample(scheme)
		e.SchemeID = "msg_1"
		altered := e
		altered.Body = []byte(`{"altered": true}`)
		isDuplicate := settings.Key(sender, altered, verify.Values{}) == settings.Key(sender, e, verify.Values{})
		if isDuplicate != wantDuplicate {
			t.Errorf("%s: another body with the same id is a duplicate: %t", scheme, isDuplicate)
		}
	}
}
