package template

import (
	"encoding/json"
	"testing"
)

func TestTheAccessLogHasTheVendedLogsPrefixAndSurvivesARename(t *testing.T) {
	group := get[object](load(t), "Resources.ApiLogs")
	if got := get[string](group, "Properties.LogGroupName"); got != "/aws/vendedlogs/${AWS::StackName}/api" {
		t.Errorf("the access log is named %q", got)
	}
	if got := get[string](group, "UpdateReplacePolicy"); got != "Retain" {
		t.Errorf("its UpdateReplacePolicy is %q", got)
	}
}

func TestTheThrottleFilterReadsWhatTheGatewayLogs(t *testing.T) {
	template := load(t)
	settings := get[object](template, "Resources.Api.Properties.AccessLogSettings")
	var line map[string]string
	if err := json.Unmarshal([]byte(get[string](settings, "Format")), &line); err != nil {
		t.Fatal(err)
	}
	filter := get[object](template, "Resources.ThrottledFilter.Properties")
	if got := get[string](filter, "LogGroupName") + ".Arn"; got != get[string](settings, "DestinationArn") {
		t.Errorf("the filter reads %s", got)
	}
	if got := get[string](filter, "FilterPattern"); got != `{ $.status = "429" && $.lambdaStatus != "200" }` {
		t.Errorf("the pattern is %s", got)
	}
	if line["status"] != "$context.status" || line["lambdaStatus"] != "$context.integration.integrationStatus" {
		t.Errorf("the statuses are logged as %q and %q", line["status"], line["lambdaStatus"])
	}
	dimension := get[[]any](get[[]any](filter, "MetricTransformations")[0], "Dimensions")[0]
	if got := get[string](dimension, "Value"); got != "$.stack" || line["stack"] != "${AWS::StackName}" {
		t.Errorf("the dimension is %s, and the stack is logged as %q", got, line["stack"])
	}
}
