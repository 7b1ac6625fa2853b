package cli

import (
	"cmp"
	"net/url"

	"example.com/hookgate/internal/sources"
)

// A console is what a sender's settings page is like, in its own words.
type console struct {
	where    string
	urlField string
	// keyField is set if the key is ours to make up, and to type in there.
	keyField string
	// token is the type of token that a new source gets.
	token string
	// tokenFields describes a token, if the console has fields for one.
	tokenFields func(t *sources.TokenSpec, tokenURL, static string) [][]string
	// headerPrefix makes the sender pass a header of ours on.
	headerPrefix string
	// noHeaders says that the sender cannot, so that a token goes in the URL.
	noHeaders bool
}

var consoles = map[string]console{
	"qstash": {where: "When you publish to QStash, or in its Request Builder", urlField: "URL", headerPrefix: "Upstash-Forward-"},
	"sensedia": {
		where: "In Events Hub, in the subscriber's Security and Topics steps", urlField: "Each topic's URL", keyField: "Key",
		token: sources.Dynamic, tokenFields: sensediaToken,
	},
	"standard": {where: "In the sender's settings for the endpoint", urlField: "Endpoint URL"},
	"github":   {where: "In GitHub, under Settings, Webhooks, Add webhook", urlField: "Payload URL", keyField: "Secret", noHeaders: true},
	"stripe":   {where: "In Stripe's settings for the webhook", urlField: "Endpoint URL", noHeaders: true},
	"slack":    {where: "In your Slack app, under Event Subscriptions or Slash Commands", urlField: "Request URL", noHeaders: true},
	"shopify":  {where: "In Shopify, under Settings, Notifications, Webhooks", urlField: "URL", noHeaders: true},
}

func sensediaToken(t *sources.TokenSpec, tokenURL, static string) [][]string {
	location := map[string]string{"header": "Header", "query": "Query param"}[t.In]
	if t.Type == sources.Dynamic {
		return [][]string{{"Type", "Dynamic"}, {"Location", location}, {"Name", t.Name}, {"URL OAuth", tokenURL}}
	}
	return [][]string{{"Type", "Static"}, {"Location", location}, {"Name", t.Name}, {"Token SHA-256", static}}
}

// printConsole says what to type into the sender's console. It shows the key
// and the static token only if they are given, which they are when new.
func printConsole(c *connection, name string, spec sources.Spec, newKey, newToken string) error {
	const unchanged = "(as before)"
	console, address := consoles[spec.Scheme], c.urlOf(name, spec)
	var rows [][]string
	if newKey != "" {
		rows = append(rows, []string{console.keyField, newKey})
	}
	switch t := spec.Token; {
	case t == nil:
	case console.tokenFields != nil:
		rows = append(rows, console.tokenFields(t, c.TokenURL+name, cmp.Or(newToken, unchanged))...)
	case t.In == "query":
		address += "?" + url.QueryEscape(t.Name) + "=" + cmp.Or(url.QueryEscape(newToken), unchanged)
	default:
		rows = append(rows, []string{"Header " + console.headerPrefix + t.Name, cmp.Or(newToken, unchanged)})
	}
	rows = append(rows, []string{console.urlField, address})

	say("\n%s:\n", console.where)
	for i, row := range rows {
		rows[i] = []string{"  " + row[0], row[1]}
	}
	if err := printTable(rows); err != nil {
		return err
	}
	if newKey != "" || newToken != "" {
		say("\nCopy the new secrets now: they are not shown again.")
	}
	return nil
}
