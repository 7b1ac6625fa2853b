package samconfig

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

const (
	asTOML = `version = 0.1
[default.global.parameters]
stack_name = "hookgate" # café
region = "us-east-1"
[prod.global.parameters]
stack_name = "overridden"
profile = "123456789012"
[prod.deploy.parameters]
stack_name = "hookgate-prod"
parameter_overrides = ["KeySync=true"]
`
	asYAML = `version: 0.1
shared: &shared
  stack_name: hookgate-prod
default:
  global:
    parameters:
      stack_name: hookgate # café
      region: "us-east-1"
prod:
  global:
    parameters: {stack_name: overridden, profile: 123456789012}
  deploy:
    parameters:
      <<: *shared
      region:
      parameter_overrides:
        - KeySync=true
`
)

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEveryFormatAsEditorsSaveIt(t *testing.T) {
	windows := func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") }
	encodings := map[string]func(string) string{
		"plain":            func(text string) string { return text },
		"no final newline": strings.TrimSpace,
		"BOM and CRLF":     windows,
		"UTF-16": func(text string) string {
			data, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune(windows(text))))
			return string(data)
		},
	}
	for name, text := range map[string]string{"samconfig.toml": asTOML, "samconfig.yaml": asYAML, "samconfig.yml": asYAML} {
		for how, encode := range encodings {
			path := write(t, t.TempDir(), name, encode(text))
			for environment, want := range map[string]Target{
				"default": {Stack: "hookgate", Region: "us-east-1"},
				"prod":    {Stack: "hookgate-prod", Profile: "123456789012"},
				"staging": {},
				"version": {},
			} {
				if got, err := Read(path, environment); got != want || err != nil {
					t.Errorf("%s, %s, %s: got %+v, %v", name, how, environment, got, err)
				}
			}
		}
	}
}

func TestABrokenFileIsNamedWithItsLine(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"samconfig.toml", "version = 0.1\nstack_name = hookgate\n", "toml: line 2"},
		{"samconfig.yaml", "default:\n\tglobal:\n", "yaml: line 2"},
		{"samconfig.yml", "version: 0.1\n# caf\xe9\n", "line 2 is not UTF-8"},
	} {
		path := write(t, t.TempDir(), c.name, c.text)
		if _, err := Read(path, "default"); err == nil || !strings.HasPrefix(err.Error(), path+": "+c.want) {
			t.Errorf("%s: got %v, want %s", c.name, err, c.want)
		}
	}
}

func TestTheNearestFolderWinsAndThenSAMsOrder(t *testing.T) {
	root := t.TempDir()
	dir := filepath.Join(root, "project", "docs")
	if path, err := Find(dir); !errors.Is(err, ErrNotFound) {
		t.Fatalf("got %q, %v", path, err)
	}
	for _, name := range []string{"samconfig.toml", "project/samconfig.yml", "project/samconfig.yaml", "project/samconfig.toml"} {
		want := write(t, root, name, "")
		if got, err := Find(dir); got != want || err != nil {
			t.Errorf("got %q, %v, want %q", got, err, want)
		}
	}
}
