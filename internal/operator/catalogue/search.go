package catalogue

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/platform/spelling"
	"example.com/hookgate/pkg/verify"
)

const maxSuggestions = 5

// Find returns the sender with the given scheme name or alias, or the error of [NotFoundError].
func Find(name string) (verify.Sender, error) {
	if sender, ok := verify.Lookup(name); ok {
		return sender, nil
	}
	return verify.Sender{}, NotFoundError(name)
}

// NotFoundError returns the error for an unknown scheme name, with suggestions if there are any.
func NotFoundError(name string) error {
	const hint = `"hookgate schemes" lists them, and custom takes a recipe for any other`
	suggestion := suggest(name)
	if suggestion == "" {
		return fmt.Errorf("there is no scheme %s: %s", secretdoc.Quote(name), hint)
	}
	return fmt.Errorf("there is no scheme %s: did you mean %s? %s", secretdoc.Quote(name), suggestion, hint)
}

// suggest lists the schemes whose names contain typed. If there are none or too many, it returns
// the name with the closest spelling, or "" if none is close.
func suggest(typed string) string {
	var names []string
	part := strings.Join(words(typed), "")
	for _, sender := range Senders() {
		if hasInName(sender, part) {
			names = append(names, sender.Scheme.Name())
		}
	}
	if len(names) > 0 && len(names) <= maxSuggestions {
		return strings.Join(names, " or ")
	}
	return spelling.Nearest(typed, append(verify.Names(), verify.Custom{}.Name()))
}

// Search returns the senders that match every word of the query, ignoring case. A word
// matches a part of a sender's name, title or alias, or a whole word of its note or
// of its signature's header.
func Search(query string) []verify.Sender {
	wanted := words(query)
	if len(wanted) == 0 {
		return nil
	}
	return slices.DeleteFunc(Senders(), func(sender verify.Sender) bool { return !matchesAll(sender, wanted) })
}

func matchesAll(sender verify.Sender, wanted []string) bool {
	keywords := words(sender.Note)
	if sender.Recipe != nil {
		keywords = append(keywords, words(sender.Recipe.Header)...)
	}
	isMissing := func(word string) bool { return !hasInName(sender, word) && !slices.Contains(keywords, word) }
	return !slices.ContainsFunc(wanted, isMissing)
}

func hasInName(sender verify.Sender, part string) bool {
	names := append([]string{sender.Scheme.Name(), sender.Title}, sender.Aliases...)
	return slices.ContainsFunc(names, func(name string) bool {
		return strings.Contains(strings.Join(words(name), ""), part)
	})
}

// words returns the runs of letters and digits in text, in lower case.
func words(text string) []string {
	isSeparator := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	return strings.FieldsFunc(strings.ToLower(text), isSeparator)
}
