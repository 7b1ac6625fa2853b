package cli

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/stack"
)

func (p *program) forwardListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the destinations, with their key fingerprints, limits and backlogs",
		Example: "  hookgate forward list --json",
		Args:    argCount(0, 0),
	}
	p.addJSONFlag(cmd)
	return p.withStack(cmd, func(ctx context.Context, s *stack.Stack, _ []string) error {
		listings, err := apps.List(ctx, s)
		switch {
		case err != nil:
			return err
		case p.json:
			return printJSON(listings)
		case len(listings) == 0:
			printNote(`There are no destinations. Add one with "hookgate forward add".`)
			return nil
		}
		return printDestinations(listings)
	})
}

func printDestinations(listings []apps.Listing) error {
	settings := table{{"NAME", "SOURCES", "TYPES", "KEYS", "HEADERS", "URL"}}
	var extras table
	clients := table{{"NAME", "CLIENT", "SECRET'S FINGERPRINT", "SCOPES", "AUDIENCE", "TOKEN URL"}}
	queues := table{{"NAME", "STATE", "QUEUE", "CONCURRENCY", "RATE", "ATTEMPTS", "WAITING", "OLDEST"}}
	for _, l := range listings {
		settings.add(l.Name, strings.Join(l.Sources, ","), cmp.Or(strings.Join(l.Types, ","), "*"),
			orDash(formatFingerprints(l.Keys)), orDash(strings.Join(l.Headers, ",")), cmp.Or(l.Fault, l.URL))
		if l.SignAs != nil {
			extras.add(l.Name, "signed as", l.SignAs.Scheme)
		}
		if l.Filter != nil {
			extras.add(l.Name, "filter", collapseSpaces(*l.Filter))
		}
		if l.Transform != nil {
			extras.add(l.Name, "transform", collapseSpaces(*l.Transform))
		}
		if l.OAuth2 != nil {
			scopes := orDash(strings.Join(l.OAuth2.Scopes, ","))
			clients.add(l.Name, l.OAuth2.ClientID, l.OAuth2.SecretFingerprint, scopes, orDash(l.OAuth2.Audience), l.OAuth2.TokenURL)
		}
		queues.add(queueRow(l)...)
		if l.BacklogFault != "" {
			printWarning("%s: %s", l.Name, l.BacklogFault)
		}
	}
	printLine("%s", settings)
	if len(extras) > 0 {
		printLine("%s", extras)
	}
	if len(clients) > 1 { // The first row is the heading.
		printLine("%s", clients)
	}
	return queues.print()
}

func collapseSpaces(text string) string { return strings.Join(strings.Fields(text), " ") }

func queueRow(l apps.Listing) []string {
	queue := "inbox"
	if l.Queue != "" {
		queue = "own"
	}
	waiting, oldest := "-", "-"
	if l.Backlog != nil {
		waiting = strconv.Itoa(l.Backlog.Events)
		if l.Backlog.Oldest() > 0 {
			oldest = l.Backlog.Oldest().String()
		}
	}
	return []string{l.Name, l.State, queue, formatLimit(l.Concurrency), orDash(l.Rate), formatLimit(l.MaxAttempts), waiting, oldest}
}

func formatLimit(limit int) string {
	if limit == 0 {
		return "-"
	}
	return strconv.Itoa(limit)
}
