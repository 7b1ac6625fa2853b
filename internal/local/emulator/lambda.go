package emulator

import (
	"net/http"
	"path"
)

// A Function handles one Lambda invocation. An error means that the function ran and failed.
// As on Lambda, the function keeps running when its caller disconnects.
type Function func(payload []byte) ([]byte, error)

// SetFunction makes Lambda's Invoke call f for that ARN.
func (e *Emulator) SetFunction(arn string, f Function) { e.functions.Store(arn, f) }

// invokeFunction serves Lambda's Invoke. A call for an unknown function goes to kumo.
func (e *Emulator) invokeFunction(w http.ResponseWriter, r *http.Request) {
	arn := path.Base(path.Dir(r.URL.Path)) // the path is /2015-03-31/functions/ARN/invocations
	function, ok := e.functions.Load(arn)
	if !ok {
		e.kumo.ServeHTTP(w, r)
		return
	}
	response, err := function.(Function)(PeekBody(r))
	if err != nil {
		w.Header().Set("X-Amz-Function-Error", "Unhandled")
		writeJSON(w, http.StatusOK, map[string]string{"errorMessage": err.Error()})
		return
	}
	_, _ = w.Write(response) // a write error means that the client disconnected
}

// A Trigger is a Lambda event source mapping: it passes a queue's messages to a function.
type Trigger struct {
	QueueARN, QueueURL, Function string
	Enabled                      bool
	BatchSize                    int
	Concurrency                  int // 0 means no limit
}

// WatchTriggers calls onChange with the triggers of all stacks, now and after each change of a
// stack. The CloudFormation call that made the change waits for onChange to return.
func (e *Emulator) WatchTriggers(onChange func([]Trigger)) {
	e.stacks.mu.Lock()
	defer e.stacks.mu.Unlock()
	e.stacks.onChange = onChange
	onChange(e.stacks.triggers())
}

func (s *stacks) triggers() (all []Trigger) {
	for _, stack := range s.byName {
		all = append(all, stack.template.triggers...)
	}
	return all
}

// listTriggers serves Lambda's ListEventSourceMappings.
func (s *stacks) listTriggers(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	queueARN := r.URL.Query().Get("EventSourceArn")
	mappings := []map[string]any{}
	for _, t := range s.triggers() {
		if queueARN != "" && queueARN != t.QueueARN {
			continue
		}
		mapping := map[string]any{
			"UUID": path.Base(t.QueueURL), "EventSourceArn": t.QueueARN, "FunctionArn": t.Function,
			"State": "Disabled", "BatchSize": t.BatchSize, "FunctionResponseTypes": []string{"ReportBatchItemFailures"},
		}
		if t.Enabled {
			mapping["State"] = "Enabled"
		}
		if t.Concurrency > 0 {
			mapping["ScalingConfig"] = map[string]int{"MaximumConcurrency": t.Concurrency}
		}
		mappings = append(mappings, mapping)
	}
	writeJSON(w, http.StatusOK, map[string]any{"EventSourceMappings": mappings})
}
