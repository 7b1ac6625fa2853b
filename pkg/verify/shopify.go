package verify

import (
	"encoding/base64"
	"net/http"
)

const (
	shopifySignature = "X-Shopify-Hmac-Sha256"
	shopifyWebhookID = "X-Shopify-Webhook-Id"
)

// Shopify covers the body alone. It signs no time and no id, so nothing can
// stop a captured request from being replayed.
type Shopify struct{}

// Name returns "shopify".
func (Shopify) Name() string { return "shopify" }

func (Shopify) parse(r Request) (proof, error) {
	macs, err := singleMAC(r.Header, shopifySignature, "", decodeBase64)
	return proof{headers: []string{shopifySignature}, macs: macs, body: r.Body}, err
}

func (Shopify) check(a *audit, _ proof) Result {
	return Result{ID: header(a.Header, shopifyWebhookID)}
}

func (Shopify) sign(k key, m Message) (http.Header, error) {
	return headers(shopifySignature, base64.StdEncoding.EncodeToString(k.mac(nil, m.Body)), shopifyWebhookID, m.ID), nil
}
