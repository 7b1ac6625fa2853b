package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/operator/replay"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/deadletter"
)

// A dlqFunc is the body of a dlq command. The queue is already filtered by --destination.
type dlqFunc func(ctx context.Context, s *stack.Stack, queue deadletter.Queue, args []string) error

// withDeadLetters is like withStack for a dlq command, and also adds the --destination flag.
func (p *program) withDeadLetters(cmd *cobra.Command, run dlqFunc) *cobra.Command {
	destination := cmd.Flags().String("destination", "", "only the dead letters of the destination with this `name`")
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		queue := s.DeadLetters(newProgressPrinter())
		queue.Destination = strings.ToLower(strings.TrimSpace(*destination))
		if cmd.Flags().Changed("destination") && queue.Destination == "" {
			return errEmptyDestination
		}
		return run(ctx, s, queue, args)
	})
}

// forDestination returns " for NAME" if the queue is filtered by destination, and otherwise "".
func forDestination(queue deadletter.Queue) string {
	if queue.Destination == "" {
		return ""
	}
	return " for " + queue.Destination
}

func noSuchLetterError(queue deadletter.Queue) error {
	return fmt.Errorf(`no dead letter%s has that id: see "hookgate dlq list"`, forDestination(queue))
}

// allowPartialScan turns [deadletter.ErrIncomplete] into a warning if the scan found something. If
// nothing was found the error remains, so that a script cannot conclude that the queue is empty.
func allowPartialScan(found int, err error) error {
	if found > 0 && errors.Is(err, deadletter.ErrIncomplete) {
		printWarning("%v", err)
		return nil
	}
	return err
}

// A listedLetter is one dead letter in the output of "dlq list".
type listedLetter struct {
	Source      string    `json:"source"`
	ID          string    `json:"id"`
	Since       time.Time `json:"since"`
	MessageID   string    `json:"messageId"`
	Destination string    `json:"destination,omitempty"`
	Reason      string    `json:"cause"`
}

func (p *program) dlqListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the dead letters, with the reason for each",
		Example: "  hookgate dlq list --json",
		Args:    argCount(0, 0),
	}
	limit := cmd.Flags().Int("limit", 1000, "the maximum number of dead letters to list")
	p.addJSONFlag(cmd)
	return p.withDeadLetters(cmd, func(ctx context.Context, s *stack.Stack, queue deadletter.Queue, _ []string) error {
		if *limit < 1 {
			return errors.New("--limit must be at least 1")
		}
		var letters []deadletter.Letter
		err := queue.Scan(ctx, func(letter deadletter.Letter) bool {
			letters = append(letters, letter.WithoutBody())
			return len(letters) < *limit
		})
		if err := allowPartialScan(len(letters), err); err != nil {
			return err
		}
		listed := describeLetters(ctx, s, letters)
		if len(listed) >= *limit {
			printNote("Stopped at --limit %d. There may be more.", *limit)
		}
		if len(listed) == 0 && !p.json {
			printNote("There are no dead letters%s.", forDestination(queue))
			return nil
		}
		return p.printResult(listed, letterTable(listed))
	})
}

// describeLetters looks up each letter's dead-letter reason, and returns the letters oldest first.
func describeLetters(ctx context.Context, s *stack.Stack, letters []deadletter.Letter) []listedLetter {
	listed := make([]listedLetter, len(letters))
	printProgress := newProgressPrinter()
	for i, l := range letters {
		listed[i] = listedLetter{
			Source: l.Envelope.Source, ID: l.Envelope.ID, Since: cmp.Or(l.Envelope.ReceivedAt, l.Queued).UTC(),
			MessageID: l.MessageID, Destination: l.Destination(), Reason: s.DeadLetterReason(ctx, l),
		}
		printProgress(i)
	}
	slices.SortStableFunc(listed, func(a, b listedLetter) int {
		return cmp.Or(a.Since.Compare(b.Since), cmp.Compare(a.Destination, b.Destination))
	})
	return listed
}

