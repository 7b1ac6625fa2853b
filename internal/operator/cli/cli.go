// Package cli is the hookgate command: a file for each group of subcommands.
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

// An app holds the flags that every command shares.
type app struct {
	target    stack.Target
	yes, json bool
}

// tidy puts the words of cobra and of package context into ours.
var tidy = strings.NewReplacer("\t", "  ", context.Canceled.Error(), errInterrupted.Error())

// Main runs the command line, and returns its exit status.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var a app
	if err := a.root().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "hookgate:", printable.Lines(tidy.Replace(err.Error()+a.hint(err))))
		return 1
	}
	return 0
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "hookgate",
		Short: "Manage a hookgate stack's senders and apps, and find out what became of an event",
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
	a.targetFlags(root)
	root.AddCommand(
		group("source", "Add, change, list and remove senders", a.sourceAdd(), a.sourceSet(), a.sourceList(), a.sourceRemove()),
		group("keys", "Change a source's keys without refusing a delivery", a.keysSet(), a.keysOffered(), a.keysRemove(), a.keysSync(), a.keysRoll()),
		group("token", "Change the token that comes beside the signature", a.tokenRotate()),
		group("forward", "Send events on to your own apps", a.forwardAdd(), a.forwardSet(), a.forwardList(), a.forwardPause(), a.forwardResume(),
			a.forwardApply(), a.forwardRemove(), a.forwardRotate(), a.forwardTest()),
		group("events", "Find an event, see what became of it, and run it again", a.eventsList(), a.eventsShow(), a.eventsReplay(), a.eventsRefused()),
		group("dlq", "Look at failed events, and send them back", a.dlqList(), a.dlqShow(), a.dlqRedrive(), a.dlqDelete()),
		a.schemes(), a.ui(), a.listen(), a.send(), a.explain(), a.doctor(),
	)
	return root
}

func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	// Without a RunE, cobra would answer a mistyped subcommand with success.
	cmd := &cobra.Command{Use: name, Short: short, RunE: func(cmd *cobra.Command, given []string) error {
		if len(given) > 0 {
			return fmt.Errorf("unknown command %q: see %q", given[0], cmd.CommandPath()+" --help")
		}
		return cmd.Help()
	}}
	cmd.AddCommand(commands...)
	return cmd
}

// args is cobra.RangeArgs with an error that shows the usage. It repeats no
// argument, since one too many is often a key.
func args(fewest, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, given []string) error {
		usage := fmt.Errorf("usage: %s\nSee %q", cmd.UseLine(), cmd.CommandPath()+" --help")
		switch {
		case len(given) < fewest:
			return usage
		case len(given) > most:
			return fmt.Errorf("%w. Keys and bodies never go on the command line", usage)
		}
		return nil
	}
}

func (a *app) yesFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&a.yes, "yes", "y", false, "do not ask first")
}

func (a *app) jsonFlag(cmd *cobra.Command) { cmd.Flags().BoolVar(&a.json, "json", false, "print JSON") }

// hint says what to do about the errors that any command can meet.
func (a *app) hint(err error) string {
	if a.target.Local && errors.Is(err, syscall.ECONNREFUSED) {
		return "\nIs \"make run\" still running?"
	}
	if api, ok := errors.AsType[smithy.APIError](err); ok {
		switch api.ErrorCode() {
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
