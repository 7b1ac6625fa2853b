package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/catalogue"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/pkg/verify"
)

// signingFlags are --sign-as and its options, which make hookgate sign requests to an app the way
// that a given sender would.
type signingFlags struct {
	flags                                          *pflag.FlagSet
	scheme, recipeFile, issuer, subscriber, header string
}

func (f *signingFlags) addTo(cmd *cobra.Command) {
	f.flags = cmd.Flags()
	f.flags.StringVar(&f.scheme, "sign-as", "", "sign with this sender's `scheme`, so that the app can keep its verification code; "+
		"a key is generated unless --from or "+keyVariable+" gives the app's existing key")
	f.flags.StringVar(&f.recipeFile, "recipe", "", "with --sign-as custom: the recipe `file` (default: the source's recipe)")
	f.flags.StringVar(&f.issuer, "issuer", "", "with --sign-as sensedia: the customer `name` (default: the source's)")
	f.flags.StringVar(&f.subscriber, "subscriber", "", "with --sign-as sensedia: the subscriber `id` (default: the source's)")
	f.flags.StringVar(&f.header, "signature-header", "", "with --sign-as sensedia: the header `name` (default: the source's)")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("sign-as", completeScheme))
}

func (f *signingFlags) hasScheme() bool { return strings.TrimSpace(f.scheme) != "" }

// plan returns the signing settings, without a key, for a destination that gets the events of the
// named sources. It returns nil if --sign-as was not given.
func (f *signingFlags) plan(ctx context.Context, s *stack.Stack, sourceNames []string) (*apps.SigningPlan, error) {
	if !f.hasScheme() {
		if f.recipeFile+f.issuer+f.subscriber+f.header != "" {
			return nil, errors.New("--recipe, --issuer, --subscriber and --signature-header go with --sign-as")
		}
		if f.flags.Changed("sign-as") { // An empty value restores Standard Webhooks signatures.
			return &apps.SigningPlan{Sources: sourceNames}, nil
		}
		return nil, nil
	}
	signAs, err := f.parse()
	if err != nil {
		return nil, err
	}
	if slices.Contains(sourceNames, destinations.All) {
		sourceNames = nil
	}
	document, err := sources.Load(ctx, s.Sources)
	if err != nil && len(sourceNames) > 0 {
		printWarning("no setting was taken from the sources, which cannot be read: %v", err)
		return &apps.SigningPlan{SignAs: &signAs, Sources: sourceNames}, nil
	}
	if err != nil {
		return nil, fmt.Errorf("name the sources with --source, since they cannot be read: %w", err)
	}
	plan, err := apps.PlanSigning(document, signAs, sourceNames)
	return &plan, err
}

// parse returns the settings in the flags, before any defaults are taken from the sources.
func (f *signingFlags) parse() (destinations.SignAs, error) {
	sender, err := catalogue.Find(f.scheme)
	if err != nil {
		return destinations.SignAs{}, fmt.Errorf("--sign-as: %w", err)
	}
	signAs := destinations.SignAs{
		Scheme: sender.Scheme.Name(), Header: strings.TrimSpace(f.header),
		Issuer: nilIfEmpty(f.issuer), Subscriber: nilIfEmpty(f.subscriber),
	}
	if f.recipeFile != "" {
		if signAs.Recipe, err = readRecipe(f.recipeFile); err != nil {
			return signAs, fmt.Errorf("--recipe: %w", err)
		}
	}
	if isCustomScheme(sender) && signAs.Recipe == nil {
		return signAs, nil // The recipe may come from a source, so validation happens later.
	}
	if _, err := signAs.Sender(); err != nil {
		return signAs, fmt.Errorf("--sign-as: %w", err)
	}
	return signAs, nil
}

// readAppKey returns the key that the app already verifies with, or "" if the user gave none.
func readAppKey(ctx context.Context, in secretInput, signAs *destinations.SignAs) (string, error) {
	if signAs == nil {
		return "", nil
	}
	sender, err := signAs.Sender()
	if err != nil {
		return "", fmt.Errorf("--sign-as: %w", err)
	}
	in.optional = true
	return in.readKey(ctx, sender, verify.Current)
}

// A signingChange is a signing plan with its key.
type signingChange struct {
	apps.SigningPlan
	isUsersKey bool // The user supplied the key, so it must not be printed.
}

// readSigningChange plans the effect of --sign-as on the stored spec, and reads or generates the
// key. Call it after read. It returns nil if the signing does not change.
func (f *destinationFlags) readSigningChange(ctx context.Context, s *stack.Stack, stored destinations.Spec) (*signingChange, error) {
	sourceNames := stored.Sources
	setIfGiven(f.flags, "source", &sourceNames, f.given.Sources)
	asksForAllSources := f.flags.Changed("source") && slices.Contains(sourceNames, destinations.All)
	if f.signing.hasScheme() && asksForAllSources {
		return nil, errors.New("--sign-as needs sources by name, or any sender's body would reach the app signed as this one: " +
			"leave --source out to take those of the scheme")
	}
	plan, err := f.signing.plan(ctx, s, sourceNames)
	if plan == nil || err != nil {
		return nil, err
	}
	in := f.secrets
	if f.headers != nil { // The file contains the header values, and not the key.
		in.file = ""
	}
	if plan.Key, err = readAppKey(ctx, in, plan.SignAs); err != nil {
		return nil, err
	}
	if plan.Key != "" {
		return &signingChange{SigningPlan: *plan, isUsersKey: true}, nil
	}
	err = plan.EnsureKey(stored)
	return &signingChange{SigningPlan: *plan}, err
}

// isGeneratedKeyStored reports whether the generated key was stored even though the command failed.
func (c *signingChange) isGeneratedKeyStored(ctx context.Context, s *stack.Stack, name string) bool {
	d, err := apps.Find(ctx, s, name)
	return err == nil && !c.isUsersKey && d.Spec.Keys.ContainsAny(c.Key)
}

// printInstructions tells the user how to configure the app. Call it after the change is stored.
func (c *signingChange) printInstructions(name string) {
	if c.SignAs != nil {
		printLine("%s gets the events of %s, signed as %s.", name, strings.Join(c.Sources, ", "), c.SignAs.Scheme)
	}
	switch {
	case c.isUsersKey:
		printLine("The app keeps its key. If that is the sender's own, the worker now holds it too.")
	case c.Key != "" && c.SignAs == nil:
		printLine("Have the app verify Standard Webhooks signatures with this key:")
		printNewKey(c.Key)
	case c.Key != "":
		printLine("Give the app this key, in place of the sender's:")
		printNewKey(c.Key)
	}
	printWarnings(c.Warnings())
}