func letterTable(letters []listedLetter) table {
	rows := table{{"SOURCE", "ID", "AGE", "MESSAGE ID", "DESTINATION", "CAUSE"}}
	for _, l := range letters {
		age := time.Since(l.Since).Round(time.Second).String()
		firstLine, _, _ := strings.Cut(l.Reason, "\n")
		reason := fmt.Sprintf("%.200s", firstLine)
		rows.add(cmp.Or(l.Source, "(no envelope)"), orDash(l.ID), age, l.MessageID, orDash(l.Destination), reason)
	}
	if !slices.ContainsFunc(letters, func(l listedLetter) bool { return l.Destination != "" }) {
		rows.dropColumn("DESTINATION")
	}
	return rows
}

func (p *program) dlqShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show ID",
		Short: "Print a dead letter's envelope, by its event id or message id",
		Example: `  hookgate dlq show msg_2Xa
  hookgate dlq show msg_2Xa --body > body.json`,
		Args: argCount(1, 1),
	}
	bodyOnly := cmd.Flags().Bool("body", false, "print only the body, fetching it from S3 if necessary")
	return p.withDeadLetters(cmd, func(ctx context.Context, s *stack.Stack, queue deadletter.Queue, args []string) error {
		var found *deadletter.Letter
		err := queue.Scan(ctx, func(letter deadletter.Letter) bool {
			if letter.HasID(args[0]) {
				found = &letter
			}
			return found == nil
		})
		switch {
		case err != nil:
			return err
		case found == nil:
			return noSuchLetterError(queue)
		case found.Envelope.Version == 0:
			printNote("The message is no envelope that this release can read.")
			return printBody([]byte(found.Text))
		case *bodyOnly:
			e, err := s.OpenEvent(ctx, found.Envelope)
			if err != nil {
				return err
			}
			return printBody(e.Body)
		}
		matchedOnlyByEventID := queue.Destination == "" && found.MessageID != args[0]
		if matchedOnlyByEventID && found.Destination() != "" {
			printNote("This is the dead letter for %s. If the event has others, --destination chooses one.", found.Destination())
		}
		return printJSON(json.RawMessage(found.Text))
	})
}

func (p *program) dlqRedriveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "redrive ID | --all",
		Short: "Send dead letters back to the queue",
		Long: `Send dead letters back to the queue, at a rate that leaves capacity for new events.
A dead letter that names a destination goes only to that destination.
Stopping with Ctrl-C loses nothing: run the command again to send the rest.`,
		Example: `  hookgate dlq redrive msg_2Xa
  hookgate dlq redrive --all --destination billing --rate 5`,
		Args: argCount(0, 1),
	}
	all := cmd.Flags().Bool("all", false, "redrive every dead letter")
	rate := cmd.Flags().Float64("rate", replay.DefaultRate, "the maximum number of events per second")
	return p.withDeadLetters(cmd, func(ctx context.Context, _ *stack.Stack, queue deadletter.Queue, args []string) (err error) {
		var moved int
		switch {
		case *all && len(args) > 0, !*all && len(args) == 0:
			return errors.New("give either an id or --all")
		case !(*rate >= deadletter.MinRate): // Written this way to refuse NaN too.
			return fmt.Errorf("--rate must be at least %g", deadletter.MinRate)
		case *all:
			moved, err = queue.RedriveAll(ctx, *rate)
		default:
			moved, err = queue.Redrive(ctx, args[0], *rate)
		}
		err = allowPartialScan(moved, err)
		if err == nil && moved == 0 && !*all {
			return noSuchLetterError(queue)
		}
		if err == nil || moved > 0 {
			printLine("Events sent back: %d", moved)
		}
		return err
	})
}

func (p *program) dlqDeleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "delete ID",
		Short:   "Delete a dead letter, by its event id or message id",
		Example: "  hookgate dlq delete msg_2Xa",
		Args:    argCount(1, 1),
	}
	p.addYesFlag(cmd)
	return p.withDeadLetters(cmd, func(ctx context.Context, _ *stack.Stack, queue deadletter.Queue, args []string) error {
		const question = "Delete the dead letter %s%s? After that only the history has the event, if it does."
		if err := p.confirm(ctx, question, args[0], forDestination(queue)); err != nil {
			return err
		}
		deleted, err := queue.Delete(ctx, args[0])
		if err := allowPartialScan(deleted, err); err != nil {
			return err
		}
		if deleted == 0 {
			return noSuchLetterError(queue)
		}
		printLine("Dead letters deleted: %d", deleted)
		return nil
	})
}
