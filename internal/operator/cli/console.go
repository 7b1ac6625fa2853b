package cli

import (
	"cmp"
	"net/url"
	"strings"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/pkg/verify"
)

// newSecrets are secrets that the command has just generated. Stored secrets are never printed.
type newSecrets struct{ key, token, verifyToken string }

// printConsoleFields prints the values that the user must enter in the sender's web console.
func printConsoleFields(s *stack.Stack, name string, spec sources.Spec, secrets newSecrets) error {
	const unchanged = "(as before)"
	var rows table
	addField := func(label, value string) { rows.add("  "+label, value) }
	console := spec.Sender().Console
	address := s.URLOf(name, spec)

	usesLogin := spec.Sender().Key.UserPassword
	user, password, isNewLogin := strings.Cut(secrets.key, ":")
	switch {
	case usesLogin && console.UserField == "": // The console takes the login as part of the URL.
		if !isNewLogin {
			user, password = "USER", "PASSWORD"
		}
		address = strings.Replace(address, "://", "://"+url.UserPassword(user, password).String()+"@", 1)
	case usesLogin && isNewLogin:
		addField(console.UserField, user)
		addField(console.KeyField, password)
	case !usesLogin && secrets.key != "":
		addField(console.KeyField, secrets.key)
	}

	switch {
	case spec.Token == nil:
	case console.Token != nil:
		for _, field := range tokenFields(console.Token, spec.Token, s.TokenURL+name, cmp.Or(secrets.token, unchanged)) {
			addField(field[0], field[1])
		}
	case spec.Token.In == "query":
		address += "?" + url.QueryEscape(spec.Token.Name) + "=" + cmp.Or(url.QueryEscape(secrets.token), unchanged)
	default:
		addField("Header "+console.HeaderPrefix+spec.Token.Name, cmp.Or(secrets.token, unchanged))
	}

	addField(console.URLField, spec.ConsoleURL(address))
	if secrets.verifyToken != "" {
		addField("Verify Token", secrets.verifyToken)
	}
	for _, choice := range console.Choices {
		addField(choice[0], choice[1])
	}

	printLine("\n%s:\n", console.Where)
	if err := rows.print(); err != nil {
		return err
	}
	if secrets != (newSecrets{}) {
		printLine("\nCopy the new secrets now: they are not shown again.")
	}
	return nil
}

// tokenFields returns the labels and values for a console that has its own form for a token.
func tokenFields(form *verify.TokenFields, token *sources.TokenSpec, tokenURL, staticToken string) table {
	location := map[string]string{"header": form.InHeader, "query": form.InQuery}[token.In]
	if token.Type == sources.Dynamic {
		return table{{"Type", "Dynamic"}, {"Location", location}, {"Name", token.Name}, {form.URLField, tokenURL}}
	}
	return table{{"Type", "Static"}, {"Location", location}, {"Name", token.Name}, {form.StaticField, staticToken}}
}
