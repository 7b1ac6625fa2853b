package template

import (
	"maps"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.com/hookgate/internal/operator/stack"
)

// linkedSource returns the text of our own code that is linked into a function.
func linkedSource(t *testing.T, function string) string {
	t.Helper()
	const files = `{{if and .Module .Module.Main}}{{range .GoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}{{end}}`
	out, err := exec.Command("go", "list", "-deps", "-f", files, "../../functions/"+function).Output()
	if err != nil {
		t.Fatal(err)
	}
	var all strings.Builder
	for path := range strings.Lines(string(out)) {
		if data, err := os.ReadFile(strings.TrimSpace(path)); err == nil {
			all.Write(data)
		}
	}
	return all.String()
}

func TestTheTemplateSetsWhatEachFunctionReads(t *testing.T) {
	template := load(t, "HasBus")
	isOptional := func(name string) bool {
		return strings.HasPrefix(name, "AWS_") || slices.Contains([]string{"SSL_CERT_FILE", "GOMEMLIMIT", "PUBLIC_URL", "RETRY_DELAY", "RETRY_LONGEST_DELAY", "ALLOW_PUBLIC_KEYS"}, name)
	}
	for id, function := range functions {
		reads := captures(`(?:env\.\w+|os\.Getenv|os\.LookupEnv)\("([A-Z_]+)"`, linkedSource(t, function))
		sets := slices.Collect(maps.Keys(get[object](template, "Globals.Function.Environment.Variables")))
		sets = slices.AppendSeq(sets, maps.Keys(get[object](template, "Resources."+id+".Properties.Environment.Variables")))
		reads = sortedSet(slices.DeleteFunc(reads, isOptional))
		sets = sortedSet(slices.DeleteFunc(sets, isOptional))
		if !slices.Equal(reads, sets) {
			t.Errorf("%s reads %v, and the template sets %v", function, reads, sets)
		}
	}
}

func TestAFunctionLinksOnlyWhatItRuns(t *testing.T) {
	for function, want := range map[string][]string{
		"receiver":     {"lambda", "s3", "secretsmanager", "sqs"},
		"token-issuer": {"dynamodb", "secretsmanager"},
		"key-sync":     {"secretsmanager"},
		"worker":       {"dynamodb", "eventbridge", "lambda", "s3", "secretsmanager", "sqs"},
	} {
		out, err := exec.Command("go", "list", "-tags", "lambda.norpc", "-deps", "../../functions/"+function).Output()
		if err != nil {
			t.Fatal(err)
		}
		if got := sortedSet(captures(`(?m)(?:aws-sdk-go-v2/service|sivchari|spf13)/(\w+)$`, string(out))); !slices.Equal(got, want) {
			t.Errorf("%s links %v, want %v", function, got, want)
		}
		if got := captures(`(?m)^(\w+/template)$`, string(out)); got != nil {
			t.Errorf("%s links %v", function, got)
		}
	}
}

func TestTheCLIReadsOutputsThatExist(t *testing.T) {
	outputs := get[object](load(t), "Outputs")
	for field := range reflect.TypeFor[stack.Outputs]().Fields() {
		if name := field.Tag.Get("json"); outputs[name] == nil {
			t.Errorf("the template has no output %s", name)
		}
	}
}

func TestNoDeploymentTrustsPublishedKeys(t *testing.T) {
	if strings.Contains(read(t, "template.yaml"), "ALLOW_PUBLIC_KEYS") {
		t.Error("template.yaml sets ALLOW_PUBLIC_KEYS, which lets anyone sign")
	}
}

func TestTheLibraryLinksNoAWSCode(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps", "../../pkg/...").Output()
	if got := captures(`(?m)^(github.com/aws/.*)$`, string(out)); err != nil || got != nil {
		t.Errorf("pkg links %v, %v", got, err)
	}
}
