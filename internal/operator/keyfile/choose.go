package keyfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/hookgate/internal/platform/envfile"
	"example.com/hookgate/pkg/verify"
)

// chooseEntry returns the entry of text that has the key, or an error if that is not clear.
func chooseEntry(text []byte, sender verify.Sender, label string) (e envfile.Entry, err error) {
	all := envfile.Parse(text)
	filled := filter(all, func(e envfile.Entry) bool { return e.Value != "" || e.Err != nil })
	isEmptyKey := func(e envfile.Entry) bool { return e.Value == "" && isNamedFor(sender, snakeName(e)) }
	switch {
	case len(filled) == 0:
		return e, errors.New("there is no key (a line that starts with # is a comment, unless it is in quotes)")
	case len(filled) == 1 && !slices.ContainsFunc(all, isEmptyKey) && !assignsAnotherKey(text, filled[0]):
		return filled[0], nil
	case len(filled) > 1 && !slices.ContainsFunc(filled, func(e envfile.Entry) bool { return e.Name != "" }):
		return e, fmt.Errorf("lines %d and %d could both be the key: leave one, or join a key that is wrapped",
			filled[0].Line, filled[1].Line)
	}

	found := findCandidates(all, sender, label)
	switch {
	case len(found) == 0 && len(filled) == 1:
		return e, fmt.Errorf("another key is named beside line %d, and is empty, commented out or not text: "+
			"give the key's line alone", filled[0].Line)
	case len(found) == 0:
		return e, fmt.Errorf("none of its %d values is plainly %s: give that line alone",
			len(filled), cmp.Or(sender.Key.Name, "the key"))
	}

	e = found[0]
	others := filter(found, func(other envfile.Entry) bool { return other.Value != e.Value })
	below := filter(filled, func(other envfile.Entry) bool { return other.Line > e.Line })
	switch {
	case len(others) > 0:
		return e, fmt.Errorf("%s and %s could both be the key: give one of them alone", describe(e), describe(others[0]))
	case e.Value == "" && e.Err == nil:
		return e, fmt.Errorf("there is no key: %s is empty", describe(e))
	case !e.Quoted && len(below) > 0 && couldBeContinuation(below[0]):
		return e, fmt.Errorf("line %d may be the rest of a key that is wrapped: join it to line %d, or remove it",
			below[0].Line, e.Line)
	}
	return e, nil
}

// findCandidates returns the entries that could have the sender's key: those named for the sender
// and, unless one has exactly the usual name, those with its prefix or else a generic name.
func findCandidates(entries []envfile.Entry, sender verify.Sender, label string) []envfile.Entry {
	isNamed := func(e envfile.Entry) bool { return isNamedFor(sender, snakeName(e)) }
	isNamedExactly := func(e envfile.Entry) bool { return isNamed(e) && isNamedExactlyFor(sender, snakeName(e)) }
	hasPrefix := func(e envfile.Entry) bool { return hasKeyPrefix(e.Value, sender) }

	found := filter(entries, func(e envfile.Entry) bool { return otherMeaning(e, sender) == "" })
	switch {
	case slices.ContainsFunc(found, isNamedExactly):
		found = filter(found, isNamed)
	case slices.ContainsFunc(found, hasPrefix):
		found = filter(found, func(e envfile.Entry) bool { return isNamed(e) || hasPrefix(e) })
	default:
		found = filter(found, func(e envfile.Entry) bool { return isNamed(e) || isGenericKey(e) })
	}
	found = prefer(found, func(e envfile.Entry) bool { return e.Value != "" })
	labelled := "_" + strings.ReplaceAll(label, "-", "_") + "_"
	return prefer(found, func(e envfile.Entry) bool { return strings.Contains("_"+snakeName(e)+"_", labelled) })
}

var keyAssignment = regexp.MustCompile(`(\w*` + keyWord + `\w*)["']?[ \t]*[=:]`)

// assignsAnotherKey reports whether text, including its comments, assigns a key other than the
// variable e. In that case, having the file's only value does not make e the key.
func assignsAnotherKey(text []byte, e envfile.Entry) bool {
	own := strings.Join([]string{e.Scope, e.Name, e.Value, e.Text}, " ")
	ownNames := map[string]bool{} // avoids searching a long line once for each name in it
	for _, match := range keyAssignment.FindAllStringSubmatch(own, -1) {
		ownNames[match[1]] = true
	}
	isOther := func(match []string) bool { return !ownNames[match[1]] && !strings.Contains(own, match[1]) }
	return e.Name != "" && slices.ContainsFunc(keyAssignment.FindAllStringSubmatch(string(text), -1), isOther)
}

// couldBeContinuation reports whether a line could be the rest of a key on the line above.
func couldBeContinuation(e envfile.Entry) bool {
	return e.IsFragment() || !e.Declared && looksRandom(e.Name)
}

var errAmbiguous = errors.New("may be NAME=value or a label and a key, or a key with that sign in it: " +
	"write WEBHOOK_SECRET='the key'")

// disambiguate decides whether a line such as "a=b" is an assignment, or a key that contains "=".
// If that cannot be decided, it sets the entry's Err.
func disambiguate(e envfile.Entry, sender verify.Sender) envfile.Entry {
	wholeLine := e.AsBareValue()
	switch {
	case !utf8.ValidString(e.Value):
		e.Err = errors.New("is not UTF-8: save the file as UTF-8")
	case mistakenSecret(e.Text, sender) != "": // such as "sha256=...", which checkKey reports
		return wholeLine
	case e.Name == "", e.Quoted && e.Err == nil, hasKeyPrefix(e.Value, sender): // the value is clear
	case sender.Key.Must == "" && !strings.ContainsFunc(wholeLine.Value, unicode.IsSpace) && !hasVariableName(e):
		return wholeLine // this sender's keys may contain "="
	case e.Declared, e.Quoted: // the line is clearly an assignment
	case strings.Contains(e.Value, " ") && isPassphrase(e.Text):
		return envfile.Entry{Line: e.Line, Value: e.Text}
	case looksRandom(e.Name), hasKeyPrefix(e.Name, sender):
		e.Err = errAmbiguous
	}
	isBarePhrase := !e.Quoted && strings.Contains(e.Value, " ") && !strings.Contains(e.Text, "=")
	if e.Err == nil && isBarePhrase && strings.Contains(e.Text, " #") {
		e.Err = errors.New("may end in a comment, or be a key with a # in it")
	}
	return e
}

func filter(entries []envfile.Entry, keep func(envfile.Entry) bool) []envfile.Entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e envfile.Entry) bool { return !keep(e) })
}

// prefer is like filter, but returns all the entries if none would be kept.
func prefer(entries []envfile.Entry, keep func(envfile.Entry) bool) []envfile.Entry {
	if !slices.ContainsFunc(entries, keep) {
		return entries
	}
	return filter(entries, keep)
}
