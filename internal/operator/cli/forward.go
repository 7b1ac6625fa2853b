package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/pkg/verify"
)

func (a *app) forwardAdd() *cobra.Command {
	var settings destinationFlags
	cmd := &cobra.Command{
		Use:   "add NAME --url URL",
		Short: "Add an app, and print the key with which it verifies",
		Example: `  hookgate forward add app --url https://app.example/webhooks
  hookgate forward add shop --url https://shop.example/stripe --sign-as stripe
  hookgate forward add orders --url arn:aws:lambda:eu-west-1:123456789012:function:orders
  hookgate forward add crm --url https://crm.example/in --token-url https://login.example/token --client-id hookgate
  hookgate forward add billing --url https://billing.example/in --source payments --type 'invoice.*' --header Authorization`,
		Args: args(1, 2),
		RunE: a.connected(func(ctx context.Context, c *stack.Stack, args []string) error {
			name, key := args[0], destinations.NewKey()
			spec := destinations.ToAll(append(args, settings.given.URL)[1], key)
			if spec.URL == "" || len(args) > 1 && settings.given.URL != "" {
				return errors.New("say once where the app is, as in --url https://app.example/webhooks")
			}
			settings.limits.apply(&spec)
			if err := cmp.Or(destinations.CheckNewURL(spec.URL), apps.Validate(name, spec), settings.oauth2.check(spec)); err != nil { // before anyone types a secret
				return err
			}
			if err := settings.read(ctx); err != nil {
				return err
			}
			settings.apply(&spec)
			signing, err := settings.readFirstSigning(ctx, c, name)
			if err != nil {
				return err
			}
			signing.apply(&spec)
			showKey := func() {
				if signing != nil {
					say("Added %s to %s.", name, c.Name)
					signing.report(name)
					say("Then try: hookgate forward test %s", name)
					return
				}
				say("Added %s to %s. Have the app verify Standard Webhooks signatures with this key:\n\n  %s\n", name, c.Name, key)
				say("Copy it now: it is not shown again. Then try: hookgate forward test %s", name)
			}
			err = apps.Add(ctx, c, name, spec, showKey, note)
			if errors.Is(err, apps.ErrUnconfirmed) && (signing == nil || !signing.keyIsGiven) {
				say("If \"hookgate forward list\" shows %s, it was added, with this key:\n\n  %s\n", name, spec.Keys.Get(verify.Current))
			}
			if err != nil {
				return err
			}
			showPermissionCommand(c, spec.URL)
			settings.warnOfUnknownSources(ctx, c)
			if !c.Forwards() {
				note("It gets no events until the stack's Delivery is http. See docs/guides/forwarding.md.")
			}
			return nil
		}),
	}
	settings.add(cmd)
	return cmd
}

func (a *app) forwardSet() *cobra.Command {
	var settings destinationFlags
	var cmd *cobra.Command
	cmd = &cobra.Command{
		Use:   "set NAME",
		Short: "Change an app's settings; an empty value restores the default",
		Example: `  hookgate forward set app --source payments,repo --type ''
  hookgate forward set app --rate 10/s --max-attempts 50
  hookgate forward set app --header Authorization --from token.txt`,
		Args: args(1, 1),
		RunE: a.connected(func(ctx context.Context, c *stack.Stack, args []string) error {
			if !changesSettings(cmd) {
				return errors.New(`say what to change: see "hookgate forward set --help"`)
			}
			d, err := apps.Find(ctx, c, args[0]) // before anyone types a secret
			if err != nil {
				return err
			}
			for _, name := range settings.unset {
				if has := d.Spec.Headers.Labels(); d.Fault == nil && !slices.ContainsFunc(has, func(h string) bool { return strings.EqualFold(h, name) }) {
					return fmt.Errorf("%s has no such header (it has: %s)", d.Name, cmp.Or(strings.Join(has, ", "), "none"))
				}
			}
			if err := settings.oauth2.check(d.Spec); err != nil {
				return err
			}
			if err := settings.read(ctx); err != nil {
				return err
			}
			signing, err := settings.readSigning(ctx, c, d.Spec)
			if err != nil {
				return err
			}
			err = apps.Change(ctx, c, d.Name, func(spec *destinations.Spec) {
				settings.apply(spec)
				signing.apply(spec)
			}, note)
			if signing != nil && (err == nil || signing.keyIsStored(ctx, c, d.Name)) {
				signing.report(d.Name)
			}
			if err != nil {
				return err
			}
			settings.warnOfUnknownSources(ctx, c)
			say("Changed %s. Every instance knows within %s.", d.Name, c.Propagation())
			showPermissionCommand(c, settings.given.URL)
			if d.Spec.Queue == "" {
				return nil
			}
			return apps.Prune(ctx, c, note)
		}),
	}
	settings.add(cmd)
	settings.oauth2.addToSet()
	cmd.Flags().StringArrayVar(&settings.unset, "remove-header", nil, "the `name` of a header to send no more")
	return cmd
}

// changesSettings reports whether any of the command's own flags was given.
func changesSettings(cmd *cobra.Command) (changed bool) {
	cmd.LocalNonPersistentFlags().VisitAll(func(flag *pflag.Flag) { changed = changed || flag.Changed })
	return changed
}
