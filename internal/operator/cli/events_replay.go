package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/operator/replay"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/history"
)

type replayFlags struct {
	options replay.Options
	filter  filterFlags
	ref     string
	limit   int
	dryRun  bool
}

func (p *program) eventsReplayCommand() *cobra.Command {
	var f replayFlags
	cmd := &cobra.Command{
		Use:   "replay [ID...]",
		Short: `Run stored events again, chosen by id or by the filters of "events list"`,
		Long: `Run stored events again, oldest first, even if they were already handled.

Each event keeps its webhook-id, so an app may skip it as a duplicate.
Use --as-new to give each event a new webhook-id.`,
		Example: `  hookgate events replay evt_1
  hookgate events replay --status dead --since 2d
  hookgate events replay --source payments --since yesterday --until yesterday --destination billing --as-new`,
	}
	f.filter.addTo(cmd)
	addRefFlag(cmd, &f.ref)
	flags := cmd.Flags()
	flags.IntVar(&f.limit, "limit", 0, "replay only this many of the newest matching events (default: all)")
	flags.StringVar(&f.options.Destination, "destination", "",
		"send only to the destination with this `name`, even if it would not normally get the event")
	flags.BoolVar(&f.options.AsNew, "as-new", false, "give each event a new webhook-id")
	flags.Float64Var(&f.options.PerSecond, "rate", replay.DefaultRate, "the maximum number of events per second")
	flags.BoolVar(&f.dryRun, "dry-run", false, "print how many events match, and replay nothing")
	p.addYesFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, ids []string) error {
		if err := f.options.Validate(ctx, s); err != nil {
			return err
		}
		events, err := f.selectEvents(ctx, s, ids)
		if err != nil {
			return err
		}
		if len(events) == 0 {
			printLine("No event matches, so there is nothing to replay.")
			return nil
		}
		batch := replay.NewBatch(events...)
		printBatchSummary(batch.Events)
		if f.dryRun {
			return nil
		}
		if err := p.confirm(ctx, "Run them again in %s?", s.Name); err != nil {
			return err
		}
		err = batch.Run(ctx, s, f.options, func(e history.Summary) {
			fmt.Println(formatEventLine(e, fmt.Sprint(batch.Queued(), "/", len(events))))
		})
		printLine("Events queued: %d of %d.", batch.Queued(), len(events))
		if batch.Queued() > 0 && slices.ContainsFunc(events, isDead) {
			printNote(`A replay leaves the event's dead letter. Once the event is handled, remove it with "hookgate dlq delete".`)
		}
		since, until, isIncomplete := batch.Remaining()
		if isIncomplete && len(ids) == 0 {
			return fmt.Errorf("%w\nThe rest were not sent. To go on, give the same filters with --since %s --until %s",
				err, since, until)
		}
		return err
	})
}

// selectEvents returns the events with these ids or, without ids, those that match the filters.
func (f *replayFlags) selectEvents(ctx context.Context, s *stack.Stack, ids []string) ([]history.Summary, error) {
	query, err := f.filter.newSearch(s)
	switch {
	case err != nil:
		return nil, err
	case f.limit < 0, f.ref != "" && len(ids) != 1:
		return nil, errors.New("--limit takes a count, and --ref goes with one id")
	case len(ids) == 0 && query.IsZero() && f.limit == 0:
		return nil, errors.New("say which events: give ids, or a filter such as --status dead or --since 30d")
	case len(ids) == 0:
		events, hasMore, err := query.Newest(ctx, f.limit)
		if hasMore {
			printNote("More events match than --limit %d.", f.limit)
		}
		return events, err
	}
	var events []history.Summary
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		record, err := findRecord(ctx, query, id, f.ref)
		if err != nil {
			return nil, err
		}
		events = append(events, record.Summary)
	}
	return events, nil
}

func isDead(e history.Summary) bool { return e.Status == history.Dead }

func printBatchSummary(events []history.Summary) {
	first, last := events[0].ReceivedAt, events[len(events)-1].ReceivedAt
	printLine("Events to replay: %d, received from %s to %s.", len(events), formatTime(first), formatTime(last))
	if slices.ContainsFunc(events, func(e history.Summary) bool { return e.Status == history.Failed }) {
		printNote("The sender of a failed event no longer waits, so it does not get the new reply. A replay that fails is retried from the queue.")
	}
}
