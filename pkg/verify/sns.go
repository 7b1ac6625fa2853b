package verify

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"
)

// sns is the scheme of Amazon SNS. The signature is inside the body, and covers some of the body's
// fields.
type sns struct{ topics accountList }

func (sns) Name() string { return "sns" }

func (sns) about() Sender {
	return Sender{
		Title:    "Amazon SNS",
		Page:     "https://docs.aws.amazon.com/sns/latest/dg/sns-verify-signature-of-message.html",
		Evidence: PublishedSignature,
		Aliases:  []string{"amazon-sns", "aws-sns", "ses", "amazon-ses"},
		Note: "hookgate confirms subscriptions to the topics in accounts automatically. By default SNS retries " +
			"only 3 times, 20 s apart, so give the subscription a longer delivery policy. A duplicate whose " +
			"unsigned parts differ is handled again if it arrives within maxAge. Anyone who sees a message's " +
			"UnsubscribeURL can end the subscription. You then get an event of the type " +
			"UnsubscribeConfirmation.",
		Unsigned:     "MessageAttributes or UnsubscribeURL",
		SignedFields: "message, subject, topic",
		InBody:       true,
		PublicKey:    true,
		KeySource:    FetchedKeys,
		Account:      "topic ARN",
		MaxAge:       time.Hour, // a retry keeps the time of the original message
		Time:         SignsTimestamp,
		Identity:     SignedID,
		Type:         []Place{"json:Type"},
		Settings:     []string{"accounts"},
		Key:          KeyForm{Name: "SNS's certificate in PEM, if it is not to be fetched"},
		Console: Console{
			Where:     "In Amazon SNS, under the topic, Create subscription",
			URLField:  "Endpoint",
			Choices:   [][2]string{{"Protocol", "HTTPS"}, {"Enable raw message delivery", "off"}},
			NoHeaders: true,
		},
	}
}

func (sns) withSettings(settings map[string]string) (Scheme, error) {
	return sns{topics: parseAccounts(settings)}, nil
}

func (s sns) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            s.parse,
		check:            s.check,
		validate:         s.validate,
		findKeys:         s.findKeys,
		signInBody:       s.sign,
		decodeKey:        decodeRSAPublicKey,
		decodeSigningKey: decodePrivateKey,
	}, nil
}

func (s sns) validate(Keys) error {
	for _, arn := range s.topics.all() {
		if _, ok := parseTopic(arn); !ok {
			return errors.New("each of accounts must be a topic's ARN, such as arn:aws:sns:us-east-1:123456789012:orders, and not a subscription's or a pattern")
		}
	}
	return s.topics.checkNotEmpty(s.about())
}

// An snsMessage holds the fields that this scheme reads from a body. An absent or null field has no
// entry.
type snsMessage map[string]string

func readSNSMessage(body []byte) (snsMessage, error) {
	names := []string{
		"Type", "MessageId", "TopicArn", "Subject", "Message", "Timestamp", "Token", "SubscribeURL",
		"Signature", "SignatureVersion", "SigningCertURL",
	}
	object, err := readObject(body, names...)
	if err != nil {
		return nil, err
	}
	message := snsMessage{}
	for _, name := range names {
		if !object.has(name) {
			continue
		}
		if object[name].Kind() != '"' {
			return nil, refuse(ErrMalformedSignature, "the body's %s is not a string", name)
		}
		message[name] = jsonText(object[name])
	}
	return message, nil
}

// signedText returns each signed field's name and value, each on a line of its own.
func (m snsMessage) signedText() ([]byte, error) {
	var names []string
	switch m["Type"] {
	case "Notification":
		names = []string{"Message", "MessageId", "Subject", "Timestamp", "TopicArn", "Type"}
	case "SubscriptionConfirmation", "UnsubscribeConfirmation":
		names = []string{"Message", "MessageId", "SubscribeURL", "Timestamp", "Token", "TopicArn", "Type"}
	default:
		return nil, refuse(ErrMalformedSignature, "the body's Type is none of the three that SNS sends")
	}
	var text []byte
	for _, name := range names {
		value, isPresent := m[name]
		switch {
		case !isPresent && name == "Subject":
			continue
		case !isPresent:
			return nil, refuse(ErrMalformedSignature, "the body has no %s", name)
		case name != "Message" && strings.Contains(value, "\n"):
			return nil, refuse(ErrMalformedSignature, "the body's %s has a line break, so text could have moved into it from another field", name)
		}
		text = append(text, name+"\n"+value+"\n"...)
	}
	return text, nil
}

