package stack

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
)

func TestFlagsOverrideSamconfig(t *testing.T) {
	t.Chdir(t.TempDir())
	const file = "[prod.global.parameters]\nstack_name = 'saved'\nregion = 'eu-west-1'\nprofile = 'work'\n"
	if err := os.WriteFile("samconfig.toml", []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	for want, target := range map[string]Target{
		"saved eu-west-1 work": {ConfigEnv: "prod"},
		"saved us-east-2 home": {ConfigEnv: "prod", Region: "us-east-2", Profile: "home"},
	} {
		err := target.readSamconfig()
		got := target.Name + " " + target.Region + " " + target.Profile
		if err != nil || got != want {
			t.Errorf("got %q, %v, want %q", got, err, want)
		}
	}

	err := (&Target{ConfigEnv: "staging"}).readSamconfig()
	if !strings.Contains(fmt.Sprint(err), `no stack_name for the environment "staging"`) {
		t.Errorf("an unknown environment gave %v", err)
	}
}

func TestOutputsAreReadOnlyFromAHookgateStack(t *testing.T) {
	withOutput := func(key string) string {
		return "<DescribeStacksResponse><DescribeStacksResult><Stacks><member><Outputs><member><OutputKey>" + key +
			"</OutputKey><OutputValue>the value</OutputValue></member></Outputs></member></Stacks>" +
			"</DescribeStacksResult></DescribeStacksResponse>"
	}
	withError := func(message string) string {
		return "<ErrorResponse><Error><Code>Failed</Code><Message>" + message + "</Message></Error></ErrorResponse>"
	}
	for _, c := range []struct {
		status     int
		body, want string
	}{
		{http.StatusOK, withOutput("SourcesSecretArn"), "the value <nil>"},
		{http.StatusOK, withOutput("Other"), "is it a hookgate stack"},
		{http.StatusBadRequest, withError("Stack with id shop does not exist"), "there is no stack shop in us-east-1"},
		{http.StatusForbidden, withError("not authorized"), "find the stack shop"},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		}))
		outputs, err := readOutputs(t.Context(), EmulatorConfig(server.URL), "shop")
		server.Close()
		got := fmt.Sprintf("%s %v", outputs.SourcesSecret, err)
		if !strings.Contains(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestTheLocalFileIsFoundFromASubfolder(t *testing.T) {
	root := t.TempDir()
	want := filepath.Join(root, LocalFile)
	if err := (Local{Endpoint: "http://127.0.0.1:1"}).Save(want); err != nil {
		t.Fatal(err)
	}
	t.Chdir(filepath.Dir(want))
	if got := findUp(LocalFile); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnMFACodeHasSixDigitsAndMayHaveSpaces(t *testing.T) {
	for typed, want := range map[string]string{
		"123456":  "123456 <nil>",
		"123 456": "123456 <nil>",
		"1234567": " the profile needs an MFA code of six digits",
		"12345a":  " the profile needs an MFA code of six digits",
	} {
		target := Target{AskMFACode: func(context.Context, string) (string, error) { return typed, nil }}
		options := stscreds.AssumeRoleOptions{SerialNumber: new("device")}
		target.withMFA(t.Context())(&options)
		code, err := options.TokenProvider()
		got := fmt.Sprintf("%s %v", code, err)
		if got != want || options.Duration != time.Hour {
			t.Errorf("%q: got %q for %s, want %q for an hour", typed, got, options.Duration, want)
		}
	}
}

func TestAProfileWithoutMFAIsNotAskedForACode(t *testing.T) {
	var options stscreds.AssumeRoleOptions
	Target{}.withMFA(t.Context())(&options)
	if options.TokenProvider != nil || options.Duration != 0 {
		t.Errorf("the options changed: %+v", options)
	}
}
