package explain

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/catalogue"
	"example.com/hookgate/pkg/verify"
)

// tryOtherSchemes adds a cause if the source's keys verify the request under other schemes.
func (e *Explanation) tryOtherSchemes(source *sources.Source, request verify.Request) {
	var names []string
	for _, sender := range catalogue.Senders() {
		if verifiesAs(sender, source.Spec.Keys, request) {
			names = append(names, sender.Scheme.Name())
		}
	}
	if names != nil {
		e.addCause("The key is right under another scheme: %s. Add the source again with that.", strings.Join(names, ", or "))
	}
}

// tryOtherRecipes adds a cause if the source's keys verify the request under a similar recipe.
func (e *Explanation) tryOtherRecipes(source *sources.Source, request verify.Request) {
	if source.Recipe == nil || source.SignsNothing {
		return
	}
	for _, recipe := range similarRecipes(*source.Recipe, request.Header.Get(source.Recipe.Header)) {
		if verifiesAs(verify.About(verify.Custom{Recipe: &recipe}), source.Spec.Keys, request) {
			e.addCause(`The key is right under a recipe with %s. Give one to "hookgate source set --recipe", `+
				`or to "source add --scheme custom".`, describeChanges(*source.Recipe, recipe))
			return
		}
	}
}

func verifiesAs(sender verify.Sender, keys sources.Keys, request verify.Request) bool {
	if sender.Has("verifyToken") { // required by the scheme, but not part of the signature
		sender, _ = sender.With(map[string]string{"verifyToken": rand.Text()})
	}
	// Each key gets its own verifier, so that a key that cannot be decoded does not hide the others.
	return slices.ContainsFunc(keys.Labels(), func(label string) bool {
		verifier, err := verify.New(sender.Scheme, verify.Keys{label: keys.Get(label)})
		return err == nil && runChecks(verifier, request).keyMatched()
	})
}

// signaturePrefix matches a prefix such as "sha256=". The length limit keeps it from matching a
// signature, which must not be printed.
var signaturePrefix = regexp.MustCompile(`(?:^|[,; ])([\w-]{1,12}[=:,])`)

// similarRecipes returns r with every combination of algorithm, encodings and prefix. It never
// replaces a public-key algorithm with an HMAC, because anyone could then sign with the public key.
func similarRecipes(r verify.Recipe, signatureHeader string) (recipes []verify.Recipe) {
	const maxPrefixes = 4
	prefixes := []string{r.Prefix, ""}
	for _, match := range signaturePrefix.FindAllStringSubmatch(signatureHeader, maxPrefixes) {
		prefixes = append(prefixes, match[1])
	}
	algorithms := []string{"hmac-sha256", "hmac-sha1", "hmac-sha512"}
	if r.Algorithm != "" && !slices.Contains(algorithms, r.Algorithm) {
		algorithms = []string{r.Algorithm}
	}
	for _, r.Algorithm = range algorithms { // each loop assigns to a field of r
		for _, r.Encoding = range []string{"hex", "base64"} {
			for _, r.KeyEncoding = range []string{"raw", "hex", "base64"} {
				for _, r.Prefix = range prefixes {
					recipes = append(recipes, r)
				}
			}
		}
	}
	return recipes
}

// describeChanges lists the JSON fields to set to turn one recipe into the other.
func describeChanges(from, to verify.Recipe) string {
	if to.KeyEncoding == "raw" { // with any other keyEncoding, a recipe must name its algorithm
		from.Algorithm = cmp.Or(from.Algorithm, "hmac-sha256")
	}
	var changes []string
	compare := func(field, before, after string) {
		if before != after {
			changes = append(changes, fmt.Sprintf("%q: %q", field, after))
		}
	}
	compare("algorithm", from.Algorithm, to.Algorithm)
	compare("prefix", from.Prefix, to.Prefix)
	compare("encoding", cmp.Or(from.Encoding, "hex"), to.Encoding)
	compare("keyEncoding", cmp.Or(from.KeyEncoding, "raw"), to.KeyEncoding)
	return strings.Join(changes, " and ")
}
