package verify

import (
	"cmp"
	"errors"
	"strings"
)

const (
	entraLogin    = "https://login.microsoftonline.com/"
	entraV1Issuer = "https://sts.windows.net/"
)

// entra is the scheme of Azure Event Grid, or any other caller, with a token from Microsoft Entra ID.
type entra struct{ bearerSettings }

func (entra) Name() string { return "entra" }

func (entra) about() Sender {
	return describeBearer(Sender{
		Title:   "Microsoft Entra ID",
		Page:    "https://learn.microsoft.com/en-us/azure/event-grid/secure-webhook-delivery",
		Aliases: []string{"azure-ad", "entra-id"},
		Note: "Use this scheme for Event Grid with a Microsoft Entra token. Set issuer to your tenant ID, and " +
			"audience to your app's ID or URI. The token's roles are not checked. An attacker who captures a " +
			"token can send any body until the token expires.",
		Account:  "caller's subject (the claim sub)",
		Type:     []Place{"json:0.eventType", "json:type", "json:0.type"},
		Settings: []string{"jwksUrl", "issuer", "audience", "accounts"},
		Console: Console{
			Where:    "In Azure, in the event subscription",
			URLField: "Subscriber Endpoint",
			Choices:  [][2]string{{"Additional Features", "Microsoft Entra authentication, with your tenant and your app"}},
		},
	})
}

func (entra) withSettings(settings map[string]string) (Scheme, error) {
	return entra{parseBearerSettings(settings)}, nil
}

func (e entra) compile() (*compiledScheme, error) {
	tenant := entraTenant(e.issuer)
	if tenant == "" {
		return nil, errors.New("issuer must be your tenant's id, which is a GUID, or the token's claim iss, which holds it")
	}
	if e.audience == "" {
		return nil, errors.New("audience is required: it is your app's id or URI")
	}
	e.jwksURL = cmp.Or(e.jwksURL, keySetURL(entraLogin+tenant+"/discovery/v2.0/keys"))
	bearer := bearerVerifier{
		bearerSettings: e.bearerSettings,
		sender:         e.about(),
		algorithms:     []algorithm{rsaSHA256},
		issuers:        []string{entraLogin + tenant + "/v2.0", entraV1Issuer + tenant + "/"},
	}
	compiled := bearer.compile()
	compiled.selectors = eventGrid.ids
	compiled.replyToHandshake = keylessHandshake(cloudEventsReply)
	compiled.check = func(checker *claimChecker, parsed parsedSignature) Result {
		bearer.check(checker, parsed)
		return Result{ID: checker.values.first(eventGrid.ids...), Reply: eventGridReply(checker.Request)}
	}
	return compiled, nil
}

// entraTenant returns the tenant's id from a bare GUID or from either form of the issuer URL, or "".
// A name such as "common" is not accepted, because it stands for every tenant.
func entraTenant(issuer string) string {
	const guidLength = 36
	tenant := strings.TrimSuffix(strings.ToLower(issuer), "/")
	tenant = strings.TrimSuffix(tenant, "/v2.0")
	tenant = strings.TrimPrefix(strings.TrimPrefix(tenant, entraLogin), entraV1Issuer)
	if len(tenant) != guidLength || !consistsOf(tenant, "0123456789abcdef-") {
		return ""
	}
	return tenant
}
