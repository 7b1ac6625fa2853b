package doctor

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/invoke/invoketest"
)

func TestAFunctionsPolicyMustAllowTheWorker(t *testing.T) {
	const role = "arn:aws:iam::000000000000:role/worker"
	allows := func(principal string) http.HandlerFunc {
		policy := `{"Statement": [{"Effect": "Allow", "Principal": ` + principal + `, "Action": "lambda:InvokeFunction"}]}`
		response, _ := json.Marshal(map[string]string{"Policy": policy})
		return invoketest.Returns(string(response))
	}
	for _, c := range []struct {
		arn    string
		lambda http.HandlerFunc
		result Result
		detail string
	}{
		{invoketest.ARN, allows(`{"AWS": "` + role + `"}`), OK, "lets the worker in"},
		{invoketest.ARN, allows(`{"AWS": ["other", "` + role + `"]}`), OK, "lets the worker in"},
		{invoketest.ARN, allows(`{"Service": "s3.amazonaws.com"}`), Fault, "--principal " + role},
		{invoketest.ARN, invoketest.Refuses(404, "ResourceNotFoundException"), Fault, "aws lambda add-permission"},
		{invoketest.ARN, invoketest.Refuses(403, "AccessDeniedException"), Warning, "was not checked"},
		{invoketest.ARN + "-worker", allows(`"*"`), Fault, "the stack's own worker"},
		{"arn:aws:lambda:eu-west-1:111111111111:function:shop", allows(`"*"`), Fault, "must be in the stack's"},
	} {
		lambda := httptest.NewServer(c.lambda)
		outputs := stack.Outputs{WorkerRoleARN: role, WorkerARN: invoketest.ARN + "-worker", DeadLetterQueueARN: "arn:aws:sqs:us-east-1:000000000000:dead"}
		check := checker{Stack: stack.New("test", invoketest.Config(lambda.URL), outputs)}
		function, _ := destinations.ParseFunction(c.arn)
		check.checkFunction(t.Context(), "app", function)
		lambda.Close()
		if len(check.findings) != 1 || check.findings[0].Result != c.result || !strings.Contains(check.findings[0].Detail, c.detail) {
			t.Errorf("got %v, want %s with %q", check.findings, c.result, c.detail)
		}
	}
}
