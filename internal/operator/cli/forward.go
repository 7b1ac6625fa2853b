package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/pkg/verify"
)

func (p *program) forwardAddCommand() *cobra.Command {
	var f destinationFlags
	cmd := &cobra.Command{
		Use:   "add NAME --url URL",
		Short: "Add a destination, and print the key that its app needs to verify requests",
		Example: `  hookgate forward add app --url https://app.example/webhooks
  hookgate forward add shop --url https://shop.example/stripe --sign-as stripe
  hookgate forward add orders --url arn:aws:lambda:eu-west-1:123456789012:function:orders
  hookgate forward add crm --url https://crm.example/in --token-url https://login.example/token --client-id hookgate
  hookgate forward add billing --url https://billing.example/in --source payments --type 'invoice.*' --header Authorization`,
		Args: argCount(1, 2),
	}
	f.addTo(cmd)
	return p.withStack(cmd, f.addDestination)
}

func (f *destinationFlags) addDestination(ctx context.Context, s *stack.Stack, args []string) error {
	name := args[0]
	url := f.given.URL
	if len(args) > 1 { // The URL may be a second argument instead.
		url = args[1]
	}
	isURLGivenTwice := len(args) > 1 && f.given.URL != ""
	if url == "" || isURLGivenTwice {
		return errors.New("say once where the app is, as in --url https://app.example/webhooks")
	}
	key := destinations.NewKey()
	spec := destinations.SpecForAllSources(url, key)
	f.applyLimits(&spec)
	// Validate before the user is asked to type a secret.
	if err := cmp.Or(destinations.CheckNewURL(url), apps.Validate(name, spec), f.oauth2.validate(spec)); err != nil {
		return err
	}
	if err := f.read(ctx); err != nil {
		return err
	}
	f.apply(&spec)
	signing, err := f.readSigningChange(ctx, s, destinations.Spec{Sources: []string{destinations.All}})
	if err != nil {
		return err
	}
	if signing != nil {
		signing.Apply(&spec)
	}
	isUsersKey := signing != nil && signing.isUsersKey
	if isUsersKey {
		// apps.Add would mistake an existing destination with this key for its own retried write.
		if _, err := apps.Find(ctx, s, name); err == nil {
			return fmt.Errorf(`%s exists: change it with "hookgate forward set", or remove it first`, name)
		}
	}

	onStored := func() {
		if signing != nil {
			printLine("Added %s to %s.", name, s.Name)
			signing.printInstructions(name)
			printLine("Then try: hookgate forward test %s", name)
			return
		}
		printLine("Added %s to %s. Have the app verify Standard Webhooks signatures with this key:\n\n  %s\n", name, s.Name, key)
		printLine("Copy it now: it is not shown again. Then try: hookgate forward test %s", name)
	}
	err = apps.Add(ctx, s, name, spec, onStored, printNote)
	if errors.Is(err, apps.ErrUnconfirmed) && !isUsersKey {
		printLine("If \"hookgate forward list\" shows %s, it was added, with this key:\n\n  %s\n", name, spec.Keys.Get(verify.Current))
	}
	if err != nil {
		return err
	}
	printPermissionCommand(s, spec.URL)
	f.warnAboutUnknownSources(ctx, s)
	if !s.Forwards() {
		printNote("It gets no events until the stack's Delivery is http. See docs/guides/forwarding.md.")
	}
	return nil
}

func (p *program) forwardSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set NAME",
		Short: "Change a destination's settings; an empty value restores the default",
		Example: `  hookgate forward set app --source payments,repo --type ''
  hookgate forward set app --rate 10/s --max-attempts 50
  hookgate forward set app --header Authorization --from token.txt`,
		Args: argCount(1, 1),
	}
	var f destinationFlags
	f.addTo(cmd)
	cmd.Flags().BoolVar(&f.oauth2.replaceSecret, "new-client-secret", false, "replace the OAuth 2.0 client secret")
	cmd.Flags().StringArrayVar(&f.removedHeaders, "remove-header", nil, "the `name` of a header to stop sending")
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		hasChanges := false
		cmd.LocalNonPersistentFlags().VisitAll(func(flag *pflag.Flag) { hasChanges = hasChanges || flag.Changed })
		if !hasChanges {
			return errors.New(`say what to change: see "hookgate forward set --help"`)
		}
		return f.changeDestination(ctx, s, args[0])
	})
}

func (f *destinationFlags) changeDestination(ctx context.Context, s *stack.Stack, name string) error {
	// Validate before the user is asked to type a secret.
	d, err := apps.Find(ctx, s, name)
	if err != nil {
		return err
	}
	storedHeaders := d.Spec.Headers.Labels()
	for _, header := range f.removedHeaders {
		if d.ConfigErr == nil && !containsHeader(storedHeaders, header) {
			return fmt.Errorf("%s has no such header (it has: %s)", d.Name, cmp.Or(strings.Join(storedHeaders, ", "), "none"))
		}
	}
	if err := f.oauth2.validate(d.Spec); err != nil {
		return err
	}
	if err := f.read(ctx); err != nil {
		return err
	}
	signing, err := f.readSigningChange(ctx, s, d.Spec)
	if err != nil {
		return err
	}

	err = apps.Change(ctx, s, d.Name, func(spec *destinations.Spec) {
		f.apply(spec)
		if signing != nil {
			signing.Apply(spec)
		}
	}, printNote)
	if signing != nil && (err == nil || signing.isGeneratedKeyStored(ctx, s, d.Name)) {
		signing.printInstructions(d.Name)
	}
	if err != nil {
		return err
	}
	f.warnAboutUnknownSources(ctx, s)
	printLine("Changed %s. This takes effect within %s.", d.Name, s.PropagationDelay())
	printPermissionCommand(s, f.given.URL)
	if d.Spec.Queue == "" {
		return nil
	}
	return apps.Prune(ctx, s, printNote)
}

// printPermissionCommand prints the command that allows the worker to invoke a Lambda function.
// It prints nothing unless url is a function's ARN.
func printPermissionCommand(s *stack.Stack, url string) {
	function, err := destinations.ParseFunction(url)
	if err != nil {
		return
	}
	printLine("\nLet the worker invoke the function, if you have not yet:\n\n  %s\n", function.PermissionCommand(s.WorkerRoleARN))
	if s.WorkerRoleARN == "" {
		printLine("For WORKER_ROLE_ARN, take the output WorkerRoleArn, which the stack has once its Delivery is http.")
	}
}
