// Package catalogue describes and searches the built-in senders, for the CLI and the docs.
// Start at [Describe] and [Find].
package catalogue

import (
	"cmp"
	"strings"

	"example.com/hookgate/pkg/verify"
)

// An Entry describes one sender's scheme.
type Entry struct {
	Name     string          `json:"name"`
	Title    string          `json:"title"`
	Signed   []string        `json:"signed"` // what the signature covers
	IfResent string          `json:"replay"` // what happens if a captured request is sent again
	Evidence verify.Evidence `json:"evidence"`
	Page     string          `json:"page"` // the URL of the vendor's docs
	Key      string          `json:"key"`
	Note     string          `json:"note,omitempty"`
	Answer   *verify.Answer  `json:"answer,omitempty"`
	Recipe   *verify.Recipe  `json:"recipe,omitempty"`
}

// Senders returns every sender, sorted by scheme name.
func Senders() (senders []verify.Sender) {
	for _, name := range verify.Names() {
		sender, _ := verify.Lookup(name)
		senders = append(senders, sender)
	}
	return senders
}

// Describe returns the sender's entry.
func Describe(s verify.Sender) Entry {
	signed, _ := Coverage(s)
	return Entry{
		Name: s.Scheme.Name(), Title: s.Title, Signed: signed, IfResent: resendOutcome(s), Evidence: s.Evidence,
		Page: s.Page, Key: s.Key.Name, Note: s.Note, Answer: s.Answer, Recipe: s.Recipe,
	}
}

// Coverage splits the parts of a request into those that the sender signs and those that it does not.
func Coverage(s verify.Sender) (signed, unsigned []string) {
	signed = []string{}
	if s.SignedFields != "" {
		signed = append(signed, s.SignedFields)
	}
	add := func(part string, isSigned bool) {
		if isSigned {
			signed = append(signed, part)
		} else {
			unsigned = append(unsigned, part)
		}
	}
	add("body", !s.SignsNothing && s.Unsigned == "")
	add("time", s.Time != verify.SignsNoTime)
	add("id", s.Identity != verify.UnsignedID)
	add("URL", s.SignsURL)
	add("method", s.SignsMethod)
	return signed, append(unsigned, "other headers")
}

// resendOutcome completes the sentence "A captured request, sent again, ...".
func resendOutcome(s verify.Sender) string {
	signsTime := s.Time != verify.SignsNoTime
	canDedupe := s.Identity != verify.UnsignedID || s.UniqueBody
	switch {
	case s.SignsNothing:
		return "gives away the key"
	case canDedupe && signsTime:
		return "is dropped"
	case canDedupe:
		return "is dropped for 14 days"
	case s.Time == verify.SignsExpiry:
		return "is handled again until it expires"
	case signsTime:
		return "is handled again within " + MaxAge(s)
	}
	return "is handled again"
}

// MaxAge returns the sender's default maxAge without zero units, such as "5m" for 5m0s.
func MaxAge(s verify.Sender) string {
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(cmp.Or(s.MaxAge, verify.DefaultMaxAge).String())
}
