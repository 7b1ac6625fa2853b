package local

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/hookgate/internal/platform/printable"
)

// A LogEntry is a line that a function printed.
type LogEntry struct {
	Function string
	Process  *os.Process
	Line     string

	fields map[string]any // nil unless the line is JSON
}

// ParseLogEntry returns the entry for a line, which need not be JSON.
func ParseLogEntry(function string, process *os.Process, line string) LogEntry {
	e := LogEntry{Function: function, Process: process, Line: line}
	decoder := json.NewDecoder(strings.NewReader(line))
	decoder.UseNumber()
	_ = decoder.Decode(&e.fields) // a handler may print lines that are not JSON
	return e
}

// Field returns a field of a JSON line, or "" if there is no such field.
func (e LogEntry) Field(name string) string {
	if value, ok := e.fields[name]; ok {
		return fmt.Sprint(value)
	}
	return ""
}

// String formats the entry for a terminal: one line, followed by the stack trace of any panic.
func (e LogEntry) String() string {
	words := []string{fmt.Sprintf("%-12s", e.Function)}
	add := func(format, field string) {
		if e.Field(field) != "" {
			words = append(words, fmt.Sprintf(format, e.Field(field)))
		}
	}
	switch {
	case e.Field("outcome") != "":
		add("%s", "status")
		add("%s", "outcome")
		add("%s", "reason")
		add("source=%s", "source")
		add("id=%s", "id")
		add("key=%s", "key")
		add("to=%s", "destination")
		add("attempt=%s", "attempt")
		add("%sms", "ms")
		add("(%s)", "check")
		add("(%s)", "warning")
	case e.Field("msg") != "":
		add("%s", "msg")
		for _, name := range slices.Sorted(maps.Keys(e.fields)) {
			if name != "msg" && name != "time" && name != "level" {
				words = append(words, name+"="+e.Field(name))
			}
		}
	default:
		words = append(words, e.Line)
	}
	text := strings.Join(words, " ")
	summary, trace, _ := strings.Cut(text, "\ngoroutine ")
	// The frames before "panic(" belong to the code that recovered, and are left out.
	if _, frames, ok := strings.Cut(trace, "\npanic("); ok {
		indent := strings.NewReplacer("\n", "\n      ", "\t", "    ")
		return printable.Line(summary) + printable.Lines(indent.Replace("\npanic("+frames))
	}
	return printable.Line(text)
}

const (
	maxBufferedEntries = 1000
	awaitTimeout       = 30 * time.Second
)

// A LogBuffer buffers the latest log entries, so that a test or the tour can wait for one.
// The zero value is ready for use.
type LogBuffer struct {
	mu      sync.Mutex
	entries []LogEntry
}

// Add appends e, and drops the oldest entry if the buffer is full.
func (b *LogBuffer) Add(e LogEntry) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.entries = append(b.entries[max(0, len(b.entries)-maxBufferedEntries):], e)
}

// Await waits for an entry with that "msg" field, such as "delivery" or "event", and that event id.
// An empty id matches any event. Await removes and returns the oldest match.
func (b *LogBuffer) Await(ctx context.Context, msg, id string) (LogEntry, error) {
	ctx, cancel := context.WithTimeout(ctx, awaitTimeout)
	defer cancel()
	for ctx.Err() == nil {
		if e, ok := b.take(msg, id); ok {
			return e, nil
		}
		time.Sleep(5 * time.Millisecond)
	}
	return LogEntry{}, fmt.Errorf("wait for the log line of the %s %s: %w", msg, id, ctx.Err())
}

func (b *LogBuffer) take(msg, id string) (LogEntry, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for i, e := range b.entries {
		if e.Field("msg") == msg && (id == "" || e.Field("id") == id) {
			b.entries = slices.Delete(b.entries, i, i+1)
			return e, true
		}
	}
	return LogEntry{}, false
}
