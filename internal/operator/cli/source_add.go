package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/config/rotation"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/catalogue"
	"example.com/hookgate/internal/operator/keyfile"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/pkg/verify"
)

func (a *app) sourceAdd() *cobra.Command {
	var in input
	var scheme, tokenType string
	cmd := &cobra.Command{
		Use:   "add NAME --scheme SCHEME",
		Short: "Add a sender, and print what to type into its console",
		Long: `Add a sender, and print what to type into its console.

For QStash, give the console's .env lines or the keys API's JSON, or just
QSTASH_TOKEN to have the keys fetched. Where the key is yours to choose, one is
generated unless you give one. Any other key is asked for.`,
		Example: `  hookgate source add jobs --scheme qstash --from .env
  hookgate source add orders --scheme sensedia --issuer acme
  hookgate source add calls --scheme twilio --reply --reply-timeout 14.5s
  hookgate source add billing --scheme custom --recipe recipe.json
  hookgate source add refunds --scheme sensedia --token static --token-in query`,
		Args: args(1, 1),
	}
	cmd.RunE = a.connected(func(ctx context.Context, c *stack.Stack, args []string) error {
		sender, err := catalogue.Find(scheme)
		if err != nil {
			return fmt.Errorf("--scheme: %w", err)
		}
		name, spec := args[0], sources.Spec{Scheme: sender.Scheme.Name()}
		if _, isCustom := sender.Scheme.(verify.Custom); isCustom != cmd.Flags().Changed("recipe") {
			return errors.New("--scheme custom and --recipe FILE go together: see docs/reference/recipes.md")
		}
		if !secretdoc.ValidName(name) {
			return errors.New("a source's name is 1 to 64 of a-z, 0-9, - and _")
		}
		if _, err := c.Spec(ctx, name); err == nil { // before anyone types a key
			return stack.Taken(name)
		}
		if tokenType == "" && sender.Console.Token != nil {
			tokenType = sources.Dynamic
		}
		if tokenType == "" && sender.Setup.WantsToken {
			tokenType = sources.Static
		}
		if sender.Setup.KeyOnlyInHandshake {
			spec.SealingKey = secretdoc.NewKey()
		}
		if tokenType == "" && sender.KeySource == verify.NoKeys {
			tokenType = sources.Static
		}
		newToken, err := rotation.SetToken(&spec, cmp.Or(tokenType, "none"))
		if err != nil {
			return err
		}
		if err := applySettings(cmd.Flags(), &spec); err != nil {
			return err
		}
		if sender = spec.Sender(); sender.Has("verifyToken") {
			spec.VerifyToken = secretdoc.NewKey()
		}
		var newKey string
		if spec.Keys, newKey, err = firstKeys(ctx, in, sender); err != nil {
			return err
		}
		if err := checkPublished(c, slices.Collect(maps.Values(spec.Keys))...); err != nil {
			return err
		}
		if err := c.Add(ctx, name, spec); err != nil {
			return err
		}

		say("Added %s to %s.", name, c.Name)
		warnOfIdle(c, name, spec)
		if err := printConsole(c, name, spec, newSecrets{newKey, newToken, spec.VerifyToken}); err != nil {
			return err
		}
		if sender.SignsNothing {
			say("\nNothing is signed, the body included: whoever captures a request has the secret, and can send any event.")
		} else if sender.Unsigned != "" {
			say("\n%s does not sign %s, so whoever captures a request can change that.", sender.Title, sender.Unsigned)
		}
		if sender.Note != "" {
			say("\n%s", sender.Note)
		}
		if spec.Reply != nil {
			say("")
			reportReply(ctx, c, name, spec)
		}
		if sender.Setup.KeyAfterHandshake && len(spec.Keys) == 0 {
			say("\nEvery event is refused until the source has its key: %s.\nStore that with: hookgate keys set %s", sender.Key.Name, name)
		}
		if spec.LacksSubscriber() {
			say("\nOnce the hub shows the subscriber's id, run: hookgate source set %s --subscriber ID", name)
		}
		return nil
	})
	cmd.Flags().StringVar(&scheme, "scheme", "", `how the sender signs: one that "hookgate schemes" lists (Svix is standard), or custom`)
	cmd.Flags().StringVar(&tokenType, "token", "", "a token on top of the signature: none, static or dynamic (Sensedia's default)")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("scheme", completeScheme))
	in.flag(cmd, "the keys")
	in.rawFlag(cmd)
	settingFlags(cmd)
	return cmd
}

// firstKeys returns a new source's keys, and the key again if it was generated.
func firstKeys(ctx context.Context, in input, sender verify.Sender) (keys sources.Keys, generated string, err error) {
	if sender.Has("sync") {
		keys, err := qstashKeys(ctx, in)
		return keys, "", err
	}
	if sender.KeySource == verify.NoKeys && in.from != "" {
		return nil, "", errors.New(`this scheme has no keys, and its token is made up for you: to store your own, leave out --from, and then run "hookgate keys set NAME --token"`)
	}
	if sender.KeySource == verify.NoKeys {
		return nil, "", nil
	}
	isRequired := sender.KeySource == verify.GivenKeys && !sender.Setup.KeyAfterHandshake
	key, err := in.key(ctx, sender, verify.Current, isRequired && sender.Console.KeyField == "")
	if err != nil || key == "" && !isRequired {
		return nil, "", err
	}
	if key == "" {
		generated = sources.NewKey(sender)
	}
	return sources.Keys{verify.Current: cmp.Or(key, generated)}, generated, nil
}

func qstashKeys(ctx context.Context, in input) (sources.Keys, error) {
	accounts, err := in.accounts(ctx, func(a qstash.Account) bool { return a.HasToken() || a.Pair != qstash.Pair{} }, true)
	if err != nil {
		return nil, err
	}
	keys, err := keyfile.Pairs(ctx, accounts, in.raw)
	for _, label := range keys.Labels() {
		note("The fingerprint of the key %s is %s.", label, secretdoc.Fingerprint(keys[label]))
	}
	for _, warning := range keyfile.Doubts(keys) {
		note("Warning: %s.", warning)
	}
	return keys, err
}
