package keyfile

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"example.com/hookgate/internal/platform/envfile"
	"example.com/hookgate/pkg/verify"
)

// checkKey returns an error if key cannot be the sender's. The error's text is written to follow a
// subject such as "line 3".
func checkKey(key string, sender verify.Sender) error {
	for _, r := range key {
		if isInvisible(r) {
			return fmt.Errorf("has the invisible character %U inside the key: copy it again as plain text", r)
		}
	}
	mistaken := mistakenSecret(key, sender)
	ruleErr := checkRules(key, keyRules...)
	if !sender.Key.UserPassword {
		ruleErr = cmp.Or(ruleErr, checkRules(key, joinedLabelRule))
	}
	decoded, _ := base64.StdEncoding.DecodeString(key) // a partial result is enough to find a prefix
	switch {
	case mistaken != "" && sender.Key.Name != "":
		return fmt.Errorf("has %s, and %s needs %s", mistaken, sender.Title, sender.Key.Name)
	case ruleErr != nil:
		return ruleErr
	case strings.Contains(key, " ") && (sender.Key.Must != "" || !isPassphrase(key)):
		return errors.New("has a label or other words beside the key, or a space inside it: " +
			"leave the key alone on the line")
	case hasKeyPrefix(string(decoded), sender):
		return errors.New("has Base64 of the key: give the key itself")
	case slices.ContainsFunc(sender.Key.Prefixes, func(prefix string) bool { return strings.Count(key, prefix) > 1 }):
		return errors.New("has two keys, or one pasted twice")
	case sender.Key.Must != "" && !matches(`^(`+sender.Key.Must+`)$`, key):
		return fmt.Errorf("does not have a key of the right kind: %s needs %s", sender.Title, sender.Key.Name)
	case sender.Key.UserPassword && !strings.Contains(key, ":"):
		return errors.New("has no user: write user:password, with no space after the colon")
	}
	return nil
}

// checkContext returns an error if the entry's name or scope shows that its value is not the key.
func checkContext(e envfile.Entry, sender verify.Sender) error {
	meaning := otherMeaning(e, sender)
	decoded, err := base64.StdEncoding.DecodeString(e.Value)
	isEncodedText := err == nil && matches(`^[ -~]+\s*$`, string(decoded))
	switch {
	case meaning != "":
		return fmt.Errorf("is named as %s: give %s", meaning, cmp.Or(sender.Key.Name, "the key itself"))
	case e.Name == "" && sender.Key.Must == "" && matches(labelAndKey, e.Value):
		return errAmbiguous
	case matches(`(^|\.)data$`, e.Scope) && isEncodedText:
		return errors.New("is in the data of a Kubernetes Secret, which holds Base64 of the key: give the key itself")
	}
	return nil
}

// warningFor returns the reason to doubt a key that passes checkKey, or "".
func warningFor(key string, sender verify.Sender) string {
	const minSafeLength = 12
	switch {
	case sender.Key.UserPassword: // the checks below are for generated keys, not for logins
		return ""
	case sender.Key.Usual != "" && !matches(`^(`+sender.Key.Usual+`)$`, key):
		return "it does not look like " + sender.Key.Name
	case strings.Contains(key, " "):
		return "it has spaces, which count as a part of it"
	case matches(possibleExtras, key) && !hasKeyPrefix(key, sender):
		return "its start or its end could be a label or punctuation, which counts as a part of it"
	case matches(`^[A-Za-z_./-]*`+keyWord+`[A-Za-z_./-]*$`, key):
		return "it reads like the name of a key"
	case len(key) < minSafeLength:
		return "it is short enough to be guessed"
	}
	return ""
}

// mistakenSecret describes text if it has the prefix of another kind of secret, such as an API
// key, and otherwise returns "".
func mistakenSecret(text string, sender verify.Sender) string {
	senders := []verify.Sender{sender}
	if !hasKeyPrefix(text, sender) { // Paystack's key has the prefix of Stripe's API key
		for _, scheme := range verify.Schemes() {
			senders = append(senders, verify.About(scheme))
		}
	}
	for _, s := range senders {
		for prefix, description := range s.Key.Mistakes {
			if strings.HasPrefix(text, prefix) {
				return description
			}
		}
	}
	return ""
}

func hasKeyPrefix(text string, sender verify.Sender) bool {
	return slices.ContainsFunc(sender.Key.Prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}

func isInvisible(r rune) bool {
	isBlank := unicode.In(r, unicode.White_Space, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
	return r != ' ' && (isBlank || !unicode.IsGraphic(r))
}

// isPassphrase reports whether text is ordinary words, as opposed to a key with words beside it.
func isPassphrase(text string) bool {
	const maxWordLength, minKeyLength = 20, 8
	isKey := func(word string) bool {
		return len(word) > maxWordLength || len(word) >= minKeyLength && looksRandom(word)
	}
	return !matches(labelWords, text) && !slices.ContainsFunc(strings.Fields(text), isKey)
}

// looksRandom reports whether text switches between upper case, lower case and digits more often
// than names and words do: more than once, and more than twice per seven bytes.
func looksRandom(text string) bool {
	switches := 0
	var last rune
	for _, r := range text {
		digitBoundary := unicode.IsLetter(last) && unicode.IsDigit(r) || unicode.IsDigit(last) && unicode.IsLetter(r)
		if digitBoundary || unicode.IsLower(last) && unicode.IsUpper(r) {
			switches++
		}
		last = r
	}
	return switches > 1 && switches*7 > len(text)*2
}
