package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/rotation"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/offers"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/pkg/verify"
)

// labelPattern is strict because labels are logged: a key that is given as a label must be refused.
var labelPattern = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,29}$`)

type keysSetFlags struct {
	secrets            secretInput
	generate, forToken bool
}

func (p *program) keysSetCommand() *cobra.Command {
	var f keysSetFlags
	cmd := &cobra.Command{
		Use:   "set NAME [LABEL]",
		Short: "Store a key, and keep the key that it replaces",
		Long: `Store a key for the source NAME under LABEL. The default label is "current".

The key that had the label is relabelled "previous" (or "previous-2" if that label is in use)
and is still accepted. Remove it when the sender has switched to the new key.`,
		Example: `  hookgate keys set orders --generate
  hookgate keys set payments --from new-secret.txt`,
		Args:              argCount(1, 2),
		ValidArgsFunction: p.completeSource,
	}
	f.secrets.addFromFlag(cmd, "the key")
	f.secrets.addRawFlag(cmd)
	cmd.Flags().BoolVar(&f.generate, "generate", false, "generate a key, and print it once")
	cmd.Flags().BoolVar(&f.forToken, "token", false, "set a key of the source's token instead of a signing key")
	cmd.MarkFlagsMutuallyExclusive("from", "generate")
	return p.withStack(cmd, f.setKey)
}

func (f *keysSetFlags) setKey(ctx context.Context, s *stack.Stack, args []string) error {
	name := args[0]
	label := verify.Current
	if len(args) > 1 {
		label = args[1]
	}
	// Validate before the user is asked to type a key.
	if !labelPattern.MatchString(label) {
		return errors.New("a label is up to 30 of a-z, 0-9 and -. Keys never go on the command line")
	}
	spec, err := s.SourceSpec(ctx, name)
	if err != nil {
		return err
	}
	if _, err := spec.KeysOf(f.forToken); err != nil {
		return err
	}
	sender := spec.Sender()
	if f.forToken { // The sender's key format does not apply to a token's keys.
		sender = verify.Sender{}
	}
	key := sources.NewKey(sender)
	if !f.generate {
		if key, err = f.secrets.readKey(ctx, sender, label); err != nil {
			return err
		}
	}
	if err := checkNotPublished(s, key); err != nil {
		return err
	}

	var oldKeyLabel string
	_, err = s.ChangeSource(ctx, name, func(spec *sources.Spec) error {
		if f.generate && !f.forToken && spec.Sender().Console.KeyField == "" {
			return errors.New("this sender makes its own keys: give the one from its console")
		}
		keys, err := spec.KeysOf(f.forToken)
		if err == nil {
			oldKeyLabel = keys.Replace(label, key)
		}
		return err
	})
	if err != nil {
		return err
	}
	printLine("Stored the key %s of %s. This takes effect within %s.", label, name, s.PropagationDelay())
	if f.generate && sender.Key.UserPassword {
		if err := printConsoleFields(s, name, spec, newSecrets{key: key}); err != nil {
			return err
		}
	} else if f.generate {
		printLine("\n  %s\n\nCopy it into the sender's console after that. It is not shown again.", key)
	}
	if oldKeyLabel != "" && f.forToken {
		printLine(removeOldKeyHint+" --token", name, oldKeyLabel)
	} else if oldKeyLabel != "" {
		printLine(removeOldKeyHint, name, oldKeyLabel)
	}
	return nil
}

const removeOldKeyHint = "The old one still works. Once the sender has changed over, run: hookgate keys remove %s %s"

// checkNotPublished refuses a vendor's published test key, with which anyone can sign. For the
// local stack, it only prints a warning.
func checkNotPublished(s *stack.Stack, keys ...string) error {
	i := slices.IndexFunc(keys, sources.IsPublished)
	if s.Local && i >= 0 {
		printWarning("that is a public key that %s gives out for tests, with which anyone can sign. A deployed stack refuses it.",
			verify.PublisherOf(keys[i]))
	}
	return s.CheckNotPublished(keys...)
}

func (p *program) keysRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "remove NAME LABEL",
		Short:             "Remove one of a source's keys",
		Example:           "  hookgate keys remove orders previous",
		Args:              argCount(2, 2),
		ValidArgsFunction: p.completeSource,
	}
	forToken := cmd.Flags().Bool("token", false, "remove a key of the source's token instead of a signing key")
	p.addYesFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		name, label := args[0], args[1]
		spec, err := s.SourceSpec(ctx, name)
		if err != nil {
			return err
		}
		keys, err := spec.KeysOf(*forToken)
		if err != nil {
			return err
		}
		if _, ok := keys[label]; !ok {
			return fmt.Errorf("%s has no key with that label (it has: %s)", name, cmp.Or(strings.Join(keys.Labels(), ", "), "none"))
		}
		if err := p.confirm(ctx, "Remove the key %s of %s? Whatever still uses it will be refused.", label, name); err != nil {
			return err
		}
		_, err = s.ChangeSource(ctx, name, func(spec *sources.Spec) error {
			keys, err := spec.KeysOf(*forToken)
			delete(keys, label)
			return err
		})
		if err == nil {
			printLine("Removed the key %s of %s. This takes effect within %s.", label, name, s.PropagationDelay())
		}
		return err
	})
}

func (p *program) keysOfferedCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "offered NAME",
		Short: "Show the key that Notion sent in its handshake",
		Long: `Show the keys that were sent to a source in handshakes in the last 24 hours, newest first.

