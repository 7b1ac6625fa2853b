package sources

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/hookgate/pkg/verify"
)

// maxIDLength limits an id that a source's selector finds. An id goes into logs, headers and the
// envelope, where a much longer one could get the event refused.
const maxIDLength = 1024

// An Identity is the id and the type of an event.
type Identity struct {
	// ID is empty if neither the source nor its scheme finds one.
	ID, Type string
	// Each of these is true if the source's selector found the value, and not its scheme.
	IDFromSelector, TypeFromSelector bool
}

// Identify returns the id and the type of a verified request. Where the source's selector finds
// nothing, the scheme's value is used.
func (s *Source) Identify(verified verify.Result) Identity {
	identity := Identity{ID: verified.ID, Type: verified.Values.Type(s.Type...)}
	id := verified.Values.At(s.Spec.ID)
	if id != "" && len(id) <= maxIDLength {
		identity.ID, identity.IDFromSelector = id, true
	}
	if verified.Values.At(s.Spec.Type) != "" {
		identity.Type, identity.TypeFromSelector = verified.Values.Type(s.Spec.Type), true
	}
	return identity
}

// configureIdentity validates id, type and uniqueId, and tells the Verifier to read those values.
func (s *Source) configureIdentity() error {
	if err := s.checkSelector(s.Spec.ID); err != nil {
		return fmt.Errorf("id %w", err)
	}
	if err := s.checkSelector(s.Spec.Type); err != nil {
		return fmt.Errorf("type %w", err)
	}
	switch {
	case !s.Spec.UniqueID: // nothing more to check
	case s.Spec.ID == "" || s.Spec.ID.InHeader():
		return errors.New("uniqueId needs an id in the signed body: json:PATH or form:NAME")
	case s.SignsNothing:
		return fmt.Errorf("uniqueId needs an id in a signed body, and %s does not sign its body", s.Title)
	case s.Unsigned != "":
		return fmt.Errorf("uniqueId needs an id in a signed body, and %s does not sign %s", s.Title, s.Unsigned)
	}
	s.Verifier = s.Verifier.Reading(slices.Concat(s.Type, []verify.Place{s.Spec.ID, s.Spec.Type})...)
	return nil
}

func (s *Source) checkSelector(selector verify.Place) error {
	if err := selector.Validate(); err != nil {
		return err
	}
	token := s.Spec.Token
	isToken := token != nil && token.In == "header" && selectsHeader(selector, token.Name)
	if !selector.InHeader() && s.Verifier.IsSecret(selector) {
		return errors.New("names a field that holds a secret, which would then be logged")
	}
	if isToken || s.Verifier.IsSecret(selector) {
		return errors.New("names a header that holds a secret, which would then be logged and stored")
	}
	return nil
}

func selectsHeader(selector verify.Place, name string) bool {
	return strings.EqualFold(string(selector), "header:"+name)
}
