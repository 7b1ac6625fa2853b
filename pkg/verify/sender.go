package verify

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
)

// maxEventTypeBytes limits the length of an event type. A longer one is dropped.
const maxEventTypeBytes = 200

// A Sender describes one sender: what it signs, what it expects in a response, and how to set it up.
// It is plain data, so tools need no special case for any sender.
type Sender struct {
	Scheme Scheme
	// Title is the sender's name in a sentence.
	Title string
	// Aliases are other names that people give the scheme, in lower case.
	Aliases []string

	// Page is the URL of the vendor's documentation, and Evidence is how the scheme was tested.
	Page     string
	Evidence Evidence
	// Note is what a user should know beyond the other fields.
	Note string
	// Recipe describes how the sender signs. It is nil if no recipe can express that.
	Recipe *Recipe

	// SignsNothing is set if the request carries the key or a token instead of a signature. SignsURL
	// and SignsMethod are set if the signature also covers the URL or the method.
	SignsNothing, SignsURL, SignsMethod bool
	// Unsigned names what an attacker who has captured a request could change, such as
	// "the body", where that is more than headers. It is empty if the whole body is signed.
	Unsigned string
	// SignedFields names what is signed instead of the body, apart from a time or an id.
	SignedFields string
	// InBody is set if the signature or the secret is sent in the body, and not in a header.
	InBody bool
	// KeySource says where the keys come from.
	KeySource KeySource
	// Account says what an entry of the setting "accounts" is, such as "topic ARN".
	Account string
	// HashParameter is the query parameter that holds the hex SHA-256 of a body that is not a form.
	HashParameter string
	// PublicKey is set if the verifying key is public, and so cannot sign.
	PublicKey bool
	// MaxAge is how old a signed time may be, and SuccessStatus is the status that the sender expects
	// for an accepted event. Zero means the default.
	MaxAge        time.Duration
	SuccessStatus int
	// Answer is the response body that the sender expects for an accepted event, or nil for any.
	Answer *Answer
	// RetryAfter is set for a sender that retries a 503 only if it has a Retry-After header.
	RetryAfter time.Duration
	// RetryStatus replaces our 5xx, for a sender that drops an event after a 5xx. UserAgents are
	// lower-case words that identify that sender when its source cannot be read.
	RetryStatus int
	UserAgents  []string
	// Challenge is the WWW-Authenticate header for a 401, if the sender may wait for that header
	// before it sends its credentials.
	Challenge string
	// ReplyNeed is set for a sender that acts on the response to some of its requests.
	ReplyNeed *ReplyNeed

	Time     TimeClaim
	Identity Identity
	// UniqueBody is set if no two events have the same body, so the body identifies an event even if
	// the id is not signed.
	UniqueBody bool
	// Type lists the selectors of the event type. The first one that has a value is used.
	Type []Place

	// Settings are the fields of a source that only this sender has.
	Settings []string

	Key     KeyForm
	Console Console
	Setup   Setup
}

// A KeySource says where the keys that verify come from.
type KeySource string

// The sources of keys. Keys that are given replace those that are built in or fetched.
const (
	GivenKeys   KeySource = ""
	BuiltInKeys KeySource = "built in" // the vendor's public keys
	FetchedKeys KeySource = "fetched"
	NoKeys      KeySource = "none" // see [WithOwnTokenCheck]
)

// An Answer is a fixed response body.
type Answer struct {
	ContentType string `json:"contentType,omitempty"`
	Body        string `json:"body"`
}

// A ReplyNeed describes the requests for which a sender needs the app's own response.
type ReplyNeed struct {
	// Requests names those requests in the plural, such as "Twilio's calls".
	Requests string
	// Seconds is how long the sender waits.
	Seconds int
	// Note says how to set up the sender for those requests.
	Note string
}

// Evidence is the strongest test that a scheme has passed.
type Evidence string

// The kinds of evidence.
const (
	LiveSender         Evidence = "live sender"         // verifies webhooks from the vendor's own program
	PublishedSignature Evidence = "published signature" // verifies a signature that the vendor published
	VendorLibrary      Evidence = "vendor's library"    // agrees with the vendor's library
	DocsAlone          Evidence = "docs alone"          // follows the vendor's docs, with no outside test
)

// A TimeClaim is what a sender signs about time.
type TimeClaim string

// The claims about time.
const (
	SignsNoTime    TimeClaim = "none"
	SignsTimestamp TimeClaim = "timestamp" // [WithMaxAge] limits its age
	SignsExpiry    TimeClaim = "expiry"
)

// An Identity says how far [Result.ID] can be trusted to identify an event.
type Identity string

