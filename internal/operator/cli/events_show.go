package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/operator/search"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/internal/store/history"
)

const bodyFlagHint = "--body writes the exact bytes"

func (p *program) eventsShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show ID",
		Short: "Show an event: the request, its status at each destination, and each attempt",
		Example: `  hookgate events show evt_1
  hookgate events show evt_1 --body > body.json`,
		Args: argCount(1, 1),
	}
	sourceNames := cmd.Flags().StringSlice("source", nil, "the source's `name`, if several sources have an event with the id")
	var ref string
	addRefFlag(cmd, &ref)
	bodyOnly := cmd.Flags().Bool("body", false, "print only the body: the exact bytes, unless the output is a terminal")
	p.addJSONFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("body", "json")
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		query, err := newSearch(s, search.Form{Sources: *sourceNames})
		if err != nil {
			return err
		}
		record, err := findRecord(ctx, query, args[0], ref)
		if err != nil {
			return err
		}
		if p.json {
			return printJSON(newRecordJSON(record))
		}
		if !*bodyOnly {
			printRecord(record)
		}
		e, err := s.OpenEvent(ctx, record.Envelope)
		if err != nil {
			return err
		}
		if *bodyOnly {
			return printBody(e.Body)
		}
		printLine("\nBody, %d bytes\n%s", len(e.Body), formatBody(e.Body, bodyFlagHint))
		return nil
	})
}

// A recordJSON is the output of "events show --json".
type recordJSON struct {
	*history.Record
	Destinations []destinationJSON `json:"destinations,omitempty"`
}

type destinationJSON struct {
	Name   string         `json:"name"`
	Status history.Status `json:"status"`
	Reason string         `json:"reason,omitempty"`
}

func newRecordJSON(record *history.Record) recordJSON {
	result := recordJSON{Record: record}
	for _, d := range record.Destinations() {
		result.Destinations = append(result.Destinations, destinationJSON{d.Destination, d.Status, d.Reason})
	}
	return result
}

// printRecord prints everything about an event except its body.
func printRecord(record *history.Record) {
	e := record.Envelope
	fmt.Print(table{
		{"ID", e.ID},
		{"Source", e.Source + " (" + e.Scheme + ")"},
		{"Type", orDash(record.Type)},
		{"Received", formatTime(record.ReceivedAt)},
		{"Status", string(record.Status)},
		{"Copies dropped", strconv.Itoa(record.Duplicates)},
		{"Ref", record.Ref},
	})

	var statuses table
	for _, d := range record.Destinations() {
		statuses.add("  "+d.Destination, string(d.Status), orDash(d.Reason))
	}
	if statuses != nil {
		fmt.Print("\nDestinations\n", statuses)
	}
	printAttempts(record.Attempts)

	printLine("\n%s", printable.Line(e.Method+" /webhooks/"+e.Source+pathAndQuery(e)))
	for _, name := range slices.Sorted(maps.Keys(e.Headers)) {
		printLine("  %s", printable.Line(name+": "+e.Headers[name]))
	}
}

func printAttempts(attempts []history.Attempt) {
	lastReply := -1 // The last attempt that got a response while the sender waited.
	for i, a := range attempts {
		if a.SenderWaited && a.Status != 0 {
			lastReply = i
		}
	}
	var rows table
	for i, a := range attempts {
		if i == lastReply {
			a.Response = "" // The reply's body is printed below the table.
		}
		rows.add("  "+formatTime(a.At), orDash(a.Destination), fmt.Sprint(a.Milliseconds, " ms"), formatOutcome(a))
	}
	fmt.Print("\nAttempts\n", cmp.Or(rows.String(), "  none\n"))
	if lastReply >= 0 {
		reply := attempts[lastReply]
		body := formatBody([]byte(reply.Response), "the history keeps only the start of a reply, as text")
		printLine("\nReply, with the status %d\n%s", reply.Status, cmp.Or(body, "(It has no body.)"))
	}
}

func formatOutcome(a history.Attempt) string {
	outcome := cmp.Or(a.Error, "ok")
	if a.Error == "" && a.Status != 0 {
		outcome = fmt.Sprint("the app answered ", a.Status)
	}
	responseBody := strings.TrimSpace(a.Response)
	if responseBody != "" {
		outcome += ": " + responseBody
	}
	if a.SenderWaited {
		outcome = "(sender waited) " + outcome
	}
	if a.Replay != "" {
		outcome = "(replay) " + outcome
	}
	return outcome
}
