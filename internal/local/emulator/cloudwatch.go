package emulator

import (
	"context"
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/fxamacker/cbor/v2"
)

const (
	maxLogLines      = 5000 // in each log group
	cborEpochTimeTag = 1
)

// filterTerm matches one `$.field = "value"` in a filter pattern. A line must match all terms:
// the emulator supports no operator but &&.
var filterTerm = regexp.MustCompile(`\$\.(\w+) = "([^"]*)"`)

// logs emulates just enough of CloudWatch Logs to read a function's latest lines.
type logs struct {
	mu      sync.Mutex
	byGroup map[string][]logEvent
}

type logEvent struct {
	Timestamp int64  `json:"timestamp"`
	Message   string `json:"message"`
}

// Log adds a line to a log group, as Lambda does for a function's output.
func (e *Emulator) Log(group, line string) {
	e.logs.mu.Lock()
	defer e.logs.mu.Unlock()
	events := e.logs.byGroup[group]
	e.logs.byGroup[group] = append(events[max(0, len(events)-maxLogLines):], logEvent{time.Now().UnixMilli(), line})
}

type filterInput struct {
	LogGroupName, FilterPattern string
	StartTime, EndTime          int64
	StartFromHead               *bool
}

// filter serves FilterLogEvents.
func (l *logs) filter(_ context.Context, in filterInput) (any, *apiError) {
	l.mu.Lock()
	defer l.mu.Unlock()
	terms := filterTerm.FindAllStringSubmatch(in.FilterPattern, -1)
	found := slices.DeleteFunc(slices.Clone(l.byGroup[in.LogGroupName]), func(e logEvent) bool {
		isInRange := e.Timestamp >= in.StartTime && (in.EndTime <= 0 || e.Timestamp <= in.EndTime)
		var fields map[string]any
		if !isInRange || json.Unmarshal([]byte(e.Message), &fields) != nil {
			return true
		}
		return slices.ContainsFunc(terms, func(term []string) bool { return fields[term[1]] != term[2] })
	})
	if in.StartFromHead != nil && !*in.StartFromHead {
		slices.Reverse(found)
	}
	return map[string]any{"events": found}, nil
}

type metricQuery struct {
	ID         string `cbor:"Id"`
	MetricStat struct {
		Metric struct {
			MetricName string
			Dimensions []struct{ Name, Value string }
		}
	}
}

// getMetricData serves GetMetricData. The only metric is the age of a queue's oldest message, and
// the only data point is the current value.
func (e *Emulator) getMetricData(w http.ResponseWriter, r *http.Request) {
	var in struct{ MetricDataQueries []metricQuery }
	if err := cbor.Unmarshal(PeekBody(r), &in); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	results := []map[string]any{}
	for _, query := range in.MetricDataQueries {
		result := map[string]any{"Id": query.ID, "StatusCode": "Complete"}
		metric := query.MetricStat.Metric
		if metric.MetricName == "ApproximateAgeOfOldestMessage" && len(metric.Dimensions) == 1 {
			age := e.messages.oldestAge(metric.Dimensions[0].Value)
			result["Values"] = []float64{age.Truncate(time.Second).Seconds()}
			result["Timestamps"] = []cbor.Tag{{Number: cborEpochTimeTag, Content: float64(time.Now().Unix())}}
		}
		results = append(results, result)
	}
	w.Header().Set("Smithy-Protocol", "rpc-v2-cbor")
	w.Header().Set("Content-Type", "application/cbor")
	// A write error means that the client disconnected.
	_ = cbor.NewEncoder(w).Encode(map[string]any{"MetricDataResults": results})
}
