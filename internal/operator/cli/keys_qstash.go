package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/keysync"
	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/secret"
)

func (p *program) keysSyncCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sync NAME...",
		Short: "Fetch QStash's current keys, and store them in the named sources",
		Example: `  hookgate keys sync jobs --from .env
  hookgate keys sync jobs --schedule`,
		Args:              argCount(1, 100),
		ValidArgsFunction: p.completeSource,
	}
	var in secretInput
	in.addFromFlag(cmd, "QSTASH_TOKEN")
	schedule := cmd.Flags().Bool("schedule", false, "also store the token, so that the key-sync function keeps the keys current")
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, names []string) error {
		if *schedule && s.QStashTokenSecret == "" {
			return errors.New("this stack has no key sync: deploy it with KeySync=true")
		}
		accounts, err := readAccountsForSources(ctx, s, in, names...)
		if err != nil {
			return err
		}
		isNamed := func(name string, _ sources.Spec) bool { return slices.Contains(names, name) }
		changed, err := keysync.Sync(ctx, s.Sources, accounts, isNamed)
		for _, name := range changed {
			printLine("%s now has QStash's keys.", name)
		}
		if err != nil {
			return err
		}
		if len(changed) == 0 {
			printLine("The keys are already QStash's.")
		}
		if *schedule {
			return scheduleSync(ctx, s, accounts, names)
		}
		return nil
	})
}

// readAccountsForSources returns the user's QStash accounts. It returns an error if a named source
// is not a QStash source, or if a deployed stack would get a published test key.
func readAccountsForSources(ctx context.Context, s *stack.Stack, in secretInput, names ...string) ([]qstash.Account, error) {
	for _, name := range names {
		spec, err := s.SourceSpec(ctx, name)
		if err != nil {
			return nil, err
		}
		if !spec.CanSync() {
			return nil, fmt.Errorf(`%s is not a QStash source: change its key with "hookgate keys set"`, name)
		}
	}
	accounts, err := in.readQStashAccounts(ctx, qstash.Account.HasToken)
	if err != nil || s.Local {
		return accounts, err
	}
	for _, account := range accounts {
		fetched, err := account.Fetch(ctx)
		if err != nil {
			return nil, err
		}
		if err := s.CheckNotPublished(fetched.Current, fetched.Next); err != nil {
			return nil, err
		}
	}
	return accounts, nil
}

// scheduleSync stores the API tokens for the key-sync function, and marks the sources for syncing.
// It overwrites the token secret without reading it, because only that function should read it.
func scheduleSync(ctx context.Context, s *stack.Stack, accounts []qstash.Account, names []string) error {
	if err := keysync.CheckSameAccounts(ctx, s.Sources, accounts); err != nil {
		return err
	}
	if err := secret.New(s.AWS, s.QStashTokenSecret).Replace(ctx, qstash.EncodeTokens(accounts)); err != nil {
		return err
	}
	enableSync := func(spec *sources.Spec) error {
		spec.Sync = true
		return nil
	}
	for _, name := range names {
		if _, err := s.ChangeSource(ctx, name, enableSync); err != nil {
			return err
		}
	}
	printLine("Key sync now keeps %s current.", strings.Join(names, ", "))
	return nil
}

func (p *program) keysRollCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "roll NAME",
		Short: "Rotate QStash's keys without refusing a delivery",
		Long: `Rotate ("roll") QStash's keys without refusing a delivery.

The command stores the current key pair, waits until every instance has read it, asks QStash
to rotate, and stores the new pair in every source that had the old pair. If the command is
interrupted, deliveries still work: run it again to finish the same roll.

The keys belong to the whole QStash account, so update the account's other receivers too.`,
		Example:           "  hookgate keys roll jobs --from .env",
		Args:              argCount(1, 1),
		ValidArgsFunction: p.completeSource,
	}
	var in secretInput
	in.addFromFlag(cmd, "QSTASH_TOKEN")
	again := cmd.Flags().Bool("again", false, "roll even though a roll has just finished")
	p.addYesFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		name := args[0]
		accounts, err := readAccountsForSources(ctx, s, in, name)
		if err != nil {
			return err
		}
		if len(accounts) > 1 {
			return errors.New("there are tokens for several regions: give those of one region at a time")
		}
		if !*again {
			if err := keysync.CheckNoRecentRoll(ctx, s.Sources, name, accounts[0]); err != nil {
				return err
			}
		}
		const question = "Roll the QStash account's keys? Receivers outside %s must be updated before the next roll."
		if err := p.confirm(ctx, question, s.Name); err != nil {
			return err
		}
		printStep := func(step string) { printNote("%s", step) }
		roll := keysync.Roll{Store: s.Sources, Account: accounts[0], Source: name, Wait: s.PropagationDelay(), Progress: printStep}
		err = roll.Run(ctx)
		if errors.Is(err, keysync.ErrOtherAccount) {
			return fmt.Errorf("%w\nNothing was changed. If the token is right, run \"hookgate keys sync %s\" first", err, name)
		}
		if err != nil {
			return fmt.Errorf("%w\nDeliveries still work. Run the same command to finish: it will not roll twice", err)
		}
		printLine("Rolled. %s has the new pair.", name)
		return nil
	})
}
