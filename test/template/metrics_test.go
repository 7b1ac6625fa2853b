package template

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"example.com/hookgate/internal/platform/telemetry"
)

// awsMetrics are metrics that AWS documents, each as "namespace name dimension".
var awsMetrics = map[string]bool{
	"AWS/ApiGateway 4xx ApiId":                                true,
	"AWS/SQS ApproximateNumberOfMessagesNotVisible QueueName": true,
	"AWS/ApiGateway 5xx ApiId":                                true,
	"AWS/ApiGateway Latency ApiId":                            true,
	"AWS/Lambda Duration FunctionName":                        true,
	"AWS/SQS NumberOfMessagesReceived QueueName":              true,
	"AWS/Lambda Errors FunctionName":                          true,
	"AWS/Lambda Throttles FunctionName":                       true,
	"AWS/SQS ApproximateAgeOfOldestMessage QueueName":         true,
	"AWS/SQS ApproximateNumberOfMessagesVisible QueueName":    true,
}

func TestEveryMetricThatIsWatchedIsEmitted(t *testing.T) {
	var code string
	for _, function := range functions {
		code += linkedSource(t, function)
	}
	ours := map[string]bool{}
	for _, constant := range captures(`(?:Count\(|FailureMetric: )telemetry\.(\w+)`, code) {
		name := captures(`\b`+constant+`\s+Metric = "(\w+)"`, code)[0]
		ours[telemetry.Namespace+" "+name+" "+telemetry.Dimension] = true
	}

	template := load(t)
	for _, filter := range ofType(template, "AWS::Logs::MetricFilter") {
		for _, m := range get[[]any](filter, "Properties.MetricTransformations") {
			ours[get[string](m, "MetricNamespace")+" "+get[string](m, "MetricName")+" "+get[string](get[[]any](m, "Dimensions")[0], "Key")] = true
		}
	}

	watched := watchedMetrics(t, template)
	for _, metric := range watched {
		if !ours[metric] && !awsMetrics[metric] {
			t.Errorf("nothing emits %s", metric)
		}
	}
	for metric := range ours {
		if !slices.Contains(watched, metric) {
			t.Errorf("%s is paid for, and nothing shows it", metric)
		}
	}
}

func watchedMetrics(t *testing.T, template object) (watched []string) {
	for _, alarm := range ofType(template, "AWS::CloudWatch::Alarm") {
		metrics := []any{get[any](alarm, "Properties")}
		for _, query := range get[[]any](alarm, "Properties.Metrics") {
			metrics = append(metrics, get[any](query, "MetricStat.Metric"))
		}
		for _, m := range metrics {
			if name := get[string](m, "MetricName"); name != "" {
				watched = append(watched, get[string](m, "Namespace")+" "+name+" "+get[string](get[[]any](m, "Dimensions")[0], "Name"))
			}
		}
	}
	var dashboard struct {
		Widgets []struct{ Properties struct{ Metrics [][]string } }
	}
	if err := json.Unmarshal([]byte(get[string](template, "Resources.Dashboard.Properties.DashboardBody")), &dashboard); err != nil {
		t.Fatalf("the dashboard: %v", err)
	}
	for _, widget := range dashboard.Widgets {
		for _, m := range widget.Properties.Metrics {
			watched = append(watched, strings.Join(m[:3], " "))
		}
	}
	return watched
}

func TestNoLogLevelDropsTheMetricsOrTheDurations(t *testing.T) {
	template := load(t)
	for _, setting := range []string{"ApplicationLogLevel", "SystemLogLevel"} {
		if level := get[string](template, "Globals.Function.LoggingConfig."+setting); level != "INFO" {
			t.Errorf("%s is %q", setting, level)
		}
	}
}
