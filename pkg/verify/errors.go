package verify

import "fmt"

// A Reason is why a request was refused. Its text is a stable code that is
// safe to send back to the caller.
type Reason string

// The reasons for which a signature is refused.
const (
	ErrMissingSignature   Reason = "missing_signature"
	ErrMalformedSignature Reason = "malformed_signature"
	ErrBadSignature       Reason = "bad_signature"
	ErrWrongIssuer        Reason = "wrong_issuer"
	ErrWrongSubject       Reason = "wrong_subject"
	ErrExpired            Reason = "expired"
	ErrNotYetValid        Reason = "not_yet_valid"
	ErrBodyMismatch       Reason = "body_mismatch"
	ErrBadToken           Reason = "bad_token" // a handshake has the wrong token
)

// ErrUnavailable means that a key could not be fetched or a subscription could not be confirmed. The
// request may be valid, so respond with 503 and the sender will retry.
const ErrUnavailable Reason = "unavailable"

func (r Reason) Error() string { return string(r) }

// An Error explains why a request was refused.
type Error struct {
	Reason Reason
	// Detail says what to check. It contains no key, signature, body or query value. Log it, and send
	// only Reason to the caller.
	Detail string
	// Key is the label of the key that matched, or empty if none did. If it is set, the signature is
	// genuine and a later check failed.
	Key string
}

func (e *Error) Error() string { return string(e.Reason) + ": " + e.Detail }

// Unwrap returns the Reason.
func (e *Error) Unwrap() error { return e.Reason }

func refuse(reason Reason, format string, args ...any) *Error {
	return &Error{Reason: reason, Detail: fmt.Sprintf(format, args...)}
}

func refuseMissingURL() error {
	return refuse(ErrBadSignature, "the sender signs the public URL, which the caller did not supply")
}
