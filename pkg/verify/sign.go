package verify

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"
)

// A Message is what [Sign] signs.
type Message struct {
	// URL and Method are used by the schemes that sign them. Method is POST if empty.
	URL, Method string
	Body        []byte
	// ID is the delivery id, random if empty. Schemes that keep the id in the
	// body ignore it.
	ID string
	// Time is the moment of signing, now if zero.
	Time time.Time
}

// Sign returns the headers that the sender would send with the message. If [Sender.PublicKey] is set,
// secret is the private key, in PEM or in the same encoding as the public key.
func Sign(scheme Scheme, secret string, message Message) (http.Header, error) {
	signer, err := NewSigner(scheme, secret)
	if err != nil {
		return nil, err
	}
	return signer.Sign(message)
}

// A Signer signs many messages under one key. It is safe for concurrent use.
type Signer struct {
	scheme *compiledScheme
	key    decodedKey
}

// CanSign reports whether this package can sign requests under the scheme, given a key.
func CanSign(scheme Scheme) bool {
	compiled, err := compile(scheme)
	return err == nil && (compiled.sign != nil || compiled.signInBody != nil)
}

// NewSigner returns a Signer. It fails if the scheme cannot sign, or if secret is not a valid key.
func NewSigner(scheme Scheme, secret string) (*Signer, error) {
	compiled, err := compile(scheme)
	if err != nil {
		return nil, err
	}
	if compiled.sign == nil && compiled.signInBody == nil {
		return nil, errors.New("the scheme " + scheme.Name() + " cannot be signed here")
	}
	decode := compiled.decodeSigningKey
	if decode == nil {
		decode = compiled.decodeKey
	}
	key, err := decode(strings.TrimSpace(secret))
	if err != nil {
		return nil, err
	}
	return &Signer{scheme: compiled, key: key}, nil
}

// Sign is like the function [Sign]. It fails for a sender that signs [Sender.InBody].
func (s *Signer) Sign(message Message) (http.Header, error) {
	if s.scheme.sign == nil {
		return nil, errors.New("the sender puts its signature or secret in the body, so headers cannot carry it")
	}
	h, err := s.scheme.sign(s.key, message.withDefaults())
	if err != nil {
		return nil, err
	}
	return h, nil
}

// SignRequest returns the headers and the body that the sender would send. The body differs from the
// message's only for a sender that signs [Sender.InBody].
func (s *Signer) SignRequest(message Message) (http.Header, []byte, error) {
	if s.scheme.signInBody != nil {
		body, err := s.scheme.signInBody(s.key, message.withDefaults())
		return http.Header{}, body, err
	}
	h, err := s.Sign(message)
	return h, message.Body, err
}

func (m Message) withDefaults() Message {
	if m.ID == "" {
		m.ID = "msg_" + rand.Text()
	}
	if m.Time.IsZero() {
		m.Time = time.Now()
	}
	return m
}

// SignsWithSeveralKeys reports whether a request of the scheme can carry one signature for each key,
// so that keys can be rotated without downtime.
func SignsWithSeveralKeys(scheme Scheme) bool {
	compiled, err := compile(scheme)
	return err == nil && compiled.addSignature != nil
}

// SignAll signs the message with each of the signers, which must all have the same scheme. If
// [SignsWithSeveralKeys] is false for that scheme, only the first signer is used.
func SignAll(signers []*Signer, message Message) (http.Header, error) {
	if len(signers) == 0 {
		return nil, errors.New("no signer was given")
	}
	message = message.withDefaults()
	compiled := signers[0].scheme
	if compiled.addSignature == nil {
		return signers[0].Sign(message)
	}

	var all http.Header
	count := 0
	for _, signer := range signers {
		for _, matcher := range signer.key.matchers {
			signed, err := compiled.sign(newKey(matcher), message)
			if err != nil {
				return nil, err
			}
			if all == nil {
				all = signed
			} else {
				compiled.addSignature(all, signed, count)
			}
			count++
		}
	}
	return all, nil
}

// SignatureHeaderFilter returns a function that reports whether a receiver may treat the named header
// as a signature. Remove such headers from a request before signing it again. It fails if the Signer
// cannot sign in headers.
func (s *Signer) SignatureHeaderFilter() (func(name string) bool, error) {
	if _, err := s.Sign(Message{URL: "https://example.com/", ID: "0"}); err != nil {
		return nil, err
	}
	return s.scheme.isSignatureHeader, nil
}

// decodeObjectToSign decodes a body that a signature will be added to. Numbers keep their digits.
func decodeObjectToSign(body []byte) (map[string]any, error) {
	var object map[string]any
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	if !json.Valid(body) || decoder.Decode(&object) != nil || object == nil {
		return nil, errors.New("the body must be a JSON object, to hold the signature")
	}
	return object, nil
}
