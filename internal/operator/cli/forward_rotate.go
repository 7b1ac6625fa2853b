package cli

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/pkg/verify"
)

func (p *program) forwardRotateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rotate NAME",
		Short: "Rotate a destination's signing key",
		Long: `Generate a new signing key. Requests are signed with both the old and the new key.
When the app has the new key, run the command again with --finish to remove the old key.

Some --sign-as schemes allow only one signature. The new key then replaces the old key immediately.`,
		Example: `  hookgate forward rotate app
  hookgate forward rotate app --finish`,
		Args: argCount(1, 1),
	}
	finish := cmd.Flags().Bool("finish", false, "remove every key except the newest")
	var in secretInput
	in.addFromFlag(cmd, "the new key, for a destination that uses --sign-as")
	cmd.MarkFlagsMutuallyExclusive("finish", "from")
	p.addYesFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		d, err := apps.Find(ctx, s, args[0])
		if err != nil {
			return err
		}
		if !*finish {
			return startKeyRotation(ctx, s, d, in)
		}
		const question = "Drop the old keys of %s? If the app still uses one, it will refuse every event."
		if err := p.confirm(ctx, question, d.Name); err != nil {
			return err
		}
		dropped, err := apps.FinishRotation(ctx, s, d.Name)
		if err != nil {
			return err
		}
		printLine("%s signs with its current key alone. Dropped: %s.", d.Name, cmp.Or(strings.Join(dropped, ", "), "none"))
		return nil
	})
}

func startKeyRotation(ctx context.Context, s *stack.Stack, d *destinations.Destination, in secretInput) error {
	if in.file != "" && d.Spec.SignAs == nil {
		return cmp.Or(d.ConfigErr, errors.New("--from is for a destination that has --sign-as: leave it out, and a key is made"))
	}
	usersKey, err := readAppKey(ctx, in, d.Spec.SignAs)
	if err != nil {
		return err
	}
	key, err := apps.Rotate(ctx, s, d.Name, usersKey)
	if err != nil {
		return err
	}

	nextStep := "Give it to the app now."
	if d.Signing == nil || verify.SignsWithSeveralKeys(d.Signing.Scheme) {
		printLine("%s has a new key, and the old one still signs beside it.", d.Name)
		nextStep = "Give it to the app in " + s.PropagationDelay().String() + ", when every instance has it."
	} else {
		printWarning("a request from %s has room for one signature, so the old key no longer signs. "+
			"The app refuses events until it has the new key, and they are retried.", d.Signing.Title)
		printLine("%s has a new key.", d.Name)
	}
	if usersKey == "" {
		printNewKey(key)
	}
	printLine("%s Then run: hookgate forward rotate %s --finish", nextStep, d.Name)
	return nil
}

func printNewKey(key string) { printLine("\n  %s\n\nCopy it now: it is not shown again.", key) }
