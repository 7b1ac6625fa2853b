package history

import (
	"cmp"
	"slices"
	"time"
)

// maxReplays is how many replays' runs a record keeps for each destination.
const maxReplays = 10

// add merges a report into the record. Reports can arrive late and in any order, so a success is
// never undone, and otherwise the result with the later time wins.
func (r *Record) add(report Report, now time.Time) {
	if r.Runs == nil && r.Status != "" {
		r.createRunsForOldRecord()
	}
	r.LegacyStatus = ""
	r.countDuplicate(report)
	r.updateRuns(report)

	for _, result := range report.Results {
		if result.Attempt != nil {
			attempt := *result.Attempt
			attempt.Destination = result.Destination
			attempt.Replay = report.Envelope.Replay
			attempt.SenderWaited = report.SenderWaited
			r.Attempts = append(r.Attempts, attempt)
		}
	}
	slices.SortStableFunc(r.Attempts, func(a, b Attempt) int { return a.At.Compare(b.At) })
	r.Attempts = r.Attempts[max(len(r.Attempts)-maxAttempts, 0):]

	finishedAt := toMillis(report.finishedAt())
	r.DecidedAt = later(r.DecidedAt, finishedAt)
	if report.ranOriginal() {
		r.RanAt = later(r.RanAt, finishedAt)
	}
	r.Type = cmp.Or(r.Type, report.Envelope.Type)
	r.updateStatus(now)
}

// updateStatus sets the event's status to the worst of its destinations' statuses. ChangedAt always
// increases, even if this worker's clock is behind, because a [Follower] detects changes by it.
func (r *Record) updateStatus(now time.Time) {
	status := Filtered
	for _, run := range currentRuns(r.Runs) {
		if run.Status.IsWorseThan(status) {
			status = run.Status
		}
	}
	if r.Status != "" && r.Status != status {
		r.ChangedAt = later(now, r.ChangedAt.Add(time.Millisecond))
	}
	r.Status = status
}

// countDuplicate counts the report's message if it was dropped as a duplicate. A duplicate that was
// handed over to several destinations, and dropped at each, counts once.
func (r *Record) countDuplicate(report Report) {
	e := report.Envelope
	if report.Has(Delivered, Rejected, Blocked, Deferred, HandedOver) {
		return
	}
	filteredBefore := slices.ContainsFunc(r.Runs, func(run Run) bool {
		sameDestination := e.Destination == "" || e.Destination == run.Destination
		return sameDestination && run.Replay == e.Replay && run.Status == Filtered
	})
	if !filteredBefore && !report.Has(Duplicate, EventDone) {
		return
	}
	if e.Destination != "" {
		here := r.findOrAddRun(e.Destination, e.Replay)
		here.Duplicates++
		countedElsewhere := slices.ContainsFunc(r.Runs, func(run Run) bool {
			return run.Replay == e.Replay && run.Destination != e.Destination && run.Duplicates >= here.Duplicates
		})
		if countedElsewhere {
			return
		}
	}
	r.Duplicates++
}

func (r *Record) updateRuns(report Report) {
	r.addPendingReply(report)
	first := report.Results[0]
	if first.Destination == "" && (first.Outcome == Blocked || first.Outcome == Deferred) {
		r.applyEarlyFailure(report, first)
		return
	}
	r.removeObsoleteRuns(report)
	r.splitUnassignedRuns(report.Matching)
	for _, result := range report.Results {
		r.applyResult(report, result)
	}
	r.removeOldReplays()
}

// addPendingReply adds a waiting run for the reply if another destination reports first. Otherwise
// the event would be handled while the sender waits, and forever if the reply's report is lost.
func (r *Record) addPendingReply(report Report) {
	e := report.Envelope
	if e.Reply == nil || e.Destination == "" || e.Replay != "" {
		return
	}
	replier := cmp.Or(e.Reply.Destination, GoReply)
	if r.findRun(replier, "") == nil {
		r.Runs = append(r.Runs, Run{Destination: replier, Status: Waiting, Reason: "no reply has been recorded"})
	}
}

// applyEarlyFailure applies a failure that happened before destinations were chosen. If an earlier
// attempt did choose, the failure applies to each destination where the event is undelivered.
func (r *Record) applyEarlyFailure(report Report, failure Result) {
	isSameReplay := func(run Run) bool { return run.Replay == report.Envelope.Replay }
	if !slices.ContainsFunc(r.Runs, isSameReplay) {
		r.applyResult(report, failure)
		return
	}
	for _, run := range r.Runs {
		if isSameReplay(run) && run.Status.isUndelivered() {
			failure.Destination = run.Destination
			r.applyResult(report, failure)
		}
	}
}

// removeObsoleteRuns removes the undelivered runs that the report's message will not retry: the run
// from before destinations were chosen, and the runs of destinations that have been removed.
func (r *Record) removeObsoleteRuns(report Report) {
	e := report.Envelope
	r.Runs = slices.DeleteFunc(r.Runs, func(run Run) bool {
		reported := slices.ContainsFunc(report.Results, func(r Result) bool { return r.Destination == run.Destination })
		if reported || run.Replay != e.Replay || !run.Status.isUndelivered() || run.InOwnQueue {
			return false
		}
		destinationRemoved := e.Destination == "" && run.AtMicros <= report.finishedAt().UnixMicro()
		return run.Destination == "" || destinationRemoved
	})
}

