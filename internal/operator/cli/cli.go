// Package cli implements the hookgate command. Most files are named after their commands.
// All commands share target.go (finding the stack), secret_input.go, prompt.go and output.go.
// Start at [Main], and at the list of commands in rootCommand.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/aws/smithy-go"
	"github.com/spf13/cobra"

	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/printable"
)

// A program holds the values of the flags that the commands share.
type program struct {
	target    stack.Target
	yes, json bool
}

// errorRewriter replaces the tabs in cobra's errors, and turns "context canceled" into "interrupted".
var errorRewriter = strings.NewReplacer("\t", "  ", context.Canceled.Error(), errInterrupted.Error())

// Main runs the command line, and returns its exit status.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var p program
	if err := p.rootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "hookgate:", printable.Lines(errorRewriter.Replace(err.Error()+p.hint(err))))
		return 1
	}
	return 0
}

func (p *program) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "hookgate",
		Short: "Manage a hookgate stack's sources and destinations, and find out what happened to an event",
		Example: `  hookgate source add jobs --scheme qstash --from .env
  hookgate doctor
  echo '{"image": 7}' | hookgate send jobs --local`,
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w\nSee %q", err, cmd.CommandPath()+" --help")
	})
	p.addTargetFlags(root)
	root.AddCommand(
		newGroup("source", "Manage sources: the senders that may deliver webhooks",
			p.sourceAddCommand(), p.sourceSetCommand(), p.sourceListCommand(), p.sourceRemoveCommand()),
		newGroup("keys", "Change a source's keys without refusing a delivery",
			p.keysSetCommand(), p.keysOfferedCommand(), p.keysRemoveCommand(), p.keysSyncCommand(), p.keysRollCommand()),
		newGroup("token", "Rotate the token that a sender presents in addition to its signature", p.tokenRotateCommand()),
		newGroup("forward", "Manage destinations: your own apps, to which events are forwarded",
			p.forwardAddCommand(), p.forwardSetCommand(), p.forwardListCommand(), p.forwardRemoveCommand(),
			p.forwardPauseCommand(), p.forwardResumeCommand(), p.forwardApplyCommand(),
			p.forwardRotateCommand(), p.forwardTestCommand()),
		newGroup("events", "Find, show and replay events, and list refused requests",
			p.eventsListCommand(), p.eventsShowCommand(), p.eventsReplayCommand(), p.eventsRefusedCommand()),
		newGroup("dlq", "Inspect, redrive and delete dead letters: events that are no longer retried",
			p.dlqListCommand(), p.dlqShowCommand(), p.dlqRedriveCommand(), p.dlqDeleteCommand()),
		p.schemesCommand(), p.uiCommand(), p.listenCommand(), p.sendCommand(), p.explainCommand(), p.doctorCommand(),
	)
	return root
}

// newGroup returns a command that only contains subcommands. The command needs a RunE, because
// cobra would otherwise exit with status 0 after a mistyped subcommand.
func newGroup(name, short string, subcommands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, RunE: func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			return fmt.Errorf("unknown command %q: see %q", args[0], cmd.CommandPath()+" --help")
		}
		return cmd.Help()
	}}
	cmd.AddCommand(subcommands...)
	return cmd
}

// argCount is like [cobra.RangeArgs], but its error shows the usage. The error never quotes an
// argument, because an extra argument is often a key.
func argCount(minimum, maximum int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		usage := fmt.Errorf("usage: %s\nSee %q", cmd.UseLine(), cmd.CommandPath()+" --help")
		switch {
		case len(args) < minimum:
			return usage
		case len(args) > maximum:
			return fmt.Errorf("%w. Keys and bodies never go on the command line", usage)
		}
		return nil
	}
}

func (p *program) addYesFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&p.yes, "yes", "y", false, "do not ask for confirmation")
}

func (p *program) addJSONFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&p.json, "json", false, "print JSON")
}

// hint returns a line of advice for the errors that any command can return, or "".
func (p *program) hint(err error) string {
	if p.target.Local && errors.Is(err, syscall.ECONNREFUSED) {
		return "\nIs \"make run\" still running?"
	}
	if apiErr, ok := errors.AsType[smithy.APIError](err); ok {
		switch apiErr.ErrorCode() {
		case "AccessDenied", "AccessDeniedException":
			return "\ndocs/reference/cli.md lists the permissions that each command needs."
		case "ExpiredToken", "ExpiredTokenException", "InvalidClientTokenId", "UnrecognizedClientException":
			return "\nLog in to AWS again, or choose other credentials with --profile."
		}
	}
	return ""
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
