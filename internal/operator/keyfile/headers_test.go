package keyfile

import (
	"strings"
	"testing"
)

func TestHeaders(t *testing.T) {
	for _, text := range []string{
		`AUTHORIZATION="Bearer a:b==" # prod`, `{"Authorization": "Bearer a:b=="}`, `-H 'Authorization: Bearer a:b==' \`,
		`$env:AUTHORIZATION = "Bearer a:b=="`, "set AUTHORIZATION=Bearer a:b==",
		"Bearer a:b==", "\ufeffauthorization: Bearer a:b==\r\n", `"Authorization: Bearer a:b=="`, "# prod\nexport AUTHORIZATION='Bearer a:b=='\n\n",
	} {
		if got, err := ReadHeaders([]byte(text), []string{"Authorization"}); got["Authorization"] != "Bearer a:b==" {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	for text, reason := range map[string]string{
		"Authorization: SECRET # prod": "a comment", "X-Api-Key:SECRET": "is not", "Bearer\u00a0SECRET": "invisible", "Bearer <token>": "placeholder",
		"Bearer ********": "masked", "Bearer $TOKEN": "placeholder", `headers = {"Authorization": "SECRET"}`: "is not", "`SECRET`": "quotes",
		"": "no value", "Bearer SECRET\nmore": "wrapped", "DATABASE_URL=SECRET": `not "Name: value"`,
	} {
		if _, err := ReadHeaders([]byte(text), []string{"Authorization"}); err == nil || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%q: got %v, want %q", text, err, reason)
		}
	}
}
