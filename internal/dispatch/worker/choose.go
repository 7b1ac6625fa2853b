package worker

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

// The worker treats the user's two Go functions as destinations.
var (
	goHandler = &destinations.Destination{Name: ""}
	goReplier = &destinations.Destination{Name: history.GoReply}
)

var (
	errNoDestination = errors.New(`no destination names this source: add one with "hookgate forward add"`)
	errStaleDocument = errors.New(
		"the destinations document cannot be re-read, and the copy at hand may be out of date")
	errNotForwarding = fmt.Errorf(
		"%w: the event is for a destination, and Delivery is not http", secretdoc.ErrMisconfigured)
)

// chooseDestinations returns the destinations that a job is for, and a result for each destination
// that the event's type excludes. It uses the cached document, unless that could lose the event.
func (w *Worker) chooseDestinations(
	ctx context.Context, j *job,
) (chosen destinations.List, excluded []result, err error) {
	switch {
	case w.Destinations == nil:
		d, err := chooseGoFunction(j.envelope)
		return destinations.List{d}, nil, err
	case j.envelope.Destination != "":
		d, err := w.handedOverDestination(ctx, j)
		return destinations.List{d}, nil, err
	case !j.isFirstAttempt():
		// Retries, replays and redrives often follow a change to the destinations.
		return j.matchDestinations(w.readCurrentDocument(ctx, j))
	}

	chosen, excluded, err = j.matchDestinations(w.Destinations.Get(ctx))
	cannotBeCalled := func(d *destinations.Destination) bool {
		return d.ConfigErr != nil || d.Spec.Paused && j.isReplier(d)
	}
	mayBeOutdated := len(chosen) == 0 || slices.ContainsFunc(chosen, cannotBeCalled)
	if mayBeOutdated && w.Destinations.Reread(ctx) { // Reread is rate-limited, so the recursion ends.
		return w.chooseDestinations(ctx, j)
	}
	return chosen, excluded, err
}

// readCurrentDocument returns the destinations document as it was read during this invocation. If
// that read fails, it returns the cached document and sets j.staleDocument.
func (w *Worker) readCurrentDocument(ctx context.Context, j *job) (*destinations.List, error) {
	all, isCurrent, err := w.Destinations.GetReadAfter(ctx, j.deadlines.invokedAt)
	j.staleDocument = err == nil && !isCurrent
	return all, err
}

// chooseGoFunction returns the function that gets the event when Delivery is not http.
func chooseGoFunction(e event.Envelope) (*destinations.Destination, error) {
	switch {
	case e.Destination != "", e.Reply != nil && e.Reply.Destination != "":
		return nil, errNotForwarding
	case e.Reply != nil:
		return goReplier, nil
	}
	return goHandler, nil
}

// handedOverDestination returns the destination that a message was handed over to. It reads the
// document again if the cached one could delay or drop the message.
func (w *Worker) handedOverDestination(ctx context.Context, j *job) (*destinations.Destination, error) {
	name := j.envelope.Destination
	fromInbox := w.Queue.isFromInbox(j.message)
	all, err := w.Destinations.Get(ctx)
	if err != nil {
		return nil, err
	}
	d := all.Named(name)
	cannotBeCalled := d == nil || d.ConfigErr != nil || d.Spec.Paused
	// Since the first attempt, the destination's queue or its expressions may have been changed.
	if cannotBeCalled || !j.isFirstAttempt() && (fromInbox || d.HasExpressions()) {
		all, err = w.readCurrentDocument(ctx, j)
		if err != nil {
			return nil, err
		}
		d = all.Named(name)
	}

	switch {
	case d == nil && j.staleDocument:
		return nil, errStaleDocument
	case d == nil:
		err := fmt.Errorf("there is no destination %s: add it again, and redrive", secretdoc.Quote(name))
		return nil, event.Permanent(err)
	case d.Spec.MaxAttempts != nil && !fromInbox:
		j.maxAttempts = *d.Spec.MaxAttempts
	}
	return d, nil
}

// matchDestinations chooses from the result of reading the document, by source and type.
func (j *job) matchDestinations(
	document *destinations.List, readErr error,
) (chosen destinations.List, excluded []result, err error) {
	if j.envelope.Reply != nil && errors.Is(readErr, destinations.ErrBlank) {
		document = &destinations.List{} // A reply from the Go function needs no destination.
	} else if readErr != nil {
		return nil, nil, readErr
	}
	candidates := slices.DeleteFunc(document.ForSource(j.envelope.Source), j.isReplier)
	eventType, err := j.typeFor(candidates)
	if err != nil {
		return nil, nil, err
	}
	chosen = candidates.ForType(eventType)
	if j.envelope.Reply != nil {
		chosen = append(chosen, findReplier(*document, j.envelope.Reply.Destination))
	}
	j.matching = chosen.Names()

	if j.envelope.ReplayTo != "" {
		d := document.Named(j.envelope.ReplayTo)
		if d == nil {
			name := secretdoc.Quote(j.envelope.ReplayTo)
			return nil, nil, fmt.Errorf("the replay is for %s, and there is no such destination", name)
		}
		return destinations.List{d}, nil, nil
	}
	if len(candidates) == 0 && len(chosen) == 0 {
		return nil, nil, errNoDestination
	}
	for _, d := range candidates {
		if !slices.Contains(chosen, d) {
			excluded = append(excluded, leftOut(d.Name, "its types leave this event's type out"))
		}
	}
	return chosen, excluded, nil
}

// findReplier returns the destination that replies, whatever its sources and types. If it does not
// exist, findReplier returns a misconfigured destination of that name.
func findReplier(all destinations.List, name string) *destinations.Destination {
	if name == "" {
		return goReplier
	}
	d := all.Named(name)
	if d == nil {
		err := fmt.Errorf("%w: the source's reply comes from %s, and there is no such destination",
			secretdoc.ErrMisconfigured, secretdoc.Quote(name))
		return &destinations.Destination{Name: name, ConfigErr: err}
	}
	return d
}

// typeFor returns the event's type. An old envelope has the type only in its body, which is loaded
// only if one of the candidates filters by type.
func (j *job) typeFor(candidates destinations.List) (string, error) {
	needed := slices.ContainsFunc(candidates, func(d *destinations.Destination) bool { return d.Spec.Types != nil })
	if !needed || j.envelope.Type != "" || j.envelope.DedupeKey != "" {
		return j.envelope.Type, nil
	}
	e, err := j.loadEvent()
	return e.Type, err
}
