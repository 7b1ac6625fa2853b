package verify

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"
)

const minPasswordLength = 8

// basic is the scheme for any sender that uses HTTP Basic authentication.
var basic = &basicScheme{name: "basic", describe: func() Sender {
	return Sender{
		Title:   "Basic authentication",
		Aliases: []string{"basic-auth"},
		Page:    "https://www.rfc-editor.org/rfc/rfc7617",
		Note: "Use this scheme for any sender that can send a user and a password. If the sender has only a URL " +
			"field, start the URL with https://USER:PASSWORD@ and then the host. hookgate does not know where " +
			"the event's ID is, so a retry is handled again unless you set the source's id.",
		// Some HTTP clients send the password only after a challenge.
		Challenge: `Basic realm="hookgate", charset="UTF-8"`,
		Console:   Console{Where: "In the sender's webhook settings", URLField: "URL", UserField: "User", KeyField: "Password"},
	}
}}

// A basicScheme is a sender that uses HTTP Basic authentication. Its keys are "user:password".
type basicScheme struct {
	name string
	id   Place // selects the event's id; empty if the sender has none
	// describe returns the part of the description that is specific to this sender.
	describe func() Sender
}

func (b *basicScheme) Name() string { return b.name }

func (b *basicScheme) about() Sender {
	s := b.describe()
	s.SignsNothing = true
	s.Evidence = DocsAlone
	s.Time = SignsNoTime
	s.Identity = UnsignedID
	s.Key = KeyForm{
		Name:         "a user and a password, as user:password",
		UserPassword: true,
		Variable:     `(web_?)?hooks?_(.*_)?(auth|credentials|secret)|basic_auth`,
		Mistakes:     map[string]string{"Basic ": "an Authorization header"},
	}
	return s
}

func (b *basicScheme) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            parseBasic,
		check:            readEventID(b.id),
		sign:             signBasic,
		decodeKey:        decodeBasicKey,
		selectors:        []Place{b.id},
		signatureHeaders: []string{"Authorization"},
	}, nil
}

func decodeBasicKey(text string) (decodedKey, error) {
	_, password, _ := strings.Cut(text, ":") // only the password may hold a colon
	if utf8.RuneCountInString(password) < minPasswordLength {
		return decodedKey{}, fmt.Errorf("the key must be user:password, with a password of %d characters or more", minPasswordLength)
	}
	return tokenKey([]byte(text))
}

func parseBasic(r Request) (parsedSignature, error) {
	value, err := readSignatureHeader(r.Header, "Authorization")
	if err != nil {
		return parsedSignature{}, err
	}
	kind, encoded, _ := strings.Cut(value, " ")
	credentials, err := decodeStdBase64(strings.TrimSpace(encoded))
	if !strings.EqualFold(kind, "Basic") || err != nil || !bytes.Contains(credentials, []byte(":")) {
		return parsedSignature{}, refuse(ErrMalformedSignature, "Authorization is not Basic and the Base64 of user:password")
	}
	return parsedSignature{candidates: []candidate{{plainToken, credentials}}}, nil
}

func signBasic(key decodedKey, _ Message) (http.Header, error) {
	credentials, err := key.sign()
	return newHeader("Authorization", "Basic "+base64.StdEncoding.EncodeToString(credentials)), err
}

// These senders use Basic authentication. They differ from [basic] only in their descriptions and
// in where an event's id is.

var azureDevOps = &basicScheme{name: "azure-devops", id: "json:id", describe: func() Sender {
	return Sender{
		Title: "Azure DevOps",
		Page:  "https://learn.microsoft.com/azure/devops/service-hooks/services/webhooks",
		Type:  []Place{"json:eventType"},
		Console: Console{
			Where:     "In Azure DevOps, under Project settings, Service hooks, Web Hooks",
			URLField:  "URL",
			UserField: "Basic authentication username",
			KeyField:  "Basic authentication password",
		},
	}
}}

var brevo = &basicScheme{name: "brevo", describe: func() Sender {
	return Sender{
		Title:   "Brevo",
		Aliases: []string{"sendinblue"},
		Page:    "https://developers.brevo.com/docs/retry-mechanism",
		Note: "Brevo drops an event after a 5xx or a 401, but retries after a 429. So hookgate responds with 429 " +
			"when it cannot accept an event. Brevo's events have no ID of their own, so a retry is handled " +
			"again.",
		RetryStatus: http.StatusTooManyRequests,
		UserAgents:  []string{"brevo", "sendinblue"},
		Type:        []Place{"json:event"},
		Console:     Console{Where: "In Brevo, in the webhook's settings", URLField: "URL", KeyField: "URL", NoHeaders: true},
	}
}}

var chargebee = &basicScheme{name: "chargebee", id: "json:id", describe: func() Sender {
	return Sender{
		Title: "Chargebee",
		Page:  "https://www.chargebee.com/docs/2.0/webhook_settings.html",
		Note:  "A retry with a different body is handled again, so check the event's ID in your handler.",
		Type:  []Place{"json:event_type"},
		Console: Console{
			Where:     "In Chargebee, under Settings, Configure Chargebee, API Keys and Webhooks",
			URLField:  "Webhook URL",
			UserField: "Username",
			KeyField:  "Password",
			Choices:   [][2]string{{"Protect webhook URL with basic authentication", "on"}},
			NoHeaders: true,
		},
	}
}}

var pipedrive = &basicScheme{name: "pipedrive", describe: func() Sender {
	return Sender{
		Title: "Pipedrive",
		Page:  "https://pipedrive.readme.io/docs/guide-for-webhooks-v2",
		Note: "The event type is the action, such as create. To use the kind of object instead, set the source's " +
			"type to json:meta.entity. The body contains the attempt number, so a retry is handled again. " +
			"Pipedrive retries for only 3 minutes.",
		Type: []Place{"json:meta.action"},
		Console: Console{
			Where:     "In Pipedrive, under Settings, Tools and apps, Webhooks",
			URLField:  "Endpoint URL",
			UserField: "HTTP Auth username",
			KeyField:  "HTTP Auth password",
			NoHeaders: true,
		},
	}
}}

var postmark = &basicScheme{name: "postmark", describe: func() Sender {
	return Sender{
		Title: "Postmark",
		Page:  "https://postmarkapp.com/developer/webhooks/webhooks-overview",
		Note: "Postmark has no ID field that identifies every kind of event, so a retry is handled again. " +
			"MessageID is not unique, because all events of one message share it. Inbound mail has no event " +
			"type.",
		Type:    []Place{"json:RecordType"},
		Console: Console{Where: "In Postmark, under the server's message stream, Webhooks", URLField: "Webhook URL", KeyField: "Webhook URL", NoHeaders: true},
	}
}}
