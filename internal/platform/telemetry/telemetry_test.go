package telemetry

import (
	"regexp"
	"strings"
	"testing"
)

func TestALineCountsItsMetricsInTheEmbeddedMetricFormat(t *testing.T) {
	var line Line
	line.Set("source", "shop")
	line.Count(Refused)
	line.Count(SignedRefused)
	var out strings.Builder
	New(&out, "prod").Write(t.Context(), "delivery", &line)

	const want = `"msg":"delivery","source":"shop","Stack":"prod","Refused":1,"SignedRefused":1,` +
		`"_aws":{"Timestamp":MILLIS,"CloudWatchMetrics":[{"Namespace":"hookgate","Dimensions":[["Stack"]],` +
		`"Metrics":[{"Name":"Refused","Unit":"Count"},{"Name":"SignedRefused","Unit":"Count"}]}]}}` + "\n"
	got := regexp.MustCompile(`\d{13}`).ReplaceAllString(out.String(), "MILLIS")
	if !strings.HasSuffix(got, want) {
		t.Errorf("got %s, want it to end with %s", got, want)
	}
}
