package keyfile

import (
	"strings"
	"testing"
)

const clientSecret = "Qx8Q~k3v.9Zp_Lm2-aB7cD4eF1gH6iJ0"

func TestAClientSecretAsPeopleSaveIt(t *testing.T) {
	for _, text := range []string{
		"@", "\ufeff @ \r\n\r\n", `"@"`, "CLIENT_SECRET=@", "# login\nexport AUTH0_CLIENT_SECRET='@'\n",
		"CLIENT_ID=gate\r\nCLIENT_SECRET=@\r\nWEBHOOK_SECRET=0123456789abcdef0123\r\n",
		`{"client_id": "gate", "client_secret": "@", "audience": "shop"}`,
		"oauth:\n  clientId: gate\n  clientSecret: @\n",
	} {
		key, err := ReadClientSecret([]byte(strings.ReplaceAll(text, "@", clientSecret)))
		if err != nil || key.Value != clientSecret {
			t.Errorf("%q: got %q and %v", text, key.Value, err)
		}
	}
}

func TestAnUnclearClientSecretIsRefused(t *testing.T) {
	for text, reason := range map[string]string{
		"A_CLIENT_SECRET=@\nB_CLIENT_SECRET=@2": "lines 1 and 2",
		"CLIENT_ID=gate\nWEBHOOK_SECRET=@":      "none names a CLIENT_SECRET",
		"CLIENT_ID=gate\nCLIENT_SECRET=":        "line 2 has no value",
		"CLIENT_ID=gate\nCLIENT_SECRET=<yours>": "placeholder",
		"":                                      "no key",
	} {
		_, err := ReadClientSecret([]byte(strings.ReplaceAll(text, "@", clientSecret)))
		if err == nil || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), clientSecret) {
			t.Errorf("%q: got %v, want %q", text, err, reason)
		}
	}
}
