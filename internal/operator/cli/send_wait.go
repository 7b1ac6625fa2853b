package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/search"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/verify"
)

const (
	// outcomeTimeout is how long "send --wait" waits for the worker.
	outcomeTimeout = time.Minute
	// failedReplyTimeout is how long to look for the record of a failed reply. The timeout is short
	// because a request that the receiver refused never gets a record.
	failedReplyTimeout = 2 * time.Second
)

// deliverAndWait sends the request and waits for the worker. It returns an error unless the first
// attempt at each destination succeeds, or the event is a duplicate.
func deliverAndWait(ctx context.Context, s *stack.Stack, source *sources.Source, request *http.Request, verified verify.Result) error {
	if err := s.CheckRecording(); err != nil {
		return fmt.Errorf("--wait reads the history: %w", err)
	}
	id := verified.ID
	responseHasID := !verified.Quiet && source.Answer == nil && source.AllowsBody()
	if !responseHasID && id == "" {
		return errors.New("--wait needs an event with an id, since this source's answers have none")
	}
	expectation, err := prepareWait(ctx, s, source, id)
	if err != nil {
		return err
	}
	response, err := deliver(request)
	if err != nil {
		return err
	}
	if responseHasID {
		id = cmp.Or(response.EventID(), id)
	}
	return waitForOutcome(ctx, expectation, id)
}

// deliverForReplyAndWait calls deliverForReply. It then waits for the other destinations or, if the
// reply failed, looks up the reason in the history.
func deliverForReplyAndWait(ctx context.Context, s *stack.Stack, source *sources.Source, request *http.Request, id string) error {
	cannotWait := s.CheckRecording()
	if cannotWait == nil && id == "" {
		cannotWait = errors.New("the event has no id by which to find it in the history")
	}
	if cannotWait != nil {
		printNote("--wait waits only for the reply, and for no other destination: %v.", cannotWait)
		return deliverForReply(request)
	}
	expectation, err := prepareWait(ctx, s, source, id)
	if err != nil {
		return err
	}
	replyErr := deliverForReply(request)
	if replyErr == nil {
		printLine("")
		return waitForOutcome(ctx, expectation, id)
	}

	ctx, cancel := context.WithTimeout(ctx, failedReplyTimeout)
	defer cancel()
	outcome, _ := expectation.Await(ctx, id) // Without a record, replyErr is reported instead.
	if outcome.Record != nil && outcome.Cause() != "" {
		return failureError(outcome)
	}
	return replyErr
}

// prepareWait reads the event's history before it is sent, so that earlier attempts with the same id
// are not mistaken for this delivery's outcome.
func prepareWait(ctx context.Context, s *stack.Stack, source *sources.Source, id string) (search.Expectation, error) {
	historyTable, err := s.History()
	if err != nil {
		return search.Expectation{}, err
	}
	expectation, err := search.Expect(ctx, historyTable, source.Name, id)
	if err != nil || !s.Forwards() {
		return expectation, err
	}
	// If the destinations cannot be read, a paused destination is reported as a timeout instead.
	if document, err := apps.Load(ctx, s); err == nil {
		expectation.Destinations = document.List().ForSource(source.Name)
	}
	return expectation, nil
}

// waitForOutcome prints the event's status, or returns an error if it failed or is still waiting.
func waitForOutcome(ctx context.Context, expectation search.Expectation, id string) error {
	ctx, cancel := context.WithTimeout(ctx, outcomeTimeout)
	defer cancel()
	outcome, err := expectation.Await(ctx, id)
	timedOut := errors.Is(err, context.DeadlineExceeded)
	switch {
	case timedOut && outcome.Record != nil && len(outcome.WaitingAt()) > 0:
		return fmt.Errorf(`waiting: %s has not had the event within %s: see "hookgate forward list", and "hookgate events show %s" later`,
			strings.Join(outcome.WaitingAt(), ", "), outcomeTimeout, id)
	case timedOut:
		return fmt.Errorf(`the event is queued, and the worker has not recorded it within %s: try "hookgate events show %s" later`,
			outcomeTimeout, id)
	case err != nil:
		return err
	case outcome.IsDuplicate && len(outcome.Paused) == 0:
		printLine("duplicate: it was dropped, since the event is already %s", outcome.Status)
		return nil
	}

	var problems []error
	if outcome.Status.IsWorseThan(history.Waiting) {
		problems = append(problems, failureError(outcome))
	}
	for _, name := range outcome.Paused {
		const format = `waiting: %s is paused, and gets the event after "hookgate forward resume %[1]s"`
		problems = append(problems, fmt.Errorf(format, name))
	}
	if len(problems) == 0 {
		printLine("%s", outcome.Status)
	}
	return errors.Join(problems...)
}

func failureError(outcome search.Outcome) error {
	return fmt.Errorf("%s: %s", outcome.Status, printable.Line(outcome.Cause()))
}
