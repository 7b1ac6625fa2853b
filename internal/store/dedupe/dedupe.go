// Package dedupe decides when two requests are the same event. That depends on what the sender
// signs and guarantees:
//
//	if the id is       duplicates have the same
//	signed and unique  id
//	signed             id and body
//	not signed         id, body, path, query and type
//
// For a sender whose events never share a body, only the body is compared. A type from a header is
// compared in every case, or an altered duplicate that arrived first would hide the real event.
//
// Start at [Key], which the receiver stores in the envelope. [KeysOf] then derives the keys that
// the ledger, the history and the user's apps see. All of them are stored, so none may change.
package dedupe

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"

	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

// sendersByScheme caches the senders, which [verify.Lookup] would build again for each event.
var sendersByScheme = sync.OnceValue(func() map[string]verify.Sender {
	senders := map[string]verify.Sender{}
	for _, scheme := range verify.Schemes() {
		senders[scheme.Name()] = verify.About(scheme)
	}
	return senders
})

// Key returns e's dedupe key. An empty key means that the id and the body identify the event.
func Key(sender verify.Sender, e event.Event) string {
	if e.Scheme == "okta" { // An earlier release found a type here, so it stays part of the key.
		e.Type = verify.Sender{Type: []verify.Place{"json:eventType"}}.EventType(nil, e.Body)
	}
	return schemeKey(sender, e.Delivery, func() string { return digest.Hex(e.Body) })
}

// schemeKey applies the rules in the package comment. It hashes the body only if a rule needs it.
func schemeKey(sender verify.Sender, d event.Delivery, bodySHA256 func() string) string {
	var headerType string
	if hasTypeInHeader(sender) {
		headerType = d.Type
	}
	_, ruleChanged := ruleChanges[d.Scheme]
	switch {
	case sender.UniqueBody:
		return hashParts(bodySHA256(), headerType)
	case sender.Identity == verify.UniqueID:
		return hashParts(d.ID, headerType)
	case sender.Identity == verify.SignedID && headerType == "" && !ruleChanged:
		return ""
	case sender.Identity == verify.SignedID:
		return hashParts(d.ID, bodySHA256(), headerType)
	}
	return hashParts(d.ID, bodySHA256(), d.Path, d.Query, d.Type)
}

// Settings are a source's id, type and uniqueId fields, which override the scheme's.
type Settings struct {
	ID, Type verify.Place
	UniqueID bool
}

// Key is like [Key] for a source with these settings. values must have the request's value for
// each selector of the settings and of sender.Type.
func (s Settings) Key(sender verify.Sender, e event.Event, values verify.Values) string {
	schemeType := values.Type(sender.Type...)
	var headerType string
	if s.Type.InHeader() {
		headerType = values.Type(s.Type)
	}
	if e.SchemeID != "" { // s.ID found a value, which has replaced the scheme's id.
		return s.customIDKey(sender, e, schemeType, headerType)
	}

	// The key uses the scheme's type, so a retry still matches after the source's type is set.
	typeWasOmitted := e.Type == "" && schemeType != ""
	e.Type = schemeType
	key := Key(sender, e)
	switch {
	case headerType != "" && key != "":
		return "type:" + hashParts(key, headerType)
	case key == "" && (s.Type.InHeader() || typeWasOmitted):
		// With an empty key, a duplicate without the header would be marked done under the real
		// event's legacy key, and [TypeOf] would fill in the omitted type.
		return "type:" + hashParts(e.ID, digest.Hex(e.Body), headerType)
	}
	return key
}

// customIDKey returns the key for an id that s.ID found. Its prefix keeps it from matching any
// scheme's key, and its selector from matching the keys of an earlier id setting.
func (s Settings) customIDKey(sender verify.Sender, e event.Event, schemeType, headerType string) string {
	selector := string(s.ID)
	if s.ID.InHeader() {
		selector = strings.ToLower(selector)
	}
	if !hasTypeInHeader(sender) {
		schemeType = ""
	}
	parts := []string{selector, e.ID, schemeType, headerType}
	idIsUnsigned := s.ID.InHeader() || sender.SignsNothing || sender.Unsigned != ""
	switch {
	case idIsUnsigned:
		parts = append(parts, digest.Hex(e.Body), e.Path, e.Query)
	case !s.UniqueID:
		parts = append(parts, digest.Hex(e.Body))
	}
	return "id:" + hashParts(parts...)
}

// TypeOf returns e's type. For an event that may have been queued by a release without types, it
// finds the type as the receiver would today.
func TypeOf(e event.Event) string {
	if e.Type != "" || e.DedupeKey != "" {
		return e.Type
	}
	header := http.Header{}
	for name, value := range e.Headers {
		header.Set(name, value)
	}
	return sendersByScheme()[e.Scheme].EventType(header, e.Body) // An unknown scheme gives "".
}

func hasTypeInHeader(sender verify.Sender) bool {
	return slices.ContainsFunc(sender.Type, verify.Place.InHeader)
}

// hashParts prefixes each part with its length, so that "a", "bc" and "ab", "c" differ.
func hashParts(parts ...string) string {
	var text []byte
	for _, part := range parts {
		text = fmt.Appendf(text, "%d:%s", len(part), part)
	}
	return digest.Hex(text)
}
