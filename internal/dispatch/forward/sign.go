package forward

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/internal/platform/urlquery"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

// maxSignedID keeps a signature that includes the id within the length that verifiers accept.
const maxSignedID = 1024

// sign adds d's signature to r, whose URL, method and other headers must be final.
func sign(r *http.Request, d *destinations.Destination, m Message) error {
	if d.Signing != nil {
		return signAsSender(r, d, m)
	}
	signed, err := verify.SignAll(d.Signers, verify.Message{ID: m.WebhookID, Body: m.Body})
	maps.Copy(r.Header, signed)
	return err
}

// signAsSender signs r as the sender that d's signAs names would sign it now.
func signAsSender(r *http.Request, d *destinations.Destination, m Message) error {
	now := time.Now()
	if d.Signing.HashParameter != "" {
		setHashParameter(r, d.Signing.HashParameter, m.Body)
	}
	id := m.ID
	if m.AsNew {
		id = m.WebhookID
	}
	urlSeenByApp := r.URL.Scheme + "://" + r.URL.Host + r.URL.RequestURI()
	message := verify.Message{URL: urlSeenByApp, Method: r.Method, Body: m.Body, ID: id, Time: now}
	signed, err := signWithUsableID(d.Signers, message)
	if err != nil {
		return event.Permanent(fmt.Errorf("the event cannot be signed as %s: %w", d.Signing.Title, err))
	}
	if _, ok := d.Signing.Scheme.(verify.Standard); ok {
		// Svix sends the same values under its own names, and many apps read those.
		for _, part := range []string{"Id", "Timestamp", "Signature"} {
			signed.Set("Svix-"+part, signed.Get("Webhook-"+part))
		}
	}

	removeSendersSignature(r.Header, d, signed)
	if signed.Get("Svix-Id") == "" { // A library that reads both sets of headers could mix them up.
		r.Header.Set("Webhook-Id", m.WebhookID)
		r.Header.Set("Webhook-Timestamp", strconv.FormatInt(now.Unix(), 10))
	}
	maps.Copy(r.Header, signed)
	return nil
}

// signWithUsableID signs with the event's id. If the id is not valid in a header, it is
// percent-encoded. If it is too long or the scheme rejects both forms, its hash is used.
func signWithUsableID(signers []*verify.Signer, m verify.Message) (http.Header, error) {
	hashedID := shortHash(m.ID)
	for _, id := range []string{m.ID, escape(m.ID, isValueByte)} {
		if len(id) > maxSignedID {
			break
		}
		m.ID = id
		signed, err := verify.SignAll(signers, m)
		validInHeader := id == strings.TrimSpace(escape(id, isValueByte))
		if err == nil && (validInHeader || !hasValue(signed, id)) {
			return signed, nil
		}
	}
	m.ID = hashedID
	return verify.SignAll(signers, m)
}

func hasValue(h http.Header, value string) bool {
	for _, values := range h {
		if slices.Contains(values, value) {
			return true
		}
	}
	return false
}

// removeSendersSignature removes the sender's headers that the app could read instead of the newly
// signed ones. The destination's configured headers stay.
func removeSendersSignature(h http.Header, d *destinations.Destination, signed http.Header) {
	replaced := normalizedNames(signed)
	configured := normalizedNames(d.Spec.Headers)
	for name := range h {
		normalized := normalizeName(name)
		if replaced[normalized] || d.Signing.IsSignature(normalized) && !configured[normalized] {
			delete(h, name)
		}
	}
}

// setHashParameter appends the body's hash to r's query, unless the body is a form, as Twilio does.
// It first removes the sender's hash, which is wrong after a transform.
func setHashParameter(r *http.Request, name string, body []byte) {
	parameters := slices.DeleteFunc(strings.Split(r.URL.RawQuery, "&"), func(parameter string) bool {
		return parameter == "" || urlquery.Name(parameter) == name
	})
	if len(body) > 0 && !isForm(r.Header, body) {
		parameters = append(parameters, name+"="+digest.Hex(body))
	}
	r.URL.RawQuery = strings.Join(parameters, "&")
}

func isForm(h http.Header, body []byte) bool {
	if !strings.Contains(strings.ToLower(h.Get("Content-Type")), "urlencoded") || h.Get("Content-Encoding") != "" {
		return false
	}
	form, err := url.ParseQuery(string(body))
	return err == nil && len(form) > 0 && !form.Has("")
}
