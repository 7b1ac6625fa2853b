package verify

import (
	"encoding/base64"
	"net/http"
)

const (
	wiseSignature          = "X-Signature-Sha256"
	wiseDeliveryID         = "X-Delivery-Id"
	wiseSubscription Place = "json:subscription_id"
	// wiseTestSubscription is the id in the test that Wise sends before a subscription exists.
	wiseTestSubscription = "00000000-0000-0000-0000-000000000000"
)

// wiseSandboxKey is from Wise's repository transferwise/digital-signatures-examples.
const wiseSandboxKey = `-----BEGIN PUBLIC KEY-----
MIIBIjANBgkqhkiG9w0BAQEFAAOCAQ8AMIIBCgKCAQEAwpb91cEYuyJNQepZAVfP
ZIlPZfNUefH+n6w9SW3fykqKu938cR7WadQv87oF2VuT+fDt7kqeRziTmPSUhqPU
ys/V2Q1rlfJuXbE+Gga37t7zwd0egQ+KyOEHQOpcTwKmtZ81ieGHynAQzsn1We3j
wt760MsCPJ7GMT141ByQM+yW1Bx+4SG3IGjXWyqOWrcXsxAvIXkpUD/jK/L958Cg
nZEgz0BSEh0QxYLITnW1lLokSx/dTianWPFEhMC9BgijempgNXHNfcVirg1lPSyg
z7KqoKUN0oHqWLr2U1A+7kqrl6O2nx3CKs1bj1hToT1+p4kcMoHXA7kA+VBLUpEs
VwIDAQAB
-----END PUBLIC KEY-----`

// wise is the scheme of Wise: an RSA signature of the body. One key signs for every customer, so the
// body's subscription id must be listed in the setting "accounts".
type wise struct {
	subscriptions accountList
	sandbox       bool
}

func (wise) Name() string { return "wise" }

func (w wise) about() Sender {
	sender := Sender{
		Title:    "Wise",
		Aliases:  []string{"transferwise"},
		Page:     "https://docs.wise.com/guides/developer/webhooks/event-handling",
		Evidence: PublishedSignature,
		Note: "Only the sandbox key is built in. Until the subscription exists, set accounts to " +
			wiseTestSubscription + ". Wise reportedly sends a test with that ID, which hookgate acknowledges and " +
			"does not queue. Wise does not accept a URL with a query.",
		PublicKey: true,
		Account:   "subscription id",
		Settings:  []string{"accounts", "sandbox"},
		Time:      SignsNoTime,
		Identity:  UnsignedID,
		Type:      []Place{"json:event_type"},
		Key:       KeyForm{Name: "Wise's production public key, from its guide to event handling", Variable: `wise_(.*_)?public_key`},
		Console:   Console{Where: "In Wise, under Settings, Webhooks, or when you create a subscription with its API", URLField: "URL", NoHeaders: true},
	}
	if w.sandbox {
		sender.KeySource = BuiltInKeys
	}
	return sender
}

func (wise) withSettings(settings map[string]string) (Scheme, error) {
	return wise{subscriptions: parseAccounts(settings), sandbox: settings["sandbox"] == "true"}, nil
}

func (w wise) compile() (*compiledScheme, error) {
	compiled := &compiledScheme{
		parse:            w.parse,
		check:            w.check,
		sign:             w.sign,
		validate:         func(Keys) error { return w.subscriptions.checkNotEmpty(w.about()) },
		signatureHeaders: []string{wiseSignature, "X-Signature"}, // the second is the old SHA-1 header
		selectors:        []Place{wiseSubscription},
		decodeKey:        decodeRSAPublicKey,
		decodeSigningKey: decodeRSAPrivateKey,
	}
	if w.sandbox {
		compiled.builtInKeys = Keys{"sandbox": wiseSandboxKey}
	}
	return compiled, nil
}

func (wise) parse(r Request) (parsedSignature, error) {
	candidates, err := parseRSAHeader(r.Header, wiseSignature)
	return parsedSignature{candidates: candidates, body: r.Body}, err
}

func (w wise) check(checker *claimChecker, _ parsedSignature) Result {
	if checker.key == nil { // in Explain no key matched, so the body was not read
		return Result{}
	}
	subscription := checker.values.At(wiseSubscription)
	if subscription == wiseTestSubscription {
		return Result{Reply: &Reply{Status: http.StatusOK}}
	}
	checker.checkAccount(w.subscriptions, subscription)
	return Result{ID: headerValue(checker.Header, wiseDeliveryID)}
}

func (wise) sign(key decodedKey, message Message) (http.Header, error) {
	signature, err := key.sign(message.Body)
	return newHeader(wiseSignature, base64.StdEncoding.EncodeToString(signature), wiseDeliveryID, message.ID), err
}
