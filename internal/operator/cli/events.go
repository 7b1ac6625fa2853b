package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/refusals"
	"example.com/hookgate/internal/operator/search"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/internal/store/history"
)

func (p *program) eventsListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the events in the history, newest first",
		Example: `  hookgate events list --search 1234 --since 2d
  hookgate events list --source payments --type 'invoice.*' --status dead --json
  hookgate events list --destination billing --status waiting
  hookgate events list --follow`,
		Args: argCount(0, 0),
	}
	var filter filterFlags
	filter.addTo(cmd)
	cmd.Flags().StringVar(&filter.Destination, "destination", "",
		"only events for the destination with this `name`, and show their status at that destination")
	limit := cmd.Flags().Int("limit", 50, "the maximum number of events to list, or 0 for all")
	follow := cmd.Flags().BoolP("follow", "f", false, "keep printing new events and statuses; with --json, one object per line")
	p.addJSONFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, _ []string) error {
		query, err := filter.newSearch(s)
		switch {
		case err != nil:
			return err
		case cmd.Flags().Changed("destination") && query.Destination == "":
			return errEmptyDestination
		case *limit < 0:
			return errors.New("--limit must be 0, for no limit, or more")
		case *follow:
			return p.followEvents(ctx, query, *limit)
		}
		events, hasMore, err := query.Newest(ctx, *limit)
		if err != nil && len(events) == 0 {
			return err
		}
		err = errors.Join(err, p.printEvents(events, query.Filter))
		if len(events) == 0 && query.Destination != "" {
			warnIfUnknownDestination(ctx, s, query.Destination)
		}
		if hasMore {
			printNote("Stopped at --limit %d, and more events match. --limit 0 lists them all.", *limit)
		}
		return err
	})
}

// warnIfUnknownDestination points out a name that may be mistyped. An unknown name is not an error,
// because the history and the dead letters remain after a destination is removed.
func warnIfUnknownDestination(ctx context.Context, s *stack.Stack, name string) {
	document, err := apps.Load(ctx, s)
	if err == nil && name != history.GoReply && !slices.Contains(document.Names(), name) {
		printNote(`There is no destination %s now: see "hookgate forward list".`, name)
	}
}

// formatStatus returns an event's status for a list. --status waiting also matches an event that
// waits at one destination and has failed at another, so such an event shows both statuses.
func formatStatus(e history.Summary, filter search.Filter) string {
	if filter.Status == history.Waiting && e.Status != history.Waiting {
		return string(e.Status) + ",waiting"
	}
	return string(e.Status)
}

func (p *program) printEvents(events []history.Summary, filter search.Filter) error {
	if len(events) == 0 && !p.json {
		printNote(`No event matches. What was refused is in "hookgate events refused".`)
		return nil
	}
	rows := table{{"RECEIVED", "SOURCE", "TYPE", "STATUS", "ID"}}
	for _, e := range events {
		rows.add(formatTime(e.ReceivedAt), e.Source, orDash(e.Type), formatStatus(e, filter), e.ID)
	}
	return p.printResult(events, rows)
}

// followEvents prints the most recent events, oldest first, and then each change until Ctrl-C.
func (p *program) followEvents(ctx context.Context, query search.Search, limit int) error {
	watch, err := query.Watch(ctx) // The watch starts first, so that no change is missed.
	if err != nil {
		return err
	}
	recent, _, err := query.Newest(ctx, limit)
	if err != nil {
		return err
	}
	printEvent := func(e history.Summary) {
		if p.json {
			line, _ := json.Marshal(e) // Encoding strings and times cannot fail.
			fmt.Println(printable.JSON(string(line)))
		} else {
			fmt.Println(formatEventLine(e, formatStatus(e, query.Filter)))
		}
	}
	printedUpTo := map[string]time.Time{}
	for _, e := range slices.Backward(recent) {
		printedUpTo[e.Ref] = e.ChangedAt
		printEvent(e)
	}
	printNote("Following. Ctrl-C stops.")
	return ignoreInterrupt(watch.Run(ctx, func(change history.Change) error {
		if change.ChangedAt.After(printedUpTo[change.Ref]) {
			printEvent(change.Summary)
		}
		return nil
	}))
}

// formatEventLine uses fixed column widths, for streamed output that a table cannot align.
func formatEventLine(e history.Summary, status string) string {
	line := fmt.Sprintf("%s  %-10s  %-20s  %-8s  %s", formatTime(e.ReceivedAt), e.Source, orDash(e.Type), status, e.ID)
	return printable.Line(line)
}

// ignoreInterrupt treats Ctrl-C as success, for a command that runs until it is stopped.
func ignoreInterrupt(err error) error {
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

func (p *program) eventsRefusedCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "refused",
		Short:   "List refused requests, with the reason and what to check",
		Example: "  hookgate events refused --source payments --since 3d",
		Args:    argCount(0, 0),
	}
	var form search.Form
	cmd.Flags().StringSliceVar(&form.Sources, "source", nil, "only requests to the sources with these `names`")
	cmd.Flags().StringVar(&form.Since, "since", "24h", "only requests since this `time`, written as for \"events list\"")
	cmd.Flags().StringVar(&form.Until, "until", "", "only requests up to this `time`")
	limit := cmd.Flags().Int("limit", 50, "the maximum number of refusals to list")
	p.addJSONFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, _ []string) error {
		filter, err := parseFilter(form)
		if err != nil {
			return err
		}
		if *limit < 1 {
			return errors.New("--limit must be at least 1")
		}
		query := refusals.Query{Sources: filter.Sources, Since: filter.Since, Until: filter.Until, Limit: *limit}
		found, hasMore, err := refusals.Newest(ctx, s, query)
		if hasMore {
			defer printNote("Stopped at --limit %d, and there are more.", *limit)
		}
		if err != nil {
			return err
		}
		if len(found) == 0 && !p.json {
			printNote("Nothing was refused since %s. What the gateway itself turns away is in its access log.", formatTime(query.Since))
			return nil
		}
		rows := table{{"TIME", "SOURCE", "STATUS", "REASON", "CHECK"}}
		for _, r := range found {
			rows.add(formatTime(r.Time), fmt.Sprintf("%.64s", orDash(r.Source)), strconv.Itoa(r.Status), r.Reason, r.Check)
		}
		return p.printResult(found, rows)
	})
}
