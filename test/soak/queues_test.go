//go:build soak

package soak

import (
	"context"
	"strconv"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local"
	operator "example.com/hookgate/internal/operator/apps"
)

// In each cycle of 500 events, one destination is paused from event 200 to event 400.
const pauseCycle, pauseAt, resumeAt = 500, 200, 400

// addWithQueues adds the destinations as the CLI does. The first has a rate limit and gets
// batches of one. The second gets batches of ten.
func addWithQueues(t *testing.T, stack *local.Stack, specs map[string]destinations.Spec) {
	for i, name := range appNames {
		spec := specs[name]
		if i == 0 {
			spec.Concurrency, spec.Rate = new(12), "500/s"
		}
		if err := operator.Add(t.Context(), stack.OperatorView(), name, spec, nil, nil); err != nil {
			t.Fatal(err)
		}
	}
}

// A pauseState says which destination is paused, if any, and from which event on.
type pauseState struct {
	name string
	from int
}

// mustWait reports whether the pause applies to an event. Earlier events may already have been in
// progress when the pause began.
func (p pauseState) mustWait(name, id string) bool {
	number, err := strconv.Atoi(strings.TrimPrefix(id, "event-"))
	return name == p.name && err == nil && number >= p.from
}

func (a *apps) swapPause(next pauseState) (old pauseState) {
	a.mu.Lock()
	defer a.mu.Unlock()
	old = a.pause
	a.pause = next
	return old
}

// pauseOrResume is called between two events, with the number of events sent so far.
func (a *apps) pauseOrResume(ctx context.Context, stack *local.Stack, sent int) error {
	if a.checker.mode != fromQueues {
		return nil
	}
	switch sent % pauseCycle {
	case pauseAt:
		name := appNames[sent/pauseCycle%len(appNames)]
		a.checker.count("pauses")
		a.swapPause(pauseState{name, sent})
		return operator.Pause(ctx, stack.OperatorView(), name, nil)
	case resumeAt:
		return a.resume(ctx, stack)
	}
	return nil
}

func (a *apps) resume(ctx context.Context, stack *local.Stack) error {
	old := a.swapPause(pauseState{})
	if old.name != "" {
		return operator.Resume(ctx, stack.OperatorView(), old.name, nil)
	}
	return nil
}

// runningQueues returns the URLs of the destinations' queues, except one that is paused.
func (a *apps) runningQueues(stack *local.Stack) (urls []string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	baseURL := strings.TrimSuffix(stack.Outputs.QueueURL, destinations.QueueName(stack.Outputs.QueueURL))
	for _, name := range appNames {
		if a.checker.mode == fromQueues && name != a.pause.name {
			urls = append(urls, baseURL+stack.Outputs.QueuePrefix+name)
		}
	}
	return urls
}
