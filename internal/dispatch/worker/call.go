package worker

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"runtime/debug"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

var errNoReplier = fmt.Errorf(
	"%w: the worker has no Go function for replies: set Worker.Reply in its main", secretdoc.ErrMisconfigured)

func (w *Worker) callHandler(ctx context.Context, e event.Event) result {
	start := time.Now()
	err := catchPanic(func() error { return w.Handle(ctx, e) })
	return called(goHandler.Name, start, forward.Response{}, err)
}

// callReplier returns when ctx ends, even if the function is still running, since a sender waits.
func (w *Worker) callReplier(ctx context.Context, e event.Event) result {
	replier := w.Reply
	if replier == nil {
		return blocked(goReplier.Name, errNoReplier)
	}
	start := time.Now()
	returned := make(chan error, 1)
	var reply event.Reply
	go func() {
		returned <- catchPanic(func() (err error) {
			reply, err = replier(ctx, e)
			return err
		})
	}()

	select {
	case err := <-returned:
		if err == nil {
			response, err := forward.CheckReply(reply)
			return called(goReplier.Name, start, response, err)
		}
		if ctx.Err() == nil { // An error after the deadline is reported as a timeout.
			return called(goReplier.Name, start, forward.Response{}, err)
		}
	case <-ctx.Done():
	}
	waited := time.Since(start).Round(100 * time.Millisecond)
	err := fmt.Errorf("%w: reply did not return within %s", forward.ErrTimeout, waited)
	return called(goReplier.Name, start, forward.Response{}, err)
}

// catchPanic runs the user's code, and returns a panic as an error with its stack. The error has
// the panic's value only for a runtime error, since any other value could quote the body.
func catchPanic(run func() error) (err error) {
	defer func() {
		switch value := recover().(type) {
		case nil:
		case runtime.Error:
			err = fmt.Errorf("the handler panicked: %w\n%s", value, debug.Stack())
		default:
			err = fmt.Errorf("the handler panicked with a %T\n%s", value, debug.Stack())
		}
	}()
	return run()
}

func (w *Worker) callApp(ctx context.Context, j *job, d *destinations.Destination, e event.Event) result {
	m := forward.NewMessage(j.keys, e)
	m.Attempt = attemptNumber(j.message)
	post := w.Client.Post
	if j.senderWaits {
		post = w.Client.PostForReply
	}
	start := time.Now()
	response, err := post(ctx, d, m, d.Timeout)

	r := called(d.Name, start, response, err)
	if d.ConfigErr != nil { // The client does not call a misconfigured destination.
		r.Outcome = history.Blocked
	}
	if !j.senderWaits { // serveReply logs its own line.
		w.logCall(ctx, m, r)
	}
	return r
}

// logCall logs only the status of an app's response, since its body may quote the event.
func (w *Worker) logCall(ctx context.Context, m forward.Message, r result) {
	var line telemetry.Line
	line.Set("source", m.Source)
	line.Set("id", m.ID)
	line.Set("destination", r.Destination)
	line.SetInt("attempt", m.Attempt)
	line.SetInt("ms", int(r.Attempt.Milliseconds))
	if r.Attempt.Status != 0 {
		line.SetInt("status", r.Attempt.Status)
	}
	if r.err == nil {
		line.Set("outcome", "delivered")
	} else {
		line.Set("outcome", "undelivered")
		line.Set("check", r.err.Error())
		line.Raise(slog.LevelWarn)
		line.Count(telemetry.ForwardFailed)
	}
	w.Log.Write(ctx, "forward", &line)
}