// The kinds of id.
const (
	// UniqueID is signed, and the vendor documents it as unique to the event. A retry may have a
	// different body.
	UniqueID Identity = "unique"
	// SignedID is signed or tied to a nonce, but the vendor does not promise that it is unique.
	SignedID Identity = "signed"
	// UnsignedID can be changed by an attacker who has captured a request.
	UnsignedID Identity = "unsigned"
)

// A KeyForm describes what a sender's keys look like, so that tools can tell a key from other text
// that a user might paste. A Verifier ignores it.
type KeyForm struct {
	// Name is what the sender calls the key, and where it shows it.
	Name string
	// Prefixes lists the prefixes that the sender's keys start with, if any.
	Prefixes []string
	// Must is a regular expression that every key must match; if empty, a key may contain any
	// character. Usual is a stricter expression that all keys known today match.
	Must, Usual string
	// Variable is a regular expression for the names under which apps keep the
	// key, in lower case and with the words joined by "_".
	Variable string
	// Mistakes maps the prefix of each secret that is mistaken for the key to a description of it.
	Mistakes map[string]string
	// UserPassword is set if a key has the form "user:password".
	UserPassword bool
	// Longest is the longest key that the console accepts, in characters, if that is under 64.
	Longest int
	// Published are keys in the sender's own docs, with which anyone can sign.
	Published []string
}

// A Console describes the sender's settings page, with the labels that the page uses.
type Console struct {
	// Where says how to find the page, and URLField is the label of the field for the URL.
	Where    string
	URLField string
	// URLFragment goes after a "#" at the end of the URL. It holds settings for the
	// sender, which neither sends nor signs it.
	URLFragment string
	// KeyField is the label of the field for the key, if the user chooses the key.
	KeyField string
	// UserField is the label of the field for the user of a "user:password" key, and KeyField is then
	// the password's. If UserField is empty, the user and the password go in the URL.
	UserField string
	// Choices are the other fields that matter, each with the value to choose.
	Choices [][2]string
	// HeaderPrefix goes before a header's name to make the sender forward that header.
	HeaderPrefix string
	// NoHeaders is set if the sender cannot send custom headers, so a token must go in the URL.
	NoHeaders bool
	// Token is set if the console has fields for a static token or for an OAuth token URL.
	Token *TokenFields
}

// TokenFields are the labels that a console uses for a token.
type TokenFields struct {
	InHeader, InQuery     string // the choices for where the token is sent
	URLField, StaticField string
}

// About returns the description of the sender that uses scheme.
func About(scheme Scheme) Sender {
	sender := scheme.about()
	sender.Scheme = scheme
	return sender
}

// Has reports whether the setting is one of the sender's.
func (s Sender) Has(setting string) bool { return slices.Contains(s.Settings, setting) }

// With returns the sender with the settings applied to its Scheme. The setting "accounts" has one
// entry on each line, and "sandbox" is on if it is "true". A setting that the sender does not have is
// an error, because ignoring it would hide that a check is off.
func (s Sender) With(settings map[string]string) (_ Sender, err error) {
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		if s.Has(name) {
			continue
		}
		var owners []string
		for _, other := range Names() {
			sender, _ := Lookup(other)
			if sender.Has(name) {
				owners = append(owners, other)
			}
		}
		if owners == nil {
			return Sender{}, fmt.Errorf("no scheme has the setting %q", name)
		}
		return Sender{}, fmt.Errorf("%s is only for the scheme %s", name, strings.Join(owners, " or "))
	}
	if scheme, ok := s.Scheme.(configurable); ok {
		s.Scheme, err = scheme.withSettings(settings)
	}
	return s, err
}

// EventType returns the event type of a verified request. It returns "" if the request has no type,
// or if the type is longer than 200 bytes.
func (s Sender) EventType(header http.Header, body []byte) string {
	var finder valueFinder
	if s.InBody {
		if compiled, err := compile(s.Scheme); err == nil {
			finder.payload = compiled.payload
		}
	}
	return finder.withSelectors(s.Type...).find(Request{Header: header, Body: body}).Type(s.Type...)
}

// A Setup lists what a new source needs because of the sender's handshake or signing key.
type Setup struct {
	// WantsToken is set if a new source should get a static token.
	WantsToken bool
	// NeedsToken is set if a source must have a static token, because the vendor signs for all its
	// customers with one key and signs nothing that identifies the customer.
	NeedsToken bool
	// TokenName is the sender's own name for the static token, if it has one.
	TokenName string
	// KeyAfterHandshake is set if the sender creates its key only after a successful handshake.
	KeyAfterHandshake bool
	// KeyOnlyInHandshake is set if only the handshake reveals the key: see [Reply.OfferedKey].
	KeyOnlyInHandshake bool
}
