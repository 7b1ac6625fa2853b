package cli

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/stack"
)

func (p *program) forwardPauseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "pause NAME",
		Short:   "Pause delivery to a destination; its events wait in its queue for up to 14 days",
		Example: "  hookgate forward pause app",
		Args:    argCount(1, 1),
	}
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		warnIfUsedForReplies(ctx, s, args[0], "While it is paused")
		if err := apps.Pause(ctx, s, args[0], printNote); err != nil {
			return err
		}
		printLine("Paused %s. Events can still reach the app for up to %s. After that they wait, and spend no attempts.",
			args[0], s.PropagationDelay())
		printLine("SQS deletes an event after 14 days, paused or not. An alarm rings once events have waited for 3 days.")
		printLine("To go on: hookgate forward resume %s", args[0])
		return nil
	})
}

func (p *program) forwardResumeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "resume NAME",
		Short:   "Resume delivery to a paused destination",
		Example: "  hookgate forward resume app",
		Args:    argCount(1, 1),
	}
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		if err := apps.Resume(ctx, s, args[0], printNote); err != nil {
			return err
		}
		printLine(`Resumed %s. "hookgate forward list" shows what still waits.`, args[0])
		return apps.Prune(ctx, s, printNote)
	})
}

func (p *program) forwardApplyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "apply",
		Short: "Update the queues to match the destinations",
		Long: `Update the queues, triggers and alarms to match the destinations document.

The other forward commands do this automatically. Run it after you edit the document by hand,
and after a deployment that changes Delivery, WorkerTimeout, WorkerConcurrency or MaxAttempts.`,
		Example: `  hookgate forward apply
  hookgate forward apply --print > destinations.json`,
		Args: argCount(0, 0),
	}
	printOnly := cmd.Flags().Bool("print", false, "print the companion stack's CloudFormation template, and change nothing")
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, _ []string) error {
		if *printOnly {
			template, err := apps.Template(ctx, s)
			if err != nil {
				return err
			}
			return printJSON(json.RawMessage(template))
		}
		if err := apps.Apply(ctx, s, printNote); err != nil {
			return err
		}
		printLine("The queues of %s match its destinations.", s.Name)
		return nil
	})
}

func (p *program) forwardRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remove NAME",
		Short: "Remove a destination, its keys and its queue",
		Example: `  hookgate forward remove billing
  hookgate forward remove staging --discard`,
		Args: argCount(1, 1),
	}
	discard := cmd.Flags().Bool("discard", false, "discard the events that are waiting in the destination's queue")
	p.addYesFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		removal, err := apps.PlanRemoval(ctx, s, args[0])
		if err != nil {
			return err
		}
		remove := removal.Remove
		consequence := "It will get no more events, nor those that wait for a retry."
		if *discard {
			remove = removal.Discard
			consequence = fmt.Sprintf("The events in its queue (about %d) will be discarded.", removal.Waiting)
		} else if err := removal.CheckEmpty(); err != nil {
			return err
		}
		if removal.InInbox > 0 {
			printWarning(`%s has no queue of its own, and events wait in the inbox (about %d). It will get none of them, and they are not discarded:
an event whose source is left with no destination is retried, and then becomes a dead letter. To deliver them first, watch "hookgate forward list".`,
				removal.Name, removal.InInbox)
		}
		warnIfUsedForReplies(ctx, s, removal.Name, "Once it is removed")
		if err := p.confirm(ctx, "Remove %s and its keys from %s? %s", removal.Name, s.Name, consequence); err != nil {
			return err
		}
		if err := remove(ctx, printNote); err != nil {
			return err
		}
		printLine("Removed %s.", removal.Name)
		return nil
	})
}
