// Package telemetry writes one JSON log line for each request or event. The line also carries the
// metrics, so counting needs no API call. Fill in a [Line], and pass it to [Log.Write].
package telemetry

import (
	"context"
	"io"
	"log/slog"
	"os"
	"strings"

	"github.com/aws/aws-lambda-go/lambdacontext"

	"example.com/hookgate/internal/platform/env"
)

// maxValueLength limits a field, so that text from a request cannot flood the log.
const maxValueLength = 2048

// A Log writes lines. It is safe for concurrent use.
type Log struct {
	logger *slog.Logger
	stack  string
}

// New returns a Log whose metrics belong to the named stack.
func New(w io.Writer, stack string) *Log {
	return &Log{logger: slog.New(slog.NewJSONHandler(w, nil)), stack: stack}
}

// FromEnv returns a function's Log.
func FromEnv() *Log { return New(os.Stdout, env.String("STACK_NAME", "hookgate")) }

// A Line collects the fields, warnings and metrics of one log line. The zero value is ready to use.
type Line struct {
	level    slog.Level
	attrs    []slog.Attr
	warnings []string
	metrics  []Metric
}

// Set adds a field, unless value is empty.
func (l *Line) Set(name, value string) {
	if len(value) > maxValueLength {
		value = strings.ToValidUTF8(value[:maxValueLength], "") + "…"
	}
	if value != "" {
		l.attrs = append(l.attrs, slog.String(name, value))
	}
}

// SetInt adds a field.
func (l *Line) SetInt(name string, value int) { l.attrs = append(l.attrs, slog.Int(name, value)) }

// Warn records a problem that did not decide the outcome. It does nothing if err is nil.
func (l *Line) Warn(err error) {
	if err != nil {
		l.warnings = append(l.warnings, err.Error())
		l.Raise(slog.LevelWarn)
	}
}

// Raise raises the line's severity to at least level.
func (l *Line) Raise(level slog.Level) { l.level = max(l.level, level) }

// Count adds one to a metric.
func (l *Line) Count(m Metric) { l.metrics = append(l.metrics, m) }

// Write logs the line. message names the kind of work, such as "delivery".
func (g *Log) Write(ctx context.Context, message string, l *Line) {
	l.Set("warning", strings.Join(l.warnings, "; "))
	if invocation, ok := lambdacontext.FromContext(ctx); ok {
		l.Set("requestId", invocation.AwsRequestID)
	}
	g.logger.LogAttrs(ctx, l.level, message, append(l.attrs, metricFields(g.stack, l.metrics)...)...)
}