// splitUnassignedRuns replaces each undelivered run that has no destination with a run for each
// matching destination that still needs the event. A replay can then finish only one of them.
func (r *Record) splitUnassignedRuns(matching []string) {
	if len(matching) == 0 {
		return
	}
	isUnassigned := func(run Run) bool { return run.Destination == "" && run.Status.isUndelivered() }
	for _, run := range r.Runs {
		if !isUnassigned(run) {
			continue
		}
		for _, destination := range matching {
			original := r.findRun(destination, "")
			delivered := original != nil && original.Status == Handled
			if !delivered && r.findRun(destination, run.Replay) == nil {
				run.Destination = destination
				r.Runs = append(r.Runs, run)
			}
		}
	}
	r.Runs = slices.DeleteFunc(r.Runs, isUnassigned)
}

func (r *Record) applyResult(report Report, result Result) {
	replay := report.Envelope.Replay
	run := r.findOrAddRun(result.Destination, replay)
	switch {
	case result.Outcome == Delivered, result.Outcome == Duplicate:
		run.markHandled(result)
		// A replay's success also counts for the original, at this destination only.
		r.findOrAddRun(result.Destination, "").markHandled(result)
	case result.Outcome == EventDone:
		run.setStatus("", report, result)
		overall := r.findOrAddRun("", replay)
		if overall.Status != Filtered {
			overall.markHandled(result)
		}
	case result.Outcome == LeftOut:
		run.setStatus(Filtered, report, result)
	case result.Outcome == HandedOver:
		run.setStatus(Waiting, report, result)
	// The remaining outcomes are Rejected, Blocked and Deferred.
	case report.SenderWaited:
		run.setStatus(Failed, report, result)
	case report.Final:
		run.setStatus(Dead, report, result)
	case result.Outcome != Deferred:
		run.setStatus(Retrying, report, result)
	case !run.Status.isUndelivered():
		run.setStatus(Waiting, report, result)
	}
}

// markHandled records a success. A duplicate shows only that there was a success at some time, so
// it leaves the run's time unchanged, and does not hide a replay that has failed since.
func (run *Run) markHandled(result Result) {
	run.Status, run.Reason = Handled, ""
	if result.Outcome == Delivered {
		run.AtMicros = max(run.AtMicros, result.At.UnixMicro())
	}
}

// setStatus sets a status other than Handled, unless the run has a result that takes precedence.
func (run *Run) setStatus(status Status, report Report, result Result) {
	inOwnQueue := report.Envelope.Destination != "" || result.Outcome == HandedOver
	isOutdated := result.At.UnixMicro() < run.AtMicros
	otherMessageIsPending := run.InOwnQueue && run.Status.isUndelivered() && !inOwnQueue
	if run.Status == Handled || isOutdated || otherMessageIsPending {
		return
	}
	run.Status, run.Reason = status, truncate(result.Reason, maxTextLength)
	run.AtMicros = result.At.UnixMicro()
	run.InOwnQueue = inOwnQueue
}

func (r *Record) removeOldReplays() {
	slices.SortStableFunc(r.Runs, func(a, b Run) int { return cmp.Compare(b.AtMicros, a.AtMicros) })
	replays := map[string]int{}
	r.Runs = slices.DeleteFunc(r.Runs, func(run Run) bool {
		if run.Replay == "" {
			return false
		}
		replays[run.Destination]++
		return replays[run.Destination] > maxReplays
	})
}

// discardRuns marks as dead the runs that were in a destination's queue. They keep their times, so
// that a discarded run does not hide a later replay that succeeded.
func (r *Record) discardRuns(destination string, now time.Time) (changed bool) {
	for i := range r.Runs {
		run := &r.Runs[i]
		queued := run.InOwnQueue && (run.Status == Waiting || run.Status == Retrying)
		if queued && run.Destination == destination {
			run.Status, run.Reason = Dead, "discarded when its destination was removed"
			changed = true
		}
	}
	r.updateStatus(now)
	return changed
}

// findRun returns nil if there is no such run. The pointer is valid until a run is added.
func (r *Record) findRun(destination, replay string) *Run {
	for i, run := range r.Runs {
		if run.Destination == destination && run.Replay == replay {
			return &r.Runs[i]
		}
	}
	return nil
}

func (r *Record) findOrAddRun(destination, replay string) *Run {
	if r.findRun(destination, replay) == nil {
		r.Runs = append(r.Runs, Run{Destination: destination, Replay: replay})
	}
	return r.findRun(destination, replay)
}

// createRunsForOldRecord converts a record that has only an overall status. That status stays.
func (r *Record) createRunsForOldRecord() {
	overall := Run{Status: r.Status, AtMicros: max(r.DecidedAt.UnixMicro(), 0)}
	if r.Status.isUndelivered() {
		var latestReplay string
		for _, a := range r.Attempts {
			latestReplay = a.Replay
			if a.Error == "" && a.Destination != "" {
				r.findOrAddRun(a.Destination, "").markHandled(Result{Outcome: Delivered, At: a.At})
			}
		}
		if latestReplay != "" && r.LegacyStatus != "" {
			overall.Replay = latestReplay
			r.Runs = append(r.Runs, Run{Status: r.LegacyStatus})
		}
	}
	r.Runs = append(r.Runs, overall)
}