func (sns) parse(r Request) (parsed parsedSignature, err error) {
	refuseUnsigned := func() error {
		return refuse(ErrMissingSignature, "the body has no Signature: switch off the subscription's raw message delivery")
	}
	if len(r.Body) == 0 || headerValue(r.Header, "X-Amz-Sns-Rawdelivery") == "true" {
		return parsed, refuseUnsigned()
	}
	message, err := readSNSMessage(r.Body)
	if err != nil {
		return parsed, err
	}
	signature := message["Signature"]
	switch {
	case signature == "":
		return parsed, refuseUnsigned()
	case message["SignatureVersion"] == "1":
		parsed.addCandidate(rsaSHA1, signature, decodeBase64)
	case message["SignatureVersion"] == "2":
		parsed.addCandidate(rsaSHA256, signature, decodeBase64)
	}
	if parsed.candidates == nil {
		return parsed, refuse(ErrMalformedSignature, "the body's Signature is not an RSA signature of SignatureVersion 1 or 2")
	}
	if parsed.prefix, err = message.signedText(); err != nil {
		return parsed, err
	}
	parsed.snsMessage = message
	parsed.signedAt, err = parseTime(message["Timestamp"], unitRFC3339)
	return parsed, err
}

func (s sns) findKeys(ctx context.Context, lookup keyLookup) ([]decodedKey, error) {
	if lookup.configuredKeys != nil {
		return lookup.filterValidWhenSigned(lookup.configuredKeys)
	}
	message := lookup.signature.snsMessage
	if !s.topics.has(message["TopicArn"]) { // another customer's request must cause no fetch
		return nil, refuse(ErrWrongSubject,
			"account: expected one of the accounts %q, got %.300q, so no key was fetched to check the signature",
			s.topics.all(), message["TopicArn"])
	}
	topic, _ := parseTopic(message["TopicArn"]) // validate has checked every listed topic
	address := message["SigningCertURL"]
	if !topic.isCertificateURL(address) {
		return nil, refuse(ErrBadSignature, "SigningCertURL is not %sSimpleNotificationService-<hex>.pem", topic.endpoint)
	}
	return lookup.fetchCertificate(ctx, address, topic.signers...)
}

func (s sns) check(checker *claimChecker, parsed parsedSignature) Result {
	message := parsed.snsMessage
	checker.reportClaim("type", message["Type"])
	checker.checkAccount(s.topics, message["TopicArn"])
	checker.checkAge(parsed.signedAt)
	result := Result{ID: message["MessageId"]}
	if message["Type"] != "SubscriptionConfirmation" {
		return result
	}
	result.Reply = &Reply{Status: http.StatusOK}
	topic, ok := parseTopic(message["TopicArn"])
	isExplaining := checker.report != nil // Explain must not lead to a confirmation
	if ok && !isExplaining {
		result.confirmURL = topic.confirmationURL(message["Token"])
	}
	return result
}

// sign returns a notification from the first listed topic, with the body as its Message.
func (s sns) sign(key decodedKey, m Message) ([]byte, error) {
	if s.topics == "" {
		return nil, errors.New("the topic is signed, and the scheme has no accounts")
	}
	message := snsMessage{
		"Type":             "Notification",
		"MessageId":        m.ID,
		"TopicArn":         s.topics.all()[0],
		"Message":          string([]rune(string(m.Body))), // replaces invalid UTF-8, as JSON will
		"Timestamp":        formatTime(m.Time, unitRFC3339),
		"SignatureVersion": "2",
	}
	text, err := message.signedText()
	if err != nil {
		return nil, err
	}
	signature, err := key.sign(text)
	if err != nil {
		return nil, err
	}
	message["Signature"] = base64.StdEncoding.EncodeToString(signature)
	return json.Marshal(message)
}
