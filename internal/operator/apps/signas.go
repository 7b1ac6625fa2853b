package apps

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/pkg/verify"
)

// A SigningPlan describes how requests to a destination will be signed, and for which sources.
type SigningPlan struct {
	// SignAs is nil for hookgate's own signature.
	SignAs  *destinations.SignAs
	Sources []string
	// Key replaces all of the destination's keys. If it is empty, the keys are kept.
	Key string
	// OtherSenders are the Sources whose scheme or recipe differs from SignAs.
	OtherSenders []string
}

// PlanSigning completes wanted with the settings of the sources that use its scheme. The plan covers
// the named sources or, if names is empty, every source with that scheme. It has no key yet.
func PlanSigning(document *sources.Document, wanted destinations.SignAs, names []string) (SigningPlan, error) {
	plan := SigningPlan{SignAs: &wanted, Sources: names}
	var matching []string
	var settings []destinations.SignAs
	for _, name := range document.Names() {
		spec, err := document.Spec(name)
		if err != nil || (len(names) > 0 && !slices.Contains(names, name)) {
			continue
		}
		hasOtherRecipe := wanted.Recipe != nil && !reflect.DeepEqual(spec.Recipe, wanted.Recipe)
		if spec.Scheme != wanted.Scheme || hasOtherRecipe {
			plan.OtherSenders = append(plan.OtherSenders, name)
			continue
		}
		matching = append(matching, name)
		settings = append(settings, destinations.SignAs{
			Scheme: wanted.Scheme, Recipe: spec.Recipe, Header: cmp.Or(wanted.Header, spec.Header),
			Issuer: cmp.Or(wanted.Issuer, spec.Issuer), Subscriber: cmp.Or(wanted.Subscriber, spec.Subscriber),
		})
	}
	if len(names) == 0 {
		if matching == nil {
			return SigningPlan{}, fmt.Errorf(`no source has the scheme %s: add one first, with "hookgate source add"`, wanted.Scheme)
		}
		plan.Sources, plan.OtherSenders = matching, nil
	}
	for i := range settings {
		if !reflect.DeepEqual(settings[i], settings[0]) {
			return SigningPlan{}, fmt.Errorf("the sources %s and %s differ in their recipe, issuer, subscriber or header: give each a destination of its own, with --source", matching[0], matching[i])
		}
		plan.SignAs = &settings[i]
	}
	return plan, nil
}

// EnsureKey generates the plan's key, unless before has keys in the format that the plan needs.
func (p *SigningPlan) EnsureKey(before destinations.Spec) (err error) {
	if len(before.Keys.Labels()) > 0 && hasSameKeyFormat(before.SignAs, p.SignAs) {
		return nil
	}
	p.Key, err = destinations.Spec{SignAs: p.SignAs}.NewKey()
	return err
}

func hasSameKeyFormat(a, b *destinations.SignAs) bool {
	if a == nil || b == nil {
		return a == b
	}
	if a.Recipe != nil && b.Recipe != nil {
		return a.Recipe.KeyEncoding == b.Recipe.KeyEncoding
	}
	return a.Scheme == b.Scheme
}

// Apply writes the plan into spec.
func (p SigningPlan) Apply(spec *destinations.Spec) {
	spec.SignAs, spec.Sources = p.SignAs, p.Sources
	if p.Key != "" {
		spec.Keys = secretdoc.Keys{verify.Current: p.Key}
	}
}

// Warnings lists the reasons why the app might refuse a request that is signed as the sender.
func (p SigningPlan) Warnings() (warnings []string) {
	if p.SignAs == nil {
		return nil
	}
	sender, err := p.SignAs.Sender()
	if err != nil {
		return nil // the error is reported when the plan is stored
	}
	if p.OtherSenders != nil {
		warnings = append(warnings, fmt.Sprintf("the events of %s come from another sender, and will reach the app signed as %s", strings.Join(p.OtherSenders, ", "), sender.Title))
	}
	if sender.Recipe != nil && strings.HasPrefix(string(sender.Recipe.Timestamp), "json:") {
		warnings = append(warnings, sender.Title+" keeps the time inside the body, where it is not renewed: an app that checks it refuses a late retry")
	}
	if sender.SignsURL {
		warnings = append(warnings, sender.Title+" signs the URL: if the app has that as a setting, it must be the one that hookgate calls")
	}
	isIncomplete := p.SignAs.Issuer == nil || p.SignAs.Subscriber == nil || p.SignAs.Header == ""
	if sender.Has("subscriber") && isIncomplete {
		warnings = append(warnings, "the issuer, the subscriber or the signature's header is not known: if the app checks them, give --issuer, --subscriber and --signature-header")
	}
	return warnings
}
