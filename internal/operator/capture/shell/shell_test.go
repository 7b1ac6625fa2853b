package shell

import (
	"fmt"
	"strings"
	"testing"
)

func TestOperatorsSeparateCommandsAndPipelines(t *testing.T) {
	for script, want := range map[string]string{
		"a 1 | b|c":           "[[[a 1] [b] [c]]]",
		"a |\n\n  b":          "[[[a] [b]]]",
		"a |\n":               "[[[a]]]",
		"a || b && c; d & e":  "[[[a]] [[b]] [[c]] [[d]] [[e]]]",
		"a \\\n 1\n\nb # c":   "[[[a 1]] [[b]]]",
		"a '|' >out 2>&1 | b": "[[[a |] [b]]]",
	} {
		pipelines, err := bash.Split(script)
		if got := fmt.Sprint(pipelines); got != want || err != nil {
			t.Errorf("%q: got %s, %v", script, got, err)
		}
	}
}

func TestTheDialectIsGuessedFromTheQuoting(t *testing.T) {
	for script, want := range map[string]Dialect{
		`curl '{"a":1}'`:           bash,
		`curl $'{\x22a\":1}'`:      bash,
		`curl.exe "{\"a\":1}"`:     cmd,
		`curl ^"^{^\^"a^\^":1^}^"`: browserCmd,
		"curl \"{`\"a`\":1}\"":     powerShell,
	} {
		dialect := Guess(script)
		pipelines, err := dialect.Split(script)
		if dialect.Name != want.Name || err != nil || pipelines[0][0][1] != `{"a":1}` {
			t.Errorf("%s: %s gives %q, %v", script, dialect.Name, pipelines, err)
		}
	}
}

func TestARefusalNamesTheLineAndTheProblem(t *testing.T) {
	for script, want := range map[string]string{
		"a\nb 'c\nd":  "line 2 opens a quote that never closes",
		`a "$TOKEN"`:  "line 1 uses a variable",
		"a < body":    "line 1 reads from a file",
		"a “b”":       "line 1 has a typographic quote",
		"a /?b=1&c=2": "line 1 has an & outside quotes",
	} {
		if _, err := bash.Split(script); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v", script, err)
		}
	}
}
