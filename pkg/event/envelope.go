// Package event defines the format in which hookgate passes on a verified webhook.
//
// Start at [Event], which is what a handler receives. An [Envelope] is the stored form of an Event:
// the body of each queue message, and the detail of each EventBridge event. envelope.schema.json
// describes it for other languages.
package event

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"
)

// Version is the version of the envelope that this package writes.
const Version = 1

// A Delivery holds everything about a webhook except its body.
type Delivery struct {
	Source string `json:"source"`
	Scheme string `json:"scheme"`
	// ID is the sender's delivery id, stable across its retries.
	ID string `json:"id"`
	// IDPlace is the selector in the source's setting id, such as "json:order.id", if there is one.
	// If the selector found a value, ID is that value and SchemeID is the id that it replaced.
	IDPlace  string `json:"idPlace,omitempty"`
	SchemeID string `json:"schemeId,omitempty"`
	// Nonce is a signed one-time value that ID does not cover, if there is one.
	Nonce string `json:"nonce,omitempty"`
	// Type is the kind of event, such as "invoice.paid", if the sender names one.
	Type string `json:"type,omitempty"`
	// DedupeKey is the same for all duplicates of one event of a source. If it is empty, ID and the
	// body identify the event.
	DedupeKey  string    `json:"dedupeKey,omitempty"`
	ReceivedAt time.Time `json:"receivedAt"`
	Method     string    `json:"method,omitempty"`
	// Path is what follows /webhooks/{source}, decoded.
	Path string `json:"path,omitempty"`
	// RawPath is Path as it was sent. It is set only if the front end provides it and it differs from
	// the usual encoding of Path. [Delivery.EscapedPath] chooses between the two.
	RawPath string `json:"rawPath,omitempty"`
	// Query is the raw query, without the token.
	Query string `json:"query,omitempty"`
	// Headers has lower-case names, and no signature or credentials. Few
	// senders sign any header.
	Headers map[string]string `json:"headers,omitempty"`
	// Reply is set if the sender waited for the app's own response.
	Reply *Replier `json:"reply,omitempty"`
	// Replay is set if an operator has replayed the event. It is different for each replay.
	Replay string `json:"replay,omitempty"`
}

// An Event is a webhook with its body, byte for byte as the sender signed it.
type Event struct {
	Delivery
	Body []byte
}

// An Envelope is an Event as it is stored. At most one of Text, Binary and S3
// is set.
type Envelope struct {
	Version int `json:"version"`
	Delivery
	BodySHA256 string    `json:"bodySha256"`
	Text       string    `json:"body,omitempty"`
	Binary     []byte    `json:"bodyBase64,omitempty"`
	S3         *S3Object `json:"bodyS3,omitempty"`
	// ReplayTo limits a replay to one destination. ReplayAsNew gives the replay a new webhook-id.
	ReplayTo    string `json:"replayTo,omitempty"`
	ReplayAsNew bool   `json:"replayAsNew,omitempty"`
	// Destination is set if the message is for only one destination.
	Destination string `json:"destination,omitempty"`
}

// Original returns the envelope without the fields of a replay, and without a destination.
func (e Envelope) Original() Envelope {
	e.Replay = ""
	e.ReplayTo = ""
	e.ReplayAsNew = false
	e.Destination = ""
	return e
}

// An S3Object locates a body that is too large for its envelope.
type S3Object struct {
	Bucket string `json:"bucket"`
	Key    string `json:"key"`
}

// Wrap returns e in an envelope that holds the body itself.
func Wrap(e Event) Envelope {
	envelope := Envelope{Version: Version, Delivery: e.Delivery, BodySHA256: sha256Hex(e.Body)}
	if utf8.Valid(e.Body) {
		envelope.Text = string(e.Body)
	} else {
		envelope.Binary = e.Body
	}
	return envelope
}

// Unwrap returns the event, with its body checked against the hash. It calls
// fetch only if the body is in S3.
func (e Envelope) Unwrap(fetch func(S3Object) ([]byte, error)) (Event, error) {
	body := e.Binary
	switch {
	case e.S3 != nil:
		var err error
		if body, err = fetch(*e.S3); err != nil {
			return Event{}, err
		}
	case e.Text != "":
		body = []byte(e.Text)
	}
	if sha256Hex(body) != e.BodySHA256 {
		return Event{}, errors.New("the body does not match bodySha256")
	}
	return Event{Delivery: e.Delivery, Body: body}, nil
}

// Encode returns the envelope as JSON that SQS accepts.
func (e Envelope) Encode() (string, error) {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(e); err != nil {
		return "", fmt.Errorf("encode the envelope: %w", err)
	}
	// SQS refuses these two characters, which Go's encoder leaves as they are.
	message := strings.ReplaceAll(text.String(), "\ufffe", `\ufffe`)
	message = strings.ReplaceAll(message, "\uffff", `\uffff`)
	return strings.TrimSuffix(message, "\n"), nil
}

// Decode parses an envelope. It ignores unknown fields, so that a later release can add some. Its
// errors never quote the message.
func Decode(message []byte) (Envelope, error) {
	var e Envelope
	err := json.Unmarshal(message, &e)
	hasText, hasBinary := e.Text != "", len(e.Binary) > 0
	switch {
	case e.Version != 0 && e.Version != Version:
		return Envelope{}, fmt.Errorf("the envelope has version %d, and only %d is known", e.Version, Version)
	case err != nil || e.Version == 0:
		return Envelope{}, errors.New("the message is not an envelope")
	case e.Source == "" || e.ID == "" || len(e.BodySHA256) != hex.EncodedLen(sha256.Size):
		return Envelope{}, errors.New("the envelope lacks its source, id or bodySha256")
	case hasText && hasBinary, e.S3 != nil && (hasText || hasBinary):
		return Envelope{}, errors.New("the envelope has more than one body")
	}
	return e, nil
}

func sha256Hex(body []byte) string {
	sum := sha256.Sum256(body)
	return hex.EncodeToString(sum[:])
}
