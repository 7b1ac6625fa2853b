package search

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"

	"github.com/aws/smithy-go"
	"golang.org/x/sync/errgroup"

	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/internal/store/history"
)

func (f Filter) needsRecord(s history.Summary) bool {
	return f.Text != "" || f.Destination != "" || f.needsStatuses(s)
}

// keepMatching returns the events that match the filter, in order. It reads their records
// concurrently, and skips a damaged or missing one with a warning.
func (s Search) keepMatching(ctx context.Context, events ...history.Summary) (found []history.Summary, err error) {
	matches, errs := make([]bool, len(events)), make([]error, len(events))
	var group errgroup.Group
	for i := range events {
		group.Go(func() error {
			matches[i], errs[i] = s.match(ctx, &events[i])
			if ctx.Err() != nil || isRequestFailure(errs[i]) {
				return errs[i]
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for i, summary := range events {
		if errs[i] != nil {
			s.Warn(fmt.Errorf("%s was not searched: %w", printable.Line(summary.ID), errs[i]))
		} else if matches[i] {
			found = append(found, summary)
		}
	}
	return found, nil
}

// match reports whether an event matches, and reads its record only if that is needed. If the filter
// has a Destination, match sets the summary's status to the status at that destination.
func (s Search) match(ctx context.Context, summary *history.Summary) (bool, error) {
	if !s.matchesSummary(*summary) {
		return false, nil
	}
	if s.Destination != "" || s.needsStatuses(*summary) {
		record, err := s.History.OpenWithoutEnvelope(ctx, *summary)
		if record == nil || !s.matchesStatus(record) {
			return false, err
		}
		if s.Destination != "" {
			summary.Status = record.StatusAt(s.Destination)
		}
	}
	if s.Text == "" {
		return true, nil
	}
	record, err := s.History.Open(ctx, *summary)
	if record == nil {
		return false, err
	}
	if strings.Contains(strings.ToLower(record.Envelope.ID), strings.ToLower(s.Text)) {
		return true, nil
	}
	e, err := s.Open(ctx, record.Envelope)
	return err == nil && bodyContains(e, s.Text), err
}

func (f Filter) matchesStatus(record *history.Record) bool {
	if f.Destination == "" {
		return len(record.WaitingAt()) > 0
	}
	status := record.StatusAt(f.Destination)
	if f.Status == "" {
		return status != "" && status != history.Filtered
	}
	return status == f.Status
}

// isRequestFailure reports whether err is a failed call to AWS, as opposed to damaged or missing data.
func isRequestFailure(err error) bool {
	_, fromAWS := errors.AsType[*smithy.OperationError](err)
	_, fromNetwork := errors.AsType[net.Error](err)
	return fromAWS || fromNetwork || errors.Is(err, io.ErrUnexpectedEOF)
}
