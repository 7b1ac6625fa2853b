package template

import (
	"strconv"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
)

// environments returns the environments in the text of a samconfig.toml, by name.
func environments(t *testing.T, text string) object {
	t.Helper()
	var file object
	if err := toml.Unmarshal([]byte(text), &file); err != nil {
		t.Fatal(err)
	}
	delete(file, "version")
	if len(file) == 0 {
		t.Fatal("there is no environment")
	}
	return file
}

func TestOnlyABuildIsDeployed(t *testing.T) {
	for name, environment := range environments(t, read(t, "samconfig.toml")) {
		if got := get[string](environment, "deploy.parameters.template_file"); got != ".aws-sam/build/template.yaml" {
			t.Errorf("%s deploys %q, so with no build it uploads the whole folder", name, got)
		}
		if get[any](environment, "global.parameters.template_file") != nil {
			t.Errorf("%s sets template_file for every command, so sam build would read its own output", name)
		}
	}
}

func TestParametersExistAndFitEveryRegion(t *testing.T) {
	template := load(t)
	quotas := map[string]int{"ThrottleRate": 2500, "ThrottleBurst": 1250} // API Gateway's smallest
	for _, text := range append(captures("(?s)```toml\n(.*?)```", read(t, "docs/guides/deploy.md")), read(t, "samconfig.toml")) {
		for name, environment := range environments(t, text) {
			for _, override := range get[[]any](environment, "deploy.parameters.parameter_overrides") {
				parameter, value, _ := strings.Cut(override.(string), "=")
				if get[any](template, "Parameters."+parameter) == nil {
					t.Errorf("%s sets %s, which SAM ignores: the template has no such parameter", name, parameter)
				}
				if n, _ := strconv.Atoi(value); quotas[parameter] > 0 && n > quotas[parameter] {
					t.Errorf("%s sets %s, over some Regions' quota of %d", name, override, quotas[parameter])
				}
			}
		}
	}
}
