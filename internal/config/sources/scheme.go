package sources

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/platform/spelling"
	"example.com/hookgate/internal/platform/textfile"
	"example.com/hookgate/pkg/verify"
)

const customScheme = "custom"

// SenderOf returns the sender that spec's scheme, settings and recipe describe. It reads no key.
func SenderOf(spec Spec) (verify.Sender, error) {
	sender, err := senderWithSettings(spec)
	if err != nil || spec.Scheme != customScheme {
		return sender, err
	}
	if spec.Recipe == nil {
		return verify.Sender{}, errors.New("the scheme custom needs a recipe")
	}
	if err := verify.Recipe(*spec.Recipe).Validate(); err != nil {
		return verify.Sender{}, fmt.Errorf("recipe: %w", err)
	}
	return sender, nil
}

// senderWithSettings is like [SenderOf], but leaves it to [verify.New] to validate the recipe.
func senderWithSettings(spec Spec) (verify.Sender, error) {
	scheme, err := schemeOf(spec)
	if err != nil {
		return verify.Sender{}, err
	}
	if spec.Header != "" && !secretdoc.IsValidHeaderName(spec.Header) {
		return verify.Sender{}, errors.New("header is not the name of a header")
	}
	isMultiline := func(account string) bool { return strings.Contains(strings.TrimSpace(account), "\n") }
	if slices.ContainsFunc(spec.Accounts, isMultiline) {
		return verify.Sender{}, errors.New("an entry of accounts has several lines: make each an entry of its own")
	}
	return verify.About(scheme).With(schemeSettings(spec))
}

// schemeSettings returns the fields of spec that only some schemes take, if they are set.
func schemeSettings(spec Spec) map[string]string {
	settings := map[string]string{
		"header": spec.Header, "verifyToken": spec.VerifyToken, "jwksUrl": spec.JWKSURL, "audience": spec.Audience,
	}
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	if spec.Issuer != nil {
		settings["issuer"] = *spec.Issuer
	}
	if spec.Subscriber != nil {
		settings["subscriber"] = *spec.Subscriber
	}
	if len(spec.Accounts) > 0 {
		settings["accounts"] = strings.Join(spec.Accounts, "\n")
	}
	if spec.Sandbox {
		settings["sandbox"] = "true"
	}
	if spec.Sync {
		settings["sync"] = "true"
	}
	return settings
}

func schemeOf(spec Spec) (verify.Scheme, error) {
	scheme, ok := verify.Named(spec.Scheme)
	switch {
	case !ok:
		hint := `"hookgate schemes" lists`
		nearest := spelling.Nearest(spec.Scheme, verify.Names())
		if nearest != "" {
			hint += ", such as " + nearest
		}
		return nil, fmt.Errorf("scheme is %s, and must be custom or one that %s", secretdoc.Quote(spec.Scheme), hint)
	case spec.Scheme == customScheme:
		return verify.Custom{Recipe: (*verify.Recipe)(spec.Recipe)}, nil
	case spec.Recipe != nil:
		return nil, errors.New("recipe is only for the scheme custom")
	}
	return scheme, nil
}

// A Recipe is a source's "recipe" field, which describes a custom signature scheme.
type Recipe verify.Recipe

// UnmarshalJSON refuses unknown and repeated fields, and a null that would disable the time check.
func (r *Recipe) UnmarshalJSON(data []byte) error {
	return secretdoc.DecodeObject(data, r, "timestamp")
}

// ParseRecipe reads a file that is either a recipe, or an object with a "recipe" field.
func ParseRecipe(data []byte) (*Recipe, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	if err := secretdoc.CheckSyntax(text); err != nil {
		return nil, err
	}
	var outer map[string]json.RawMessage
	if json.Unmarshal(text, &outer) == nil && outer["recipe"] != nil && outer["header"] == nil {
		text = outer["recipe"]
	}
	var r Recipe
	if err := r.UnmarshalJSON(text); err != nil {
		return nil, err
	}
	return &r, verify.Recipe(r).Validate()
}
