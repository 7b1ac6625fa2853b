package verify

import "strings"

// Polar is the scheme of Polar, which signs as [Standard] does. An older secret is used as plain
// text, and a newer one is Base64-decoded. The two look alike, so both forms are tried.
type Polar struct{ Standard }

// Name returns "polar".
func (Polar) Name() string { return "polar" }

func (Polar) about() Sender {
	return Sender{
		Title:    "Polar",
		Page:     "https://polar.sh/docs/integrate/webhooks/delivery",
		Evidence: DocsAlone,
		Time:     SignsTimestamp,
		Identity: UniqueID,
		Type:     []Place{"json:type"},
		Key: KeyForm{
			Name:     "the endpoint's secret, with its prefix",
			Prefixes: []string{"polar_whs_", "whsec_"},
			Variable: `polar_(.*_)?webhook_secret`,
			Mistakes: map[string]string{"polar_oat_": "a Polar access token"},
		},
		Console: Console{Where: "In Polar, under Settings, Webhooks, Add Endpoint", URLField: "URL", Choices: [][2]string{{"Format", "Raw"}}, NoHeaders: true},
	}
}

func (p Polar) compile() (*compiledScheme, error) {
	compiled, err := p.Standard.compile()
	if err != nil {
		return nil, err
	}
	compiled.decodeKey = p.decodeKey
	return compiled, nil
}

func (p Polar) decodeKey(text string) (decodedKey, error) {
	plain, plainErr := hmacKey([]byte(text))
	decoded, err := p.Standard.decodeKey(text)
	if err != nil || !strings.HasPrefix(text, "whsec_") {
		return plain, plainErr
	}
	decoded.matchers = append(decoded.matchers, plain.matchers...)
	return decoded, nil
}
