// Package tour is the demonstration in "make run" and "make demo": it sends six example requests
// to a local stack, and checks each result. Start at [Run].
package tour

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/operator/sender"
)

const jobBody = `{"image": 7}`

type tour struct {
	jobs, orders sender.Sender
	logs         *local.LogBuffer
	unexpected   error // the first outcome that differs from the example handler's
}

// Run runs the tour on a stack that has the sources of [AddSources] and whose log goes to logs.
// It stops at the first step that fails. An unexpected outcome of the handler is returned only at
// the end, because the user may have replaced the example handler.
func Run(ctx context.Context, stack *local.Stack, logs *local.LogBuffer, out io.Writer) (err error) {
	t := tour{logs: logs}
	if t.jobs, err = stack.Sender(ctx, "jobs"); err != nil {
		return err
	}
	if t.orders, err = stack.Sender(ctx, "orders"); err != nil {
		return err
	}
	sendJob := func(wantOutcome string) func(context.Context) error {
		return func(ctx context.Context) error { return t.deliver(ctx, t.jobs, "msg_1", jobBody, wantOutcome) }
	}
	for i, step := range []struct {
		title string
		run   func(context.Context) error
	}{
		{"QStash delivers a job.", sendJob("handled")},
		{"QStash sends the same job again. The handler does not run a second time.", sendJob("duplicate")},
		{"QStash signs a job with its next signing key, as it does after a key rotation.", t.sendWithNextKey},
		{"Sensedia asks for a short-lived access token.", t.fetchToken},
		{"Sensedia delivers an order with that token.", t.sendOrder},
		{"Someone changes a body after it was signed. The request is refused.", t.sendTampered},
	} {
		fmt.Fprintf(out, "\n%d. %s\n", i+1, step.title)
		if err := step.run(ctx); err != nil {
			return fmt.Errorf("step %d of the tour: %w", i+1, err)
		}
	}
	return t.unexpected
}

func (t *tour) sendWithNextKey(ctx context.Context) error {
	rotated := t.jobs
	rotated.Key = rotated.Source.Spec.Keys.Get("next")
	return t.deliver(ctx, rotated, "msg_2", jobBody, "handled")
}

func (t *tour) fetchToken(ctx context.Context) (err error) {
	if t.orders.Token, err = t.orders.FetchToken(ctx); err != nil {
		return err
	}
	_, err = t.logs.Await(ctx, "token", "")
	return err
}

func (t *tour) sendOrder(ctx context.Context) error {
	return t.deliver(ctx, t.orders, "tx_1", `{"order": 7}`, "handled")
}

func (t *tour) sendTampered(ctx context.Context) error {
	r, err := t.jobs.Request(ctx, sender.Delivery{Body: []byte(jobBody)})
	if err != nil {
		return err
	}
	r.Body = io.NopCloser(strings.NewReader(strings.Replace(jobBody, "7", "8", 1)))
	response, err := sender.Do(r)
	if err != nil {
		return err
	}
	if response.Status != http.StatusUnauthorized || !strings.Contains(response.Body, "body_mismatch") {
		return fmt.Errorf("expected the response 401 body_mismatch, but got %s", response)
	}
	_, err = t.logs.Await(ctx, "delivery", "")
	return err
}

// deliver sends an event, and waits for the receiver and the worker to log it.
func (t *tour) deliver(ctx context.Context, from sender.Sender, id, body, wantOutcome string) error {
	response, err := from.Send(ctx, sender.Delivery{ID: id, Body: []byte(body)})
	if err != nil {
		return err
	}
	if !response.OK() {
		return fmt.Errorf("expected the response 200, but got %s", response)
	}
	if _, err := t.logs.Await(ctx, "delivery", id); err != nil {
		return err
	}
	if t.unexpected != nil {
		return nil
	}
	entry, _ := t.logs.Await(ctx, "event", id) // the entry is empty if the handler exited
	outcome := cmp.Or(entry.Field("outcome"), "not finished")
	if outcome != wantOutcome {
		t.unexpected = fmt.Errorf("the outcome of %s is %q, but with the original functions/worker/handler.go it is %q\n"+
			`The tour sends the example's bodies. To test your own handler, use "make run" and "hookgate send --local"`,
			id, outcome, wantOutcome)
	}
	return ctx.Err()
}
