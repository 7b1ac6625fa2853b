// Package samconfig reads a project's stack name, Region and profile from SAM's configuration file.
// Start at [Find] and [Read].
package samconfig

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/BurntSushi/toml"
	"go.yaml.in/yaml/v3"

	"example.com/hookgate/internal/platform/textfile"
)

// fileNames are in SAM's order of preference, so that hookgate and SAM choose the same file.
var fileNames = []string{"samconfig.toml", "samconfig.yaml", "samconfig.yml"}

// ErrNotFound means that neither the folder nor any of its parents has a configuration file.
var ErrNotFound = errors.New("there is no samconfig.toml here, nor a samconfig.yaml or samconfig.yml")

// A Target is the stack that "sam deploy" deploys to. A field that the file omits is empty.
type Target struct {
	Stack, Region, Profile string
}

// Find returns the path of the configuration in the absolute folder dir, or in
// the nearest parent folder that has one. It returns [ErrNotFound] if there is none.
func Find(dir string) (string, error) {
	for {
		for _, name := range fileNames {
			path := filepath.Join(dir, name)
			if _, err := os.Stat(path); err == nil {
				return path, nil
			}
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return "", ErrNotFound
		}
		dir = parent
	}
}

// Read returns the target of an environment, such as "default". As in SAM, the
// deploy section overrides the global one, and environments do not inherit from each other.
func Read(path, environment string) (Target, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return Target{}, err
	}
	file, err := parse(data, filepath.Ext(path))
	if err != nil {
		return Target{}, fmt.Errorf("%s: %w", path, err)
	}
	get := func(name string) string {
		return cmp.Or(lookUp(file, environment, "deploy", "parameters", name),
			lookUp(file, environment, "global", "parameters", name))
	}
	return Target{Stack: get("stack_name"), Region: get("region"), Profile: get("profile")}, nil
}

func parse(data []byte, extension string) (file map[string]any, err error) {
	data, err = textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	unmarshal := yaml.Unmarshal
	if extension == ".toml" {
		unmarshal = toml.Unmarshal
	}
	err = unmarshal(data, &file)
	return file, err
}

// lookUp returns the string or number at path in nested tables, or "" if there is none.
func lookUp(value any, path ...string) string {
	for _, name := range path {
		table, _ := value.(map[string]any)
		value = table[name]
	}
	switch value.(type) {
	case string, int, int64: // a profile named after an account is a number in YAML
		return fmt.Sprint(value)
	}
	return ""
}
