package cli

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/operator/catalogue"
	"example.com/hookgate/pkg/verify"
)

func (a *app) schemes() *cobra.Command {
	var query string
	cmd := &cobra.Command{
		Use:   "schemes [NAME]",
		Short: "List or search the senders, or show how one is set up and what it signs",
		Example: `  hookgate schemes
  hookgate schemes --search pay
  hookgate schemes paddle
  hookgate schemes paddle --json > recipe.json`,
		Args:              args(0, 1),
		ValidArgsFunction: completeScheme,
		RunE: func(_ *cobra.Command, args []string) error {
			switch {
			case query != "" && len(args) > 0:
				return errors.New(`give a name or --search, and not both: put several words in quotes, as in --search "app store"`)
			case query != "":
				return a.searchSchemes(query)
			case len(args) == 0:
				return a.listSchemes(catalogue.Senders())
			}
			return a.showScheme(args[0])
		},
	}
	cmd.Flags().StringVar(&query, "search", "", "list the senders that have these `WORDS` in their name, note or signature's header")
	a.jsonFlag(cmd)
	return cmd
}

func (a *app) showScheme(name string) error {
	sender, found := verify.Lookup(name)
	switch {
	case !found && a.json: // a script expects one scheme, and not a list
		return catalogue.NotFound(name)
	case !found:
		return a.searchSchemes(name)
	case sender.Evidence == "":
		say("custom takes a recipe, which docs/reference/recipes.md describes. Start from that of a sender which signs alike.")
		return nil
	case a.json:
		return printJSON(catalogue.Describe(sender))
	}
	return printScheme(sender)
}

func (a *app) searchSchemes(query string) error {
	senders := catalogue.Search(query)
	if len(senders) == 0 {
		return catalogue.NotFound(query)
	}
	return a.listSchemes(senders)
}

func completeScheme(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return append(verify.Names(), verify.Custom{}.Name()), cobra.ShellCompDirectiveNoFileComp
}

func (a *app) listSchemes(senders []verify.Sender) error {
	var entries []catalogue.Entry
	rows := [][]string{{"SCHEME", "SIGNED", "A CAPTURED REQUEST", "EVIDENCE"}}
	for _, sender := range senders {
		e := catalogue.Describe(sender)
		entries, rows = append(entries, e), append(rows, []string{e.Name, listOf(e.Signed), e.Replay, string(e.Evidence)})
	}
	if a.json {
		return printJSON(entries)
	}
	defer note("Any other sender is custom, with a recipe: see docs/reference/recipes.md.")
	return printTable(rows)
}

func listOf(parts []string) string { return cmp.Or(strings.Join(parts, ", "), "nothing") }

func printScheme(s verify.Sender) error {
	e := catalogue.Describe(s)
	_, unsigned := catalogue.Coverage(s)
	rows := [][]string{{"Signed", listOf(e.Signed)}, {"Not signed", listOf(unsigned)}, {"A captured request", e.Replay}}
	if s.Time == verify.SignsTimestamp {
		rows = append(rows, []string{"maxAge", catalogue.MaxAge(s)})
	}
	if s.Answer != nil {
		rows = append(rows, []string{"Answer", describeAnswer(s.Answer)})
	}
	say("%s\n\n%s", e.Title, table(append(rows, []string{"Evidence", string(e.Evidence)}, []string{"The vendor's page", e.Page})))
	if e.Note != "" {
		say("%s\n", e.Note)
	}

	key := "Give it " + e.Key + "."
	switch {
	case s.KeySource == verify.NoKeys:
		key = "It makes up the token."
	case s.Key.UserPassword:
		key = "It makes up a user and a password, unless you give them as user:password."
	case s.Console.KeyField != "":
		key = "It makes up a key, unless you give one, for the field " + s.Console.KeyField + "."
	}
	say("To set it up, run:\n\n  hookgate source add %s --scheme %[1]s\n\n%s\n%s, put the URL that it prints in %s.", e.Name, key, s.Console.Where, s.Console.URLField)
	for _, choice := range s.Console.Choices {
		say("Set %s to %s.", choice[0], choice[1])
	}
	if e.Recipe == nil {
		say("\nNo recipe can say how it signs.")
		return nil
	}
	say("\nIts recipe, to change and give to --scheme custom --recipe FILE:\n")
	return printJSON(e.Recipe)
}
