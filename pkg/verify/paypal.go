package verify

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"hash/crc32"
	"net/http"
	"slices"
	"strings"
)

const (
	paypalSignature       = "Paypal-Transmission-Sig"
	paypalID              = "Paypal-Transmission-Id"
	paypalTime            = "Paypal-Transmission-Time"
	paypalEventID   Place = "json:id"
	// maxPayPalIDLength limits the id of a transmission or a certificate.
	maxPayPalIDLength = 128
)

// paypal is the scheme of PayPal, which signs a transmission's id and time, the webhook's id and the
// body's CRC-32. Anyone can make another body with the same CRC-32, so the transmission's id is
// returned as a nonce that must be used for only one body.
type paypal struct {
	webhookIDs accountList
	sandbox    bool
}

func (paypal) Name() string { return "paypal" }

func (paypal) about() Sender {
	return Sender{
		Title:    "PayPal",
		Page:     "https://developer.paypal.com/api/rest/webhooks/rest/",
		Evidence: PublishedSignature,
		Note: "Each transmission ID is valid only for the first body that arrives with it. The webhook ID is " +
			"signed but not sent, so a wrong one in accounts causes bad_signature. The vendor does not document " +
			"whether a retry gets a new signed timestamp. If retries are refused as expired, raise maxAge.",
		Unsigned:     "more of the body than its CRC-32",
		SignedFields: "body's CRC-32, webhook",
		PublicKey:    true,
		KeySource:    FetchedKeys,
		Account:      "webhook id",
		Time:         SignsTimestamp,
		Identity:     SignedID,
		Type:         []Place{"json:event_type"},
		Settings:     []string{"accounts", "sandbox"},
		Key:          KeyForm{Name: "PayPal's certificate in PEM, if it is not to be fetched"},
		Console:      Console{Where: "In PayPal's developer dashboard, under your app's Webhooks", URLField: "Webhook URL", NoHeaders: true},
	}
}

func (paypal) withSettings(settings map[string]string) (Scheme, error) {
	return paypal{webhookIDs: parseAccounts(settings), sandbox: settings["sandbox"] == "true"}, nil
}

func (p paypal) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            p.parse,
		check:            p.check,
		validate:         func(Keys) error { return p.webhookIDs.checkNotEmpty(p.about()) },
		findKeys:         p.findKeys,
		usualCause:       "PayPal has signed the id of a webhook that accounts does not list",
		selectors:        []Place{paypalEventID},
		sign:             p.sign,
		decodeKey:        decodeRSAPublicKey,
		decodeSigningKey: decodePrivateKey,
		signatureHeaders: []string{paypalSignature},
	}, nil
}

func (p paypal) parse(r Request) (parsedSignature, error) {
	signature, err := readSignatureHeader(r.Header, paypalSignature)
	if err != nil {
		return parsedSignature{}, err
	}
	parsed := parsedSignature{id: headerValue(r.Header, paypalID)}
	parsed.addCandidate(rsaSHA256, signature, decodeBase64) // Paypal-Auth-Algo is not trusted
	if err := checkSignatureCount(paypalSignature, parsed); err != nil {
		return parsed, err
	}
	if !isWord(parsed.id, maxPayPalIDLength, "") {
		return parsed, refuse(ErrMalformedSignature, "%s is missing, or is not an id", paypalID)
	}
	sentAt := headerValue(r.Header, paypalTime)
	if parsed.signedAt, err = parseTime(sentAt, unitRFC3339); err != nil {
		return parsed, err
	}
	checksum := crc32.ChecksumIEEE(r.Body)
	for _, webhookID := range p.webhookIDs.all() {
		parsed.possibleTexts = append(parsed.possibleTexts, paypalText(parsed.id, sentAt, webhookID, checksum))
	}
	return parsed, nil
}

func paypalText(transmissionID, sentAt, webhookID string, checksum uint32) []byte {
	return fmt.Appendf(nil, "%s|%s|%s|%d", transmissionID, sentAt, webhookID, checksum)
}

func (p paypal) findKeys(ctx context.Context, lookup keyLookup) ([]decodedKey, error) {
	const signerPrefix = "messageverificationcerts."
	domain, otherDomain := "paypal.com", "sandbox.paypal.com"
	if p.sandbox {
		domain, otherDomain = otherDomain, domain
	}
	if lookup.configuredKeys != nil {
		isForOtherDomain := func(key decodedKey) bool { return key.isIssuedTo(signerPrefix + otherDomain) }
		keys := slices.DeleteFunc(slices.Clone(lookup.configuredKeys), isForOtherDomain)
		if len(keys) == 0 {
			return nil, refuse(ErrBadSignature, "the certificate in keys is that of %s: check the source's sandbox", otherDomain)
		}
		return lookup.filterValidWhenSigned(keys)
	}

	address := headerValue(lookup.Header, "Paypal-Cert-Url")
	for _, host := range []string{"api." + domain, "api-m." + domain} {
		name, ok := strings.CutPrefix(address, "https://"+host+"/v1/notifications/certs/")
		if ok && isWord(name, maxPayPalIDLength, "") {
			return lookup.fetchCertificate(ctx, address, signerPrefix+domain)
		}
	}
	return nil, refuse(ErrBadSignature,
		"Paypal-Cert-Url is not under https://api.%s/v1/notifications/certs/: check the source's sandbox", domain)
}

func (paypal) check(checker *claimChecker, parsed parsedSignature) Result {
	checker.checkAge(parsed.signedAt)
	return Result{ID: checker.values.At(paypalEventID), Nonce: parsed.id}
}

func (p paypal) sign(key decodedKey, message Message) (http.Header, error) {
	if p.webhookIDs == "" {
		return nil, errors.New("the webhook's id is signed, and the scheme has no accounts")
	}
	sentAt := formatTime(message.Time, unitRFC3339)
	signature, err := key.sign(paypalText(message.ID, sentAt, p.webhookIDs.all()[0], crc32.ChecksumIEEE(message.Body)))
	encoded := base64.StdEncoding.EncodeToString(signature)
	return newHeader(paypalSignature, encoded, paypalID, message.ID, paypalTime, sentAt), err
}
