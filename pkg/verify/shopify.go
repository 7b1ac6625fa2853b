package verify

import (
	"encoding/base64"
	"net/http"
)

// Older deliveries have these headers with the prefix "X-". If a request has both forms, the one
// without the prefix is used.
const (
	shopifySignature = "Shopify-Hmac-Sha256"
	shopifyWebhookID = "Shopify-Webhook-Id"
)

// Shopify is the scheme of Shopify, which signs only the body. No time or id is signed, so a captured
// request can be sent again at any time.
type Shopify struct{}

// Name returns "shopify".
func (Shopify) Name() string { return "shopify" }

func (Shopify) about() Sender {
	return Sender{
		Title:    "Shopify",
		Page:     "https://shopify.dev/docs/apps/build/webhooks/subscribe/https",
		Evidence: PublishedSignature,
		Recipe:   &Recipe{Header: "X-Shopify-Hmac-Sha256", Encoding: "base64", ID: "header:X-Shopify-Webhook-Id", Type: "header:X-Shopify-Topic"},
		Time:     SignsNoTime,
		Identity: UnsignedID,
		Type:     []Place{"header:Shopify-Topic", "header:X-Shopify-Topic"},
		Key: KeyForm{
			Name:     "the app's client secret, or the key that the store's webhook settings show",
			Prefixes: []string{"shpss_"},
			Must:     `[\w+/-]+=*`,
			Usual:    `(shpss_)?[0-9a-f]{32,64}`,
			Variable: `shopify_(.*_)?((api|app|client|shared)_secret|(web_?)?hooks?_(.*_)?(secret|key))`,
			Mistakes: map[string]string{"shpat_": "a Shopify access token", "shpca_": "a Shopify access token", "shppa_": "a Shopify access token"},
		},
		Console: Console{Where: "In Shopify, under Settings, Notifications, Webhooks", URLField: "URL", NoHeaders: true},
	}
}

func (s Shopify) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            s.parse,
		check:            s.check,
		sign:             s.sign,
		signatureHeaders: []string{"X-" + shopifySignature, shopifySignature},
	}, nil
}

func (Shopify) parse(r Request) (parsedSignature, error) {
	macs, err := parseHMACHeader(r.Header, shopifyHeaderName(r.Header, shopifySignature), "", decodeBase64)
	return parsedSignature{candidates: macs, body: r.Body}, err
}

func (Shopify) check(checker *claimChecker, _ parsedSignature) Result {
	return Result{ID: headerValue(checker.Header, shopifyHeaderName(checker.Header, shopifyWebhookID))}
}

func (Shopify) sign(key decodedKey, message Message) (http.Header, error) {
	signature := base64.StdEncoding.EncodeToString(key.mac(message.Body))
	return newHeader("X-"+shopifySignature, signature, "X-"+shopifyWebhookID, message.ID), nil
}

func shopifyHeaderName(h http.Header, name string) string {
	if headerValue(h, name) != "" {
		return name
	}
	return "X-" + name
}
