package cli

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/operator/catalogue"
	"example.com/hookgate/pkg/verify"
)

func (p *program) schemesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "schemes [NAME]",
		Short: "List or search the supported senders, or show what a sender signs and how to set it up",
		Example: `  hookgate schemes
  hookgate schemes --search pay
  hookgate schemes paddle
  hookgate schemes paddle --json > recipe.json`,
		Args:              argCount(0, 1),
		ValidArgsFunction: completeScheme,
	}
	query := cmd.Flags().String("search", "", "list the senders with these `WORDS` in their name, note or signature header")
	p.addJSONFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		switch {
		case *query != "" && len(args) > 0:
			return errors.New(`give a name or --search, and not both: put several words in quotes, as in --search "app store"`)
		case *query != "":
			return p.searchSchemes(*query)
		case len(args) == 0:
			return p.listSchemes(catalogue.Senders())
		}
		return p.showScheme(args[0])
	}
	return cmd
}

func (p *program) showScheme(name string) error {
	sender, found := verify.Lookup(name)
	switch {
	case !found && p.json: // A script expects one scheme, so do not fall back to search results.
		return catalogue.NotFoundError(name)
	case !found:
		return p.searchSchemes(name)
	case sender.Evidence == "": // Only the scheme "custom" has no evidence.
		printLine("custom takes a recipe, which docs/reference/recipes.md describes. Start from that of a sender which signs alike.")
		return nil
	case p.json:
		return printJSON(catalogue.Describe(sender))
	}
	return printScheme(sender)
}

func (p *program) searchSchemes(query string) error {
	senders := catalogue.Search(query)
	if len(senders) == 0 {
		return catalogue.NotFoundError(query)
	}
	return p.listSchemes(senders)
}

func (p *program) listSchemes(senders []verify.Sender) error {
	var entries []catalogue.Entry
	rows := table{{"SCHEME", "SIGNED", "A CAPTURED REQUEST", "EVIDENCE"}}
	for _, sender := range senders {
		entry := catalogue.Describe(sender)
		entries = append(entries, entry)
		rows.add(entry.Name, joinOrNothing(entry.Signed), entry.IfResent, string(entry.Evidence))
	}
	if !p.json {
		defer printNote("Any other sender is custom, with a recipe: see docs/reference/recipes.md.")
	}
	return p.printResult(entries, rows)
}

func joinOrNothing(parts []string) string { return cmp.Or(strings.Join(parts, ", "), "nothing") }

func printScheme(sender verify.Sender) error {
	entry := catalogue.Describe(sender)
	_, unsigned := catalogue.Coverage(sender)
	rows := table{{"Signed", joinOrNothing(entry.Signed)}, {"Not signed", joinOrNothing(unsigned)}}
	rows.add("A captured request", entry.IfResent)
	if sender.Time == verify.SignsTimestamp {
		rows.add("maxAge", catalogue.MaxAge(sender))
	}
	if sender.Answer != nil {
		rows.add("Answer", formatAnswer(sender.Answer))
	}
	rows.add("Evidence", string(entry.Evidence))
	rows.add("The vendor's page", entry.Page)
	printLine("%s\n\n%s", entry.Title, rows)
	if entry.Note != "" {
		printLine("%s\n", entry.Note)
	}

	printLine("To set it up, run:\n\n  hookgate source add %s --scheme %[1]s\n", entry.Name)
	switch {
	case sender.KeySource == verify.NoKeys:
		printLine("It makes up the token.")
	case sender.Key.UserPassword:
		printLine("It makes up a user and a password, unless you give them as user:password.")
	case sender.Console.KeyField != "":
		printLine("It makes up a key, unless you give one, for the field %s.", sender.Console.KeyField)
	default:
		printLine("Give it %s.", entry.Key)
	}
	printLine("%s, put the URL that it prints in %s.", sender.Console.Where, sender.Console.URLField)
	for _, choice := range sender.Console.Choices {
		printLine("Set %s to %s.", choice[0], choice[1])
	}
	if entry.Recipe == nil {
		printLine("\nNo recipe can say how it signs.")
		return nil
	}
	printLine("\nIts recipe, to change and give to --scheme custom --recipe FILE:\n")
	return printJSON(entry.Recipe)
}

func completeScheme(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return append(verify.Names(), verify.Custom{}.Name()), cobra.ShellCompDirectiveNoFileComp
}

func isCustomScheme(sender verify.Sender) bool {
	_, ok := sender.Scheme.(verify.Custom)
	return ok
}
