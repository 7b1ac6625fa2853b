package telemetry

import (
	"log/slog"
	"time"
)

// A Metric is a counter in CloudWatch. Each one has a monthly cost, so there are few, and their only
// dimension is the stack. To break one down by source or reason, query the log.
type Metric string

// The metrics.
const (
	Accepted      Metric = "Accepted"      // an event was queued, or its reply was a 2xx
	Refused       Metric = "Refused"       // a request got a 4xx
	SignedRefused Metric = "SignedRefused" // a request got a 4xx, although its signature matched a key
	NextKeyUsed   Metric = "NextKeyUsed"   // the sender has rolled its keys, and ours need syncing
	Misconfigured Metric = "Misconfigured" // a request was for a misconfigured source
	StaleSources  Metric = "StaleSources"  // the sources or the destinations could not be re-read
	TokensIssued  Metric = "TokensIssued"  // a dynamic token was issued
	TokenFailed   Metric = "TokenFailed"   // a token request failed: it was signed, or we had an outage
	Handled       Metric = "Handled"       // the handler succeeded, or every destination did
	Duplicate     Metric = "Duplicate"     // a duplicate, or a request with a reused nonce, was dropped
	Failed        Metric = "Failed"        // an attempt to handle an event failed
	Stuck         Metric = "Stuck"         // an event failed again after several attempts
	Filtered      Metric = "Filtered"      // no destination wanted an event
	ForwardFailed Metric = "ForwardFailed" // an attempt to call a destination failed
	ReplyFailed   Metric = "ReplyFailed"   // a sender that waited for a reply got no 2xx
	Unrecorded    Metric = "Unrecorded"    // an event's outcome could not be written to the history
)

// Namespace and Dimension locate the metrics in CloudWatch.
const (
	Namespace = "hookgate"
	Dimension = "Stack"
)

// metricFields returns the log fields that count the metrics, in CloudWatch's embedded metric format.
func metricFields(stack string, metrics []Metric) []slog.Attr {
	if len(metrics) == 0 {
		return nil
	}
	type definition struct {
		Name Metric
		Unit string
	}
	type directive struct {
		Namespace  string
		Dimensions [][]string
		Metrics    []definition
	}

	d := directive{Namespace: Namespace, Dimensions: [][]string{{Dimension}}}
	attrs := []slog.Attr{slog.String(Dimension, stack)}
	for _, m := range metrics {
		d.Metrics = append(d.Metrics, definition{m, "Count"})
		attrs = append(attrs, slog.Int(string(m), 1))
	}
	return append(attrs, slog.Group("_aws", "Timestamp", time.Now().UnixMilli(), "CloudWatchMetrics", []directive{d}))
}
