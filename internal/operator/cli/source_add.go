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

func (p *program) sourceAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add NAME --scheme SCHEME",
		Short: "Add a source, and print what to enter in the sender's console",
		Long: `Add a source, and print what to enter in the sender's console.

For QStash, give the console's .env lines or the JSON from the keys API, or give only
QSTASH_TOKEN and the keys are fetched. If the sender lets you choose the key, a key is
generated unless you give one. Otherwise you are prompted for the sender's key.`,
		Example: `  hookgate source add jobs --scheme qstash --from .env
  hookgate source add orders --scheme sensedia --issuer acme
  hookgate source add calls --scheme twilio --reply --reply-timeout 14.5s
  hookgate source add billing --scheme custom --recipe recipe.json
  hookgate source add refunds --scheme sensedia --token static --token-in query`,
		Args: argCount(1, 1),
	}
	flags := cmd.Flags()
	scheme := flags.String("scheme", "", `how the sender signs: a name from "hookgate schemes" (for Svix, standard), or custom`)
	tokenType := flags.String("token", "", "also require a token: none, static or dynamic (the default for Sensedia)")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("scheme", completeScheme))
	var in secretInput
	in.addFromFlag(cmd, "the keys")
	in.addRawFlag(cmd)
	addSettingFlags(flags)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		// Validate before the user is asked to type a key.
		name := args[0]
		sender, err := catalogue.Find(*scheme)
		switch {
		case err != nil:
			return fmt.Errorf("--scheme: %w", err)
		case isCustomScheme(sender) != flags.Changed("recipe"):
			return errors.New("--scheme custom and --recipe FILE go together: see docs/reference/recipes.md")
		case !secretdoc.IsValidName(name):
			return errors.New("a source's name is 1 to 64 of a-z, 0-9, - and _")
		}
		if _, err := s.SourceSpec(ctx, name); err == nil {
			return stack.SourceExistsError(name)
		}

		spec := sources.Spec{Scheme: sender.Scheme.Name()}
		if sender.Setup.KeyOnlyInHandshake {
			spec.SealingKey = secretdoc.NewKey()
		}
		var generated newSecrets
		if generated.token, err = rotation.SetToken(&spec, cmp.Or(*tokenType, defaultTokenType(sender))); err != nil {
			return err
		}
		if err := applySettings(flags, &spec); err != nil {
			return err
		}
		if spec.Sender().Has("verifyToken") {
			spec.VerifyToken = secretdoc.NewKey()
			generated.verifyToken = spec.VerifyToken
		}
		if spec.Keys, generated.key, err = readInitialKeys(ctx, in, spec.Sender()); err != nil {
			return err
		}
		if err := checkNotPublished(s, slices.Collect(maps.Values(spec.Keys))...); err != nil {
			return err
		}
		if err := s.AddSource(ctx, name, spec); err != nil {
			return err
		}
		return printNewSource(ctx, s, name, spec, generated)
	})
}

func defaultTokenType(sender verify.Sender) string {
	switch {
	case sender.Console.Token != nil:
		return sources.Dynamic
	case sender.Setup.WantsToken, sender.KeySource == verify.NoKeys:
		return sources.Static
	}
	return "none"
}

// printNewSource prints the console fields, the limits of the sender's signature, and the next steps.
func printNewSource(ctx context.Context, s *stack.Stack, name string, spec sources.Spec, generated newSecrets) error {
	printLine("Added %s to %s.", name, s.Name)
	warnAboutIneffectiveSettings(s, name, spec)
	if err := printConsoleFields(s, name, spec, generated); err != nil {
		return err
	}
	sender := spec.Sender()
	if sender.SignsNothing {
		printLine("\nNothing is signed, the body included: whoever captures a request has the secret, and can send any event.")
	} else if sender.Unsigned != "" {
		printLine("\n%s does not sign %s, so whoever captures a request can change that.", sender.Title, sender.Unsigned)
	}
	if sender.Note != "" {
		printLine("\n%s", sender.Note)
	}
	if spec.Reply != nil {
		printLine("")
		printReplyStatus(ctx, s, name, spec)
	}
	if sender.Setup.KeyAfterHandshake && len(spec.Keys) == 0 {
		printLine("\nEvery event is refused until the source has its key: %s.", sender.Key.Name)
		printLine("Store that with: hookgate keys set %s", name)
	}
	if spec.HasUncheckedSubscriber() {
		printLine("\nOnce the hub shows the subscriber's id, run: hookgate source set %s --subscriber ID", name)
	}
	return nil
}

// readInitialKeys returns a new source's keys. If it generates the key, it also returns that key.
func readInitialKeys(ctx context.Context, in secretInput, sender verify.Sender) (keys sources.Keys, generated string, err error) {
	switch {
	case sender.Has("sync"): // Only QStash has this setting.
		keys, err = readQStashKeys(ctx, in)
		return keys, "", err
	case sender.KeySource == verify.NoKeys && in.file != "":
		return nil, "", errors.New(`this scheme has no keys, and its token is made up for you: ` +
			`to store your own, leave out --from, and then run "hookgate keys set NAME --token"`)
	case sender.KeySource == verify.NoKeys:
		return nil, "", nil
	}
	needsKeyNow := sender.KeySource == verify.GivenKeys && !sender.Setup.KeyAfterHandshake
	canGenerate := sender.Console.KeyField != ""
	in.optional = !needsKeyNow || canGenerate
	key, err := in.readKey(ctx, sender, verify.Current)
	switch {
	case err != nil, key == "" && !needsKeyNow:
		return nil, "", err
	case key == "":
		generated = sources.NewKey(sender)
	}
	return sources.Keys{verify.Current: cmp.Or(key, generated)}, generated, nil
}

func readQStashKeys(ctx context.Context, in secretInput) (sources.Keys, error) {
	hasTokenOrKeys := func(a qstash.Account) bool { return a.HasToken() || a.Pair != qstash.Pair{} }
	accounts, err := in.readQStashAccounts(ctx, hasTokenOrKeys)
	if err != nil {
		return nil, err
	}
	keys, err := keyfile.QStashKeys(ctx, accounts, in.raw)
	for _, label := range keys.Labels() {
		printNote("The fingerprint of the key %s is %s.", label, secretdoc.Fingerprint(keys[label]))
	}
	printWarnings(keyfile.QStashWarnings(keys))
	return keys, err
}
