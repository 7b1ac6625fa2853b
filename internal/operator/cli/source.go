package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/rotation"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/pkg/verify"
)

func (p *program) sourceSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set NAME",
		Short: "Change a source's settings; an empty value restores the default",
		Example: `  hookgate source set orders --subscriber 2b4a56aa-0000-4000-8000-000000000000
  hookgate source set jobs --url https://hooks.example/in/jobs --max-body ''
  hookgate source set jobs --id json:job.id --unique-id --type json:kind
  hookgate source set pay --answer '[accepted]'
  hookgate source set jobs --reply-from app --reply-timeout 20s
  hookgate source set jobs --reply=false`,
		Args:              argCount(1, 1),
		ValidArgsFunction: p.completeSource,
	}
	flags := cmd.Flags()
	tokenType := flags.String("token", "", "change the token's type: none, static or dynamic")
	addSettingFlags(flags)
	p.addYesFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		name := args[0]
		isGiven := func(setting setting) bool { return flags.Changed(setting.flag) }
		if *tokenType == "" && !slices.ContainsFunc(sourceSettings(&sources.Spec{}), isGiven) {
			return errors.New(`say what to change: see "hookgate source set --help"`)
		}
		if err := p.confirmTokenChange(ctx, s, name, *tokenType); err != nil {
			return err
		}
		var newToken string
		spec, err := s.ChangeSource(ctx, name, func(spec *sources.Spec) error {
			if *tokenType != "" {
				staticToken, err := rotation.SetToken(spec, *tokenType)
				if err != nil {
					return err
				}
				// If this edit is retried after it was stored, SetToken returns no token.
				newToken = cmp.Or(staticToken, newToken)
			}
			return applySettings(flags, spec)
		})
		if err != nil {
			return err
		}
		printLine("Changed %s. This takes effect within %s.", name, s.PropagationDelay())
		warnAboutIneffectiveSettings(s, name, spec)
		if flags.Changed("reply") || flags.Changed("reply-from") || flags.Changed("reply-timeout") {
			printReplyStatus(ctx, s, name, spec)
		}
		if *tokenType == "" {
			return nil
		}
		return printConsoleFields(s, name, spec, newSecrets{token: newToken})
	})
}

// confirmTokenChange asks for confirmation if the type of the source's token would change.
func (p *program) confirmTokenChange(ctx context.Context, s *stack.Stack, name, tokenType string) error {
	spec, err := s.SourceSpec(ctx, name)
	if err != nil || tokenType == "" {
		return err
	}
	oldToken := spec.Token
	_, err = rotation.SetToken(&spec, tokenType)
	if err != nil || spec.Token == oldToken {
		return err
	}
	return p.confirm(ctx, "Change the token of %s to %s? The sender's console must change to match.", name, tokenType)
}

func warnAboutIneffectiveSettings(s *stack.Stack, name string, spec sources.Spec) {
	if source, err := sources.New(name, spec, s.SourceOptions()); err == nil {
		for _, warning := range source.IneffectiveSettings() {
			printWarning("%s: %s.", name, warning)
		}
	}
}

func (p *program) sourceListCommand() *cobra.Command {
	var file string
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the sources, with a fingerprint of each key",
		Long:    `List the sources. A key's fingerprint is the start of its SHA-256: printf %s "$KEY" | sha256sum`,
		Example: "  hookgate source list --json",
		Args:    argCount(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			document, s, err := loadSources(cmd.Context(), p.target, file)
			if err != nil {
				return err
			}
			listings := []stack.Listing{}
			for _, name := range document.Names() {
				listings = append(listings, s.DescribeSource(document, name))
			}
			if p.json {
				err = printJSON(listings)
			} else {
				err = printSources(listings)
			}
			// Users run this command on a file to validate the file before they store it.
			hasInvalidSource := slices.ContainsFunc(listings, func(l stack.Listing) bool { return l.Fault != "" })
			if file != "" && (len(listings) == 0 || hasInvalidSource) {
				return errors.Join(err, errors.New(file+" has a faulty source, or none"))
			}
			return err
		},
	}
	addSourcesFileFlag(cmd, &file)
	p.addJSONFlag(cmd)
	return cmd
}

// printSources prints a table of the sources. It omits the optional columns that no source uses.
func printSources(listings []stack.Listing) error {
	if len(listings) == 0 {
		printNote(`There are no sources. Add one with "hookgate source add".`)
		return nil
	}
	rows := table{{"NAME", "SCHEME", "KEYS", "TOKEN", "URL", "ANSWER", "REPLY", "ID", "TYPE"}}
	for _, l := range listings {
		for _, warning := range l.Warnings {
			printWarning("%s: %s.", l.Name, warning)
		}
		token := strings.TrimSpace(l.Token + " " + formatFingerprints(l.TokenKeys))
		reply := "-"
		if l.Reply != nil {
			reply = "from " + replyOrigin(l.Reply) + " within " + l.Reply.Timeout
		}
		id := orDash(string(l.ID))
		if l.UniqueID {
			id += " (unique)"
		}
		rows.add(l.Name, orDash(l.Scheme), orDash(formatFingerprints(l.Keys)), orDash(token),
			orDash(cmp.Or(l.Fault, l.ConsoleURL)), formatAnswer(l.Answer), reply, id, orDash(string(l.Type)))
	}
	if !slices.ContainsFunc(listings, func(l stack.Listing) bool { return l.Answer != nil }) {
		rows.dropColumn("ANSWER")
	}
	if !slices.ContainsFunc(listings, func(l stack.Listing) bool { return l.Reply != nil }) {
		rows.dropColumn("REPLY")
	}
	if !slices.ContainsFunc(listings, func(l stack.Listing) bool { return l.ID != "" || l.Type != "" }) {
		rows.dropColumn("ID")
		rows.dropColumn("TYPE")
	}
	return rows.print()
}

func formatFingerprints(fingerprints secretdoc.Keys) string {
	var pairs []string
	for _, label := range fingerprints.Labels() {
		pairs = append(pairs, label+":"+fingerprints[label])
	}
	return strings.Join(pairs, " ")
}

// formatAnswer returns a source's fixed response as one short line.
func formatAnswer(answer *verify.Answer) string {
	const maxRunes = 40
	switch {
	case answer == nil:
		return "-"
	case answer.Body == "":
		return "empty"
	case utf8.RuneCountInString(answer.Body) > maxRunes:
		return fmt.Sprintf("%.*q… as %s", maxRunes, answer.Body, answer.ContentType)
	}
	return fmt.Sprintf("%q as %s", answer.Body, answer.ContentType)
}

func (p *program) sourceRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "remove NAME",
		Short:             "Remove a source and its keys",
		Example:           "  hookgate source remove jobs",
		Args:              argCount(1, 1),
		ValidArgsFunction: p.completeSource,
	}
	p.addYesFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, args []string) error {
		name := args[0]
		_, err := s.SourceSpec(ctx, name)
		if err != nil && !errors.Is(err, sources.ErrMisconfigured) {
			return err
		}
		if err := p.confirm(ctx, "Remove %s and its keys from %s? Its deliveries will get 404.", name, s.Name); err != nil {
			return err
		}
		err = sources.Edit(ctx, s.Sources, func(document *sources.Document) error {
			document.Remove(name)
			return nil
		})
		if err == nil {
			printLine("Removed %s.", name)
		}
		return err
	})
}
