package verify

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	twilioSignature = "X-Twilio-Signature"
	twilioID        = "I-Twilio-Idempotency-Token"
	twilioBodyHash  = "bodySHA256"
	// twilioRetries asks for three retries after a connect timeout, a read timeout or a 5xx.
	twilioRetries = "rc=3&rp=ct,rt,5xx"
)

// Twilio is the scheme of Twilio, which signs the URL and a form's fields. For a body that is not a
// form, it adds the body's hash to the URL and signs only the URL.
type Twilio struct{}

// Name returns "twilio".
func (Twilio) Name() string { return "twilio" }

func (Twilio) about() Sender {
	return Sender{
		Title:    "Twilio",
		Page:     "https://www.twilio.com/docs/usage/webhooks/webhooks-security",
		Evidence: PublishedSignature,
		Note: "Twilio signs a form's names and values with no separators. An attacker who captures a request can " +
			"therefore split the same text into different fields, or move text between the form and the URL's " +
			"query or a path below the source's URL. Unless the source has a reply, the response is empty " +
			"TwiML, which sends no message and ends a call. To send other fixed TwiML, set the source's answer. " +
			"Twilio retries a 5xx only if the URL ends in #" + twilioRetries + ", and only within 15 s. If a Webhook " +
			"Rule covers the URL, Twilio signs with a different key, and the requests are refused.",
		Time:          SignsNoTime,
		Identity:      UnsignedID,
		SignsURL:      true,
		HashParameter: twilioBodyHash,
		Answer:        &Answer{ContentType: "text/xml", Body: "<Response/>"},
		ReplyNeed: &ReplyNeed{
			Requests: "Twilio's calls", Seconds: 15,
			Note: "For calls or messages that come in, give the URL as the phone number's webhook, and reply with TwiML as text/xml.",
		},
		Key: KeyForm{
			Name:     "the account's Auth Token",
			Must:     `\w+`,
			Usual:    `[0-9a-f]{32}`,
			Variable: `twilio_(.*_)?auth_token`,
			Mistakes: map[string]string{"AC": "a Twilio Account SID", "SK": "a Twilio API key's SID"},
		},
		Console: Console{
			Where:       "In Twilio's console, or in the request that makes the call or the message",
			URLField:    "Status callback URL",
			URLFragment: twilioRetries,
			NoHeaders:   true,
		},
	}
}

func (t Twilio) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            t.parse,
		check:            t.check,
		sign:             t.sign,
		decodeKey:        t.decodeKey,
		signatureHeaders: []string{twilioSignature},
	}, nil
}

func (Twilio) decodeKey(text string) (decodedKey, error) { return hmacKeyFor([]byte(text), hmacSHA1) }

func (Twilio) parse(r Request) (parsed parsedSignature, err error) {
	value, err := readSignatureHeader(r.Header, twilioSignature)
	if err != nil {
		return parsed, err
	}
	parsed.addCandidate(hmacSHA1, value, decodeBase64)
	if err := checkSignatureCount(twilioSignature, parsed); err != nil {
		return parsed, err
	}
	if r.URL == nil {
		return parsed, refuseMissingURL()
	}
	parsed.template = template{urlPart, bodyPart}
	calledOrigin := origin(r.URL)
	otherOrigin := origin(withOtherPort(*r.URL))
	for _, variant := range r.urlVariants(twilioBodyHash) {
		parsed.urls = append(parsed.urls, variant, otherOrigin+strings.TrimPrefix(variant, calledOrigin))
	}
	var likeliest url.URL // has the first variant of the query
	for query := range r.queryVariants(twilioBodyHash) {
		likeliest.RawQuery = query
		break
	}
	parsed.body, err = twilioFields(&likeliest, r.Body)
	return parsed, err
}

// withOtherPort removes the port from u, or adds the default port if u has none. Twilio may sign
// either form.
func withOtherPort(u url.URL) *url.URL {
	if hostname, ok := strings.CutSuffix(u.Host, ":"+u.Port()); ok {
		u.Host = hostname
	} else {
		u.Host += ":" + port(&u)
	}
	return &u
}

// twilioFields returns the text that is signed after the URL. If the URL has no hash, the body is
// parsed as a form whatever its content type, so that no body is left unsigned.
func twilioFields(u *url.URL, body []byte) (text []byte, _ error) {
	if u.Query().Has(twilioBodyHash) {
		// Twilio puts the hash last. Anywhere else, it could be text that was moved from a field.
		_, hash, _ := strings.Cut(u.RawQuery, twilioBodyHash+"=")
		if len(hash) != hex.EncodedLen(sha256.Size) {
			return nil, refuse(ErrBadSignature, "%s is not a hash at the end of the URL", twilioBodyHash)
		}
		return nil, nil
	}
	form, err := url.ParseQuery(string(body))
	if err != nil || form.Has("") || len(form) == 0 && len(body) > 0 {
		return nil, refuse(ErrBadSignature, "the body is no form, and the URL has no %s", twilioBodyHash)
	}
	for _, name := range slices.Sorted(maps.Keys(form)) {
		for _, value := range slices.Compact(slices.Sorted(slices.Values(form[name]))) {
			text = append(append(text, name...), value...)
		}
	}
	return text, nil
}

func (Twilio) check(checker *claimChecker, _ parsedSignature) Result {
	query := checker.URL.Query()
	if query.Has(twilioBodyHash) {
		checker.checkBodyHash(query.Get(twilioBodyHash), hex.DecodeString)
	}
	return Result{ID: headerValue(checker.Header, twilioID)}
}

func (Twilio) sign(key decodedKey, message Message) (http.Header, error) {
	u, err := url.Parse(message.URL)
	if err != nil || u.Host == "" {
		return nil, errors.New("the message needs a URL, since Twilio signs it")
	}
	fields, err := twilioFields(u, message.Body)
	if err != nil {
		return nil, err
	}
	signature := base64.StdEncoding.EncodeToString(key.mac([]byte(message.URL), fields))
	return newHeader(twilioSignature, signature, twilioID, message.ID), nil
}
