package keyfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/hookgate/internal/platform/envfile"
	"example.com/hookgate/pkg/verify"
)

// keyWord matches the words that people use in the name of a key.
const keyWord = `(?i:secret|key|token|pass(?:word|phrase)|hook|hmac|chave|clave|segredo|senha)`

// These match a name in the form that snakeName returns.
var (
	// genericName is the name of a webhook key that mentions no sender.
	genericName = regexp.MustCompile(
		`^((app|env|environment|services?|web)_)*((web_?)?hooks?_(signing_)?|signing_|endpoint_)(secret|key)$`)
	// referenceName is the name of a key's location, or of an encrypted key.
	referenceName = regexp.MustCompile(`(secret|key|token)_(.*_)?(file|path|name|arn|id|ref|url)$|(^|_)encrypted(_|$)`)
	// credentialName is the name of a credential for something other than webhooks.
	credentialName = regexp.MustCompile(`(^|_)((client|api|access|bot|oauth|private|verification|session|jwt|db|database)` +
		`_(secret|key|token|password)|(client|app)_id)$`)
)

var (
	camelBoundary = regexp.MustCompile(`([a-z0-9])([A-Z])`)
	wordSeparator = regexp.MustCompile(`[^a-z0-9]+`)
)

// snakeName returns the entry's scope and name in lower case, with "_" between the words.
func snakeName(e envfile.Entry) string {
	name := strings.ToLower(camelBoundary.ReplaceAllString(e.Scope+"."+e.Name, "${1}_$2"))
	return strings.Trim(wordSeparator.ReplaceAllString(name, "_"), "_")
}

// hasVariableName reports whether the text before the entry's "=" is clearly a variable's name,
// and not the start of a key.
func hasVariableName(e envfile.Entry) bool {
	mentionsKey := !looksRandom(e.Name) && matches(keyWord+`s?(_|$)`, snakeName(envfile.Entry{Name: e.Name}))
	const underscored = `^([A-Z]{2,}\d*(_[A-Z]{2,}\d*|_\d+)+|[a-z]{2,}(_[a-z]{2,})+|([A-Z][a-z]+_)+[A-Z][a-z]{2,})$`
	isCapitalsAndKey := matches(`^[A-Z][A-Z\d_]{2,}$`, e.Name) && matches(`^`+plainKey+`$`, e.Value)
	return mentionsKey || matches(underscored, e.Name) || isCapitalsAndKey
}

// isNamedFor reports whether name contains one of the usual names of the sender's key.
func isNamedFor(sender verify.Sender, name string) bool {
	return sender.Key.Variable != "" && matches(`(^|_)(`+sender.Key.Variable+`)($|_)`, name)
}

// isNamedExactlyFor is like isNamedFor, but allows no extra word such as "old" or "connect".
func isNamedExactlyFor(sender verify.Sender, name string) bool {
	return matches(`^(`+strings.ReplaceAll(sender.Key.Variable, `(.*_)?`, "")+`)$`, name)
}

// isGenericKey reports whether the entry is named as a webhook key, with no sign of its sender.
func isGenericKey(e envfile.Entry) bool {
	hasPrefixOf := func(scheme verify.Scheme) bool { return hasKeyPrefix(e.Value, verify.About(scheme)) }
	return genericName.MatchString(snakeName(e)) && !slices.ContainsFunc(verify.Schemes(), hasPrefixOf)
}

func isNamedClientSecret(e envfile.Entry) bool {
	letters := strings.NewReplacer("_", "", "-", "", ".", "", " ", "").Replace(strings.ToLower(e.Name))
	return strings.HasSuffix(letters, "clientsecret")
}

// otherMeaning describes the entry if its name shows that it is not the sender's key, and
// otherwise returns "".
func otherMeaning(e envfile.Entry, sender verify.Sender) string {
	name := snakeName(e)
	isOtherSender := func(scheme verify.Scheme) bool {
		other := verify.About(scheme)
		isMentioned := slices.Contains(strings.Split(name, "_"), scheme.Name())
		return other.Title != sender.Title && (isMentioned || isNamedFor(other, name))
	}
	switch {
	case referenceName.MatchString(name) && !hasKeyPrefix(e.Value, sender):
		return "the place where a key is kept, or an encrypted one"
	case isNamedFor(sender, name), sender.Key.Name == "":
		return ""
	case slices.ContainsFunc(verify.Schemes(), isOtherSender):
		return "a secret of another sender"
	case !credentialName.MatchString(name), hasKeyPrefix(e.Value, sender):
		return ""
	case isNamedFor(sender, sender.Scheme.Name()+"_"+name): // Shopify signs with its client secret
		return ""
	}
	return "another secret"
}

// printableName returns the entry's full name, or "" if the name may be part of a key.
func printableName(e envfile.Entry) string {
	const maxLength = 80
	name := strings.TrimPrefix(e.Scope+"."+e.Name, ".")
	if e.Name == "" || looksRandom(name) || len(name) > maxLength {
		return ""
	}
	return name
}

func describe(e envfile.Entry) string {
	if printableName(e) == "" {
		return fmt.Sprint("line ", e.Line)
	}
	return fmt.Sprintf("%s (line %d)", printableName(e), e.Line)
}
