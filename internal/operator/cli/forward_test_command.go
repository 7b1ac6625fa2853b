package cli

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/search"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/printable"
)

type forwardTestFlags struct {
	eventID, ref string
	send         bool
}

func (p *program) forwardTestCommand() *cobra.Command {
	var f forwardTestFlags
	cmd := &cobra.Command{
		Use:   "test NAME",
		Short: "Send a signed sample event to a destination, or preview a stored event",
		Long: `Send a signed sample event of the type ` + apps.SampleType + ` from this machine, and print the app's response.

With --event, print the request that the app would get for that stored event, or the reason
that it would get none. The request is sent only if you add --send.`,
		Example: `  hookgate forward test app
  hookgate forward test app --event evt_1
  hookgate forward test app --event evt_1 --send`,
		Args: argCount(1, 1),
	}
	cmd.Flags().StringVar(&f.eventID, "event", "", "the `id` of a stored event to preview with the destination's settings")
	addRefFlag(cmd, &f.ref)
	cmd.Flags().BoolVar(&f.send, "send", false, "also send that event from this machine; the ledger and history do not change")
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		d, err := apps.Find(ctx, s, args[0])
		switch {
		case err != nil:
			return err
		case f.eventID != "":
			return f.previewStoredEvent(ctx, s, d)
		case f.send || f.ref != "":
			return errors.New("--send and --ref go with --event, which takes an event's id")
		case d.HasExpressions():
			printNote("The sample skips the filter and the transform. Try those with --event ID.")
		}
		return postAndPrintResponse(ctx, s, d, apps.Sample(d))
	})
}

// previewStoredEvent prints the request that the destination would get, and sends it with --send.
func (f forwardTestFlags) previewStoredEvent(ctx context.Context, s *stack.Stack, d *destinations.Destination) error {
	query, err := newSearch(s, search.Form{})
	if err != nil {
		return err
	}
	record, err := findRecord(ctx, query, strings.TrimSpace(f.eventID), f.ref)
	if err != nil {
		return err
	}
	message, err := apps.MessageFor(ctx, s, d, record.Envelope)
	if errors.Is(err, apps.ErrFiltered) {
		printLine("%s: %s.", d.Name, printable.Line(err.Error()))
		return nil
	}
	if err != nil {
		return err
	}

	address, header, err := forward.Preview(ctx, d, message)
	if err != nil {
		return err
	}
	printLine("POST %s", address)
	for _, name := range slices.Sorted(maps.Keys(header)) {
		printLine("%s: %s", name, header.Get(name))
	}
	printLine("\n%s", formatBody(message.Body, bodyFlagHint))
	if !f.send {
		printNote("Nothing was sent. Add --send to send it.")
		return nil
	}
	return postAndPrintResponse(ctx, s, d, message)
}

func postAndPrintResponse(ctx context.Context, s *stack.Stack, d *destinations.Destination, m forward.Message) error {
	if d.Function != nil {
		printNote(`This invokes the function with your credentials, which need lambda:InvokeFunction. "hookgate doctor" checks the worker's permission.`)
	}
	start := time.Now()
	response, err := apps.Post(ctx, s, d, m)
	if response.Status != 0 {
		printLine("%s answered %d in %s.", d.Address(), response.Status, time.Since(start).Round(time.Millisecond))
	}
	body := bytes.TrimSpace(response.Body)
	if len(body) > 0 {
		printLine("%s", body)
	}
	return err
}
