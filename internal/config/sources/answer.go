package sources

import (
	"cmp"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/pkg/verify"
)

const (
	maxAnswerBody  = 4 << 10
	maxContentType = 200
)

// An Answer is a source's "answer" field: a fixed response to every queued event.
type Answer verify.Answer

// UnmarshalJSON refuses unknown and repeated fields, and a missing body.
func (a *Answer) UnmarshalJSON(data []byte) error {
	var fields struct {
		ContentType string  `json:"contentType"`
		Body        *string `json:"body"`
	}
	if err := secretdoc.DecodeObject(data, &fields); err != nil {
		return err
	}
	if fields.Body == nil {
		return errors.New(`body is required: for an empty answer, write "body": ""`)
	}
	*a = Answer{ContentType: fields.ContentType, Body: *fields.Body}
	return nil
}

func (a *Answer) validate() error {
	switch {
	case a == nil || *a == (Answer{}):
		return nil
	case len(a.Body) > maxAnswerBody:
		return fmt.Errorf("answer.body has %d bytes, and may have %d", len(a.Body), maxAnswerBody)
	case !utf8.ValidString(a.Body):
		return errors.New("answer.body must be UTF-8 text")
	case !isContentType(a.ContentType):
		return errors.New(`answer.contentType must be a media type, such as "text/plain" or "text/xml; charset=utf-8"`)
	}
	return nil
}

// isContentType reports whether text is a media type that is safe to send in a header.
func isContentType(text string) bool {
	isUnprintable := func(r rune) bool { return r < ' ' || r > '~' }
	if len(text) > maxContentType || strings.ContainsFunc(text, isUnprintable) {
		return false
	}
	mediaType, _, err := mime.ParseMediaType(text)
	return err == nil && strings.Contains(mediaType, "/")
}

// configureAnswer sets SuccessStatus and Answer, from the spec or else from the sender's defaults.
func (s *Source) configureAnswer() error {
	s.SuccessStatus = valueOr(s.Spec.SuccessStatus, cmp.Or(s.Sender.SuccessStatus, http.StatusOK))
	if s.SuccessStatus/100 != 2 {
		return errors.New("successStatus must be from 200 to 299")
	}
	if s.AllowsBody() {
		s.Answer = cmp.Or((*verify.Answer)(s.Spec.Answer), s.Sender.Answer)
	}
	return s.Spec.Answer.validate()
}

// AllowsBody reports whether a response with the source's SuccessStatus can have a body.
func (s *Source) AllowsBody() bool {
	return s.SuccessStatus != http.StatusNoContent && s.SuccessStatus != http.StatusResetContent
}

// The limits on the wait for a reply. API Gateway itself waits 30 s at most.
const (
	DefaultReplyTimeout = 25 * time.Second
	MaxReplyTimeout     = 28 * time.Second
)

// A ReplySpec is a source's "reply" field: the sender waits, and gets the app's own response.
type ReplySpec struct {
	// Destination names the app that replies. If it is empty, the worker's Go function does.
	Destination string `json:"destination,omitempty"`
	Timeout     string `json:"timeout,omitempty"`
}

// UnmarshalJSON refuses unknown and repeated fields.
func (s *ReplySpec) UnmarshalJSON(data []byte) error { return secretdoc.DecodeObject(data, s) }

func (s *Source) configureReply() (err error) {
	reply := s.Spec.Reply
	if reply == nil {
		return nil
	}
	if reply.Destination != "" && !secretdoc.IsValidName(reply.Destination) {
		return errors.New("reply: destination must be a destination's name, which is 1 to 64 of a-z, 0-9, - and _")
	}
	if s.ReplyTimeout, err = secretdoc.Duration("reply: timeout", reply.Timeout, DefaultReplyTimeout); err != nil {
		return err
	}
	if s.ReplyTimeout <= 0 || s.ReplyTimeout > MaxReplyTimeout {
		return errors.New("reply: timeout must be above 0s and at most 28s")
	}
	return nil
}
