package verify

import (
	"encoding/hex"
	"net/http"
	"net/url"
	"strings"
)

const (
	mercadoPagoSignature = "X-Signature"
	mercadoPagoRequestID = "X-Request-Id"
)

// mercadoPago is the scheme of Mercado Pago, which signs the query's data.id, the request's id and a
// time, but not the body.
type mercadoPago struct{}

func (mercadoPago) Name() string { return "mercado-pago" }

func (mercadoPago) about() Sender {
	return Sender{
		Title:    "Mercado Pago",
		Page:     "https://www.mercadopago.com/developers/en/docs/your-integrations/notifications/webhooks",
		Evidence: VendorLibrary,
		Note: "The body is not signed, so read data.id from the query and fetch that object from the API. IPN and " +
			"QR notifications are refused. The vendor does not document whether a retry gets a new signed " +
			"timestamp. If retries are refused as expired, raise maxAge.",
		Unsigned:     "the body",
		SignedFields: "the query's data.id",
		Time:         SignsTimestamp,
		Identity:     SignedID,
		Type:         []Place{"json:action", "json:type"},
		Key: KeyForm{
			Name:     "the application's secret signature, under Webhooks",
			Must:     `[\w-]+`,
			Variable: `(mercado_?pago|mp)_(.*_)?((web_?)?hooks?|signature)_(.*_)?(secret|key)`,
			Mistakes: map[string]string{"APP_USR-": "a Mercado Pago access token or public key"},
		},
		Console: Console{Where: "In Mercado Pago, under Your integrations, Webhooks", URLField: "URL", NoHeaders: true},
	}
}

func (m mercadoPago) compile() (*compiledScheme, error) {
	return &compiledScheme{parse: m.parse, check: m.check, sign: m.sign, signatureHeaders: []string{mercadoPagoSignature}}, nil
}

func (m mercadoPago) parse(r Request) (parsedSignature, error) {
	value, err := readSignatureHeader(r.Header, mercadoPagoSignature)
	if err != nil {
		return parsedSignature{}, err
	}
	parsed := parsedSignature{id: headerValue(r.Header, mercadoPagoRequestID)}
	var timestamp string
	for item := range strings.SplitSeq(value, ",") {
		name, text, _ := strings.Cut(item, "=")
		switch strings.TrimSpace(name) {
		case "ts":
			timestamp = strings.TrimSpace(text)
		case "v1":
			parsed.addCandidate(hmacSHA256, strings.TrimSpace(text), hex.DecodeString)
		}
	}
	if err := checkSignatureCount(mercadoPagoSignature, parsed); err != nil {
		return parsedSignature{}, err
	}

	// The vendor's samples use both units. As seconds, 12 digits would be thousands of years away.
	const minMillisecondDigits = 12
	unit := unitSeconds
	if len(timestamp) >= minMillisecondDigits {
		unit = unitMilliseconds
	}
	if parsed.signedAt, err = parseTime(timestamp, unit); err != nil {
		return parsedSignature{}, err
	}
	dataID, err := m.readDataID(r.URL)
	if err != nil {
		return parsedSignature{}, err
	}
	// The vendor's docs convert data.id to lower case, and some of its libraries do not. Try both.
	for _, variant := range []string{dataID, strings.ToLower(dataID)} {
		text, err := m.signedText(variant, parsed.id, timestamp)
		if err != nil {
			return parsedSignature{}, err
		}
		parsed.possibleTexts = append(parsed.possibleTexts, text)
	}
	parsed.values.timestamp = timestamp
	return parsed, nil
}

func (mercadoPago) readDataID(u *url.URL) (string, error) {
	if u == nil {
		return "", nil
	}
	query, err := readForm(Request{Body: []byte(u.RawQuery)}, "data.id")
	if err != nil {
		return "", refuse(ErrMalformedSignature, "the query's data.id is repeated, or cannot be read")
	}
	return query["data.id"], nil
}

func (mercadoPago) signedText(dataID, requestID, timestamp string) ([]byte, error) {
	if strings.Contains(dataID+requestID, ";") {
		return nil, refuse(ErrMalformedSignature,
			"data.id or %s has a semicolon, so text may have moved between the signed values", mercadoPagoRequestID)
	}
	var text string
	if dataID != "" {
		text += "id:" + dataID + ";"
	}
	if requestID != "" {
		text += "request-id:" + requestID + ";"
	}
	return []byte(text + "ts:" + timestamp + ";"), nil
}

func (mercadoPago) check(checker *claimChecker, parsed parsedSignature) Result {
	checker.checkAge(parsed.signedAt)
	// The time is not enough for a nonce, because two events of one object may share it.
	if parsed.id == "" {
		return Result{}
	}
	// The nonce includes the time, so that a retry with a new signature may have a different body.
	return Result{ID: parsed.id, Nonce: parsed.id + ";" + parsed.values.timestamp}
}

func (m mercadoPago) sign(key decodedKey, message Message) (http.Header, error) {
	u, err := url.Parse(message.URL)
	if err != nil {
		return nil, err
	}
	dataID, err := m.readDataID(u)
	if err != nil {
		return nil, err
	}
	timestamp := formatUnixSeconds(message.Time) // the vendor's libraries read it as seconds
	text, err := m.signedText(dataID, message.ID, timestamp)
	if err != nil {
		return nil, err
	}
	signature := "ts=" + timestamp + ",v1=" + hex.EncodeToString(key.mac(text))
	return newHeader(mercadoPagoSignature, signature, mercadoPagoRequestID, message.ID), nil
}
