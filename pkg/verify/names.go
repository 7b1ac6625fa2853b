package verify

import (
	"slices"
	"strings"
)

// codedSchemes lists the schemes that are written in Go. All others are presets: see [preset].
var codedSchemes = []Scheme{
	adyenPayments{}, appStore{}, asana{}, azureDevOps, basic, brevo, chargebee, cloudEvents,
	entra{}, eventGrid, GitHub{}, google{}, kick{}, kinde{}, mailchimp{}, mailgun{},
	mercadoPago{}, messageBird{}, microsoftGraph{}, monday, netlify{}, notion{}, oidc{}, paypal{},
	pipedrive, Polar{}, postmark, QStash{}, Sensedia{}, Shopify{}, Slack{}, sns{},
	Standard{}, Stripe{}, tokenOnly, Twilio{}, vonage{}, wise{}, wix{}, xScheme{},
}

// Schemes returns seven common schemes that need only a shared key, without their settings. [Names]
// lists every scheme.
func Schemes() []Scheme {
	return []Scheme{QStash{}, Sensedia{}, Standard{}, GitHub{}, Stripe{}, Slack{}, Shopify{}}
}

// Names returns the name of every sender's scheme, sorted. It leaves out "custom".
func Names() []string {
	names := presetNames()
	for _, scheme := range codedSchemes {
		names = append(names, scheme.Name())
	}
	slices.Sort(names)
	return names
}

// Named returns the scheme of exactly that name, without settings.
func Named(name string) (Scheme, bool) {
	i := slices.IndexFunc(codedSchemes, func(s Scheme) bool { return s.Name() == name })
	switch {
	case i >= 0:
		return codedSchemes[i], true
	case name == "custom":
		return Custom{}, true
	case slices.Contains(presetNames(), name):
		return preset{name: name}, true
	}
	return nil, false
}

// Lookup returns the sender whose scheme has that name or alias, ignoring letter case and
// punctuation: "Cal.com" finds cal-com. It decodes only the preset that it returns and the few
// presets that have aliases.
func Lookup(name string) (Sender, bool) {
	if scheme, ok := Named(name); ok {
		return About(scheme), true
	}
	wanted := normalizeName(name)
	isWanted := func(other string) bool { return normalizeName(other) == wanted }
	for _, other := range append(Names(), "custom") {
		if isWanted(other) {
			return Lookup(other)
		}
	}
	for _, sender := range append(sendersWithField("aliases"), About(Custom{})) {
		if slices.ContainsFunc(sender.Aliases, isWanted) {
			return sender, true
		}
	}
	return Sender{}, false
}

var dropPunctuation = strings.NewReplacer(" ", "", "-", "", "_", "", ".", "")

func normalizeName(name string) string {
	return dropPunctuation.Replace(strings.ToLower(strings.TrimSpace(name)))
}
