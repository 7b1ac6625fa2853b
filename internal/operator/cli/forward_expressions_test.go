package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFilterThatIsAlwaysTrueByMistakeIsRefused(t *testing.T) {
	for filter, want := range map[string]string{
		`.type = "charge.failed"`:       "compare with ==",
		`.amount > 5 and .type = "due"`: "compare with ==",
		`".amount > 5"`:                 "remove the double quotes",
	} {
		flags := expressionFlags{filter: filter}
		if err := flags.read(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", filter, err, want)
		}
	}
	for _, filter := range []string{"true", `"due" == .type`, `.a = 1 | .b`} {
		flags := expressionFlags{filter: filter, transform: `.seen = true`}
		if err := flags.read(); err != nil {
			t.Errorf("%s: %v", filter, err)
		}
	}
}

func TestAnExpressionFileNameMayBeUppercase(t *testing.T) {
	file := filepath.Join(t.TempDir(), "CHAT.JQ")
	if err := os.WriteFile(file, []byte(".title\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if text, err := readExpression("--transform", file); text != ".title" || err != nil {
		t.Errorf("got %q, %v", text, err)
	}
}
