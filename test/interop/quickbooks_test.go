package interop

import (
	"testing"

	"example.com/hookgate/pkg/verify"
)

func TestIntuitsLibraryAcceptsWhatWeSign(t *testing.T) {
	const key, body = "a-verifier-token", `{"name": "ação"}`
	scheme, _ := verify.Named("quickbooks")
	header, err := verify.Sign(scheme, key, verify.Message{Body: []byte(body)})
	if err != nil {
		t.Fatal(err)
	}
	java := []string{"java", "-Dfile.encoding=UTF-8", "-cp", "target/dependency/*", "QuickBooks.java"}
	got := runLibrary(t, java, header, map[string]any{"key": key, "body": body, "changed": body + " "})
	if !got.AcceptsBody || got.AcceptsChanged {
		t.Errorf("of %v, the library says %+v", header, got)
	}
}
