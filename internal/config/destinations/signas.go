package destinations

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"unicode"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/pkg/verify"
)

// SignAs is a destination's "signAs" field: the sender whose signature scheme the app expects. Its
// fields mean the same as a source's.
type SignAs struct {
	Scheme     string          `json:"scheme"`
	Recipe     *sources.Recipe `json:"recipe,omitempty"`
	Issuer     *string         `json:"issuer,omitempty"`
	Subscriber *string         `json:"subscriber,omitempty"`
	Header     string          `json:"header,omitempty"`
}

// UnmarshalJSON refuses unknown and repeated fields.
func (s *SignAs) UnmarshalJSON(data []byte) error {
	return secretdoc.DecodeObject(data, s, "issuer", "subscriber")
}

// Sender returns the sender to imitate, or an error if it does not sign with a shared secret in a
// header.
func (s SignAs) Sender() (verify.Sender, error) {
	spec := sources.Spec{Scheme: s.Scheme, Recipe: s.Recipe, Issuer: s.Issuer, Subscriber: s.Subscriber, Header: s.Header}
	sender, err := sources.SenderOf(spec)
	switch {
	case err != nil:
		return verify.Sender{}, err
	case sender.PublicKey:
		return verify.Sender{}, fmt.Errorf("%s signs with a private key, which only it has: have the app verify Standard Webhooks signatures instead", sender.Title)
	case sender.InBody || sender.KeySource == verify.NoKeys:
		return verify.Sender{}, fmt.Errorf("%s has no signature that a header can carry: have the app verify Standard Webhooks signatures instead", sender.Title)
	}
	return sender, nil
}

// A Signing is a destination's validated signAs.
type Signing struct {
	verify.Sender
	// IsSignature reports whether the app could read a header of that name as a signature.
	IsSignature func(name string) bool
}

// configureSigning sets Signers, and Signing if the destination has signAs.
func (d *Destination) configureSigning() (err error) {
	if d.Spec.SignAs == nil {
		d.Signers, err = newStandardSigners(d.Spec.Keys)
		return err
	}
	if err := d.configureSignAs(); err != nil {
		return fmt.Errorf("signAs: %w", err)
	}
	return nil
}

func (d *Destination) configureSignAs() error {
	sender, err := d.Spec.SignAs.Sender()
	if err != nil {
		return err
	}
	switch {
	case slices.Contains(d.Spec.Sources, All):
		return fmt.Errorf("sources must be given by name, or any sender's body would reach the app signed as %s", sender.Title)
	case sender.SignsURL && d.Function != nil:
		return fmt.Errorf("%s signs the URL, and a Lambda function's ARN is none: give the function's URL", sender.Title)
	case sender.SignsURL && strings.ContainsFunc(d.URL.Host, func(r rune) bool { return r > unicode.MaxASCII }):
		return fmt.Errorf("%s signs the URL, so write its host as the app sees it, in ASCII with xn--", sender.Title)
	}
	if d.Signers, err = newSenderSigners(sender, d.Spec.Keys); err != nil {
		return err
	}
	sample, err := verify.SignAll(d.Signers, verify.Message{URL: "https://example.com/", ID: "0"})
	if err != nil {
		return err
	}
	if err := d.checkSignedHeaders(sample); err != nil {
		return err
	}
	d.Signing = &Signing{Sender: sender}
	d.Signing.IsSignature, err = d.Signers[0].SignatureHeaderFilter()
	return err
}

func newSenderSigners(sender verify.Sender, keys secretdoc.Keys) ([]*verify.Signer, error) {
	if err := verify.Keys(keys).Validate(); err != nil {
		return nil, fmt.Errorf("keys: %w", err)
	}
	var signers []*verify.Signer
	for _, label := range keys.Labels() {
		publisher := verify.PublisherOf(keys.Get(label))
		if publisher != "" {
			return nil, fmt.Errorf("%s has published the key %s, so anyone can sign with it: use another", publisher, secretdoc.Quote(label))
		}
		signer, err := verify.NewSigner(sender.Scheme, keys.Get(label))
		if err != nil {
			return nil, fmt.Errorf("cannot sign with the key %s: %w", secretdoc.Quote(label), err)
		}
		signers = append(signers, signer)
	}
	return signers, nil
}

// checkSignedHeaders refuses a scheme whose headers cannot be sent, or conflict with other settings.
func (d *Destination) checkSignedHeaders(signed http.Header) error {
	for _, name := range slices.Sorted(maps.Keys(signed)) {
		lower := strings.ToLower(name)
		switch {
		case IsReserved(lower) && !strings.HasPrefix(lower, "webhook-"):
			return fmt.Errorf("the header %s is the worker's to set", name)
		case d.Spec.hasHeader(name):
			return fmt.Errorf("the scheme sets the header %s, so remove that from headers", name)
		case lower == "authorization" && d.URL.User != nil:
			return errors.New("the scheme sets the header Authorization, so url cannot have a user")
		case lower == "authorization" && d.Spec.OAuth2 != nil:
			return errors.New("the scheme sets the header Authorization, so it cannot go with oauth2")
		case hasControl(signed.Get(name)):
			return fmt.Errorf("the header %s would hold a line break or a control character: check the key and the recipe", name)
		}
	}
	return nil
}