Notion reveals its key only in a request to the source's URL. The receiver encrypts that key
and logs it, but never uses it. This command decrypts the key, and stores nothing.`,
		Example:           "  hookgate keys offered notes",
		Args:              argCount(1, 1),
		ValidArgsFunction: p.completeSource,
	}
	return p.withStack(cmd, printOfferedKeys)
}

func printOfferedKeys(ctx context.Context, s *stack.Stack, args []string) error {
	const maxAge = 24 * time.Hour
	spec, err := s.SourceSpec(ctx, args[0])
	if err != nil {
		return err
	}
	source, err := sources.New(args[0], spec, s.SourceOptions())
	if err != nil {
		return err
	}
	if err := source.CheckCanSeal(); err != nil {
		return err
	}
	found, err := offers.Since(ctx, s, source, time.Now().Add(-maxAge))
	if err != nil {
		return err
	}
	if len(found) == 0 {
		return fmt.Errorf(`no key was offered in the last day. The log can lag by some seconds. `+
			`If none comes, see "hookgate events refused", and have %s send its token again`, source.Title)
	}

	rows := table{{"OFFERED", "KEY"}}
	for _, offer := range found {
		rows.add(offer.Time.Local().Format(time.DateTime), offer.Key)
	}
	if err := rows.print(); err != nil {
		return err
	}
	printNote("\nAnyone who knows the URL's token can offer a key, so paste it into %s first.", source.Title)
	printNote("Once it is accepted there, store it with: hookgate keys set %s", source.Name)
	return nil
}

// tokenRotateCommand is "token rotate", which replaces the key of a source's token.
func (p *program) tokenRotateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rotate NAME",
		Short: "Generate a new token key; the tokens in use stay valid",
		Example: `  hookgate token rotate orders
  hookgate token rotate orders --revoke`,
		Args:              argCount(1, 1),
		ValidArgsFunction: p.completeSource,
	}
	revoke := cmd.Flags().Bool("revoke", false, "invalidate the tokens in use")
	p.addYesFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		name := args[0]
		spec, err := s.SourceSpec(ctx, name)
		if err != nil {
			return err
		}
		if _, err := spec.TokenKeys(); err != nil {
			return err
		}
		r := rotation.Rotation{Store: s.Sources, Source: name}
		if *revoke {
			printWarning("the hub does not refresh a token. Its deliveries are refused until the one that it holds runs out, or is replaced in its console.")
			if err := p.confirm(ctx, "End every token of %s now?", name); err != nil {
				return err
			}
		} else if spec.Token.Type == sources.Dynamic {
			return rotateDynamicTokenKey(ctx, r, s.PropagationDelay())
		}

		oldKeyLabel, staticToken, err := r.Replace(ctx, *revoke)
		if err != nil {
			return err
		}
		printLine("%s has a new token key. This takes effect within %s.", name, s.PropagationDelay())
		if oldKeyLabel != "" {
			printLine(removeOldKeyHint+" --token", name, oldKeyLabel)
		}
		if staticToken == "" {
			return nil
		}
		return printConsoleFields(s, name, spec, newSecrets{token: staticToken})
	})
}

// rotateDynamicTokenKey waits until every receiver has the new key before tokens are issued with it.
func rotateDynamicTokenKey(ctx context.Context, r rotation.Rotation, wait time.Duration) error {
	if err := r.Stage(ctx); err != nil {
		return err
	}
	printNote("The new key is stored. Waiting %s for every warm instance to read it.", wait)
	if err := r.Promote(ctx, wait); err != nil {
		return err
	}
	printLine("%s mints with a new key. Tokens that were issued stay valid.", r.Source)
	return nil
}
