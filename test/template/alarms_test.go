package template

import (
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

const inFlightLimit = 120_000 // SQS's quota for a standard queue

// oldMessageAlarmFires evaluates the alarm's expression for one period of the queue's metrics.
func oldMessageAlarmFires(t *testing.T, age, visible, received int) bool {
	t.Helper()
	values := map[string]int{"ApproximateAgeOfOldestMessage": age, "ApproximateNumberOfMessagesVisible": visible, "NumberOfMessagesReceived": received}
	alarm := get[object](load(t), "Resources.OldMessageAlarm.Properties")
	queries := get[[]any](alarm, "Metrics")
	expression := strings.ReplaceAll(get[string](queries[0], "Expression"), " OR ", " || ")
	for _, query := range queries[1:] {
		expression = strings.ReplaceAll(expression, get[string](query, "Id"), strconv.Itoa(values[get[string](query, "MetricStat.Metric.MetricName")]))
	}
	parts := regexp.MustCompile(`^IF\((.*), (\d+), 0\)$`).FindStringSubmatch(expression)
	if parts == nil {
		t.Fatalf("cannot evaluate %s", expression)
	}
	result, err := types.Eval(token.NewFileSet(), nil, token.NoPos, fmt.Sprintf("(%s) && %s >= %d", parts[1], parts[2], get[int](alarm, "Threshold")))
	if err != nil {
		t.Fatal(err)
	}
	return constant.BoolVal(result.Value)
}

func TestOldMessageAlarmTellsABacklogFromARetryAfter(t *testing.T) {
	const hour = 3600
	for name, test := range map[string]struct {
		age, visible, received int
		fires                  bool
	}{
		"one Retry-After, on an idle queue": {hour, 0, 0, false},
		"two in a row, on a busy queue":     {2*hour + 60, 20, 30_000, false},
		"a burst that is still young":       {600, 50_000, 3_000, false},
		"no consumer":                       {hour / 2, 1, 0, true},
		"a consumer that cannot keep up":    {hour / 2, 18_000, 3_000, true},
		"older than retries explain":        {3 * hour, 20, 30_000, true},
	} {
		if got := oldMessageAlarmFires(t, test.age, test.visible, test.received); got != test.fires {
			t.Errorf("%s: fires is %t", name, got)
		}
	}
}

func TestInFlightAlarmLeavesTimeToAct(t *testing.T) {
	template := load(t)
	threshold := get[int](template, "Resources.InFlightAlarm.Properties.Threshold")
	busiest := get[int](template, "Parameters.WorkerConcurrency.MaxValue") * get[int](template, "Resources.Worker.Properties.Events.Messages.Properties.BatchSize")
	if busiest == 0 || threshold <= busiest || threshold > inFlightLimit/5 {
		t.Errorf("the threshold is %d: healthy workers hold up to %d, and the limit is %d", threshold, busiest, inFlightLimit)
	}
}

func TestTheDocsGiveTheRatesThatReachTheLimitInFlight(t *testing.T) {
	docs := read(t, "docs/reference/events.md")
	for _, attempts := range []int{5, 10, 32, 100, 200} {
		var seconds float64
		wait := 30.0
		for range attempts {
			seconds += min(wait*1.1, 3600*0.9) // the mean wait, with its jitter
			wait *= 2
		}
		rate, _ := strconv.ParseFloat(fmt.Sprintf("%.2g", inFlightLimit/seconds), 64)
		row := fmt.Sprintf(`(?m)^\| %d \| [^|]+ \| %g \|`, attempts, rate)
		if !regexp.MustCompile(row).MatchString(docs) {
			t.Errorf("docs/reference/events.md lacks the rate %g for %d attempts", rate, attempts)
		}
	}
}
