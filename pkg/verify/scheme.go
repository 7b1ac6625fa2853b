package verify

import (
	"context"
	"errors"
	"net/http"
)

// To add a sender that a [Recipe] can describe, put a JSON file in the folder presets. Any other
// sender is one Go file, and github.go is a short example:
//
//  1. Declare a comparable type, and list its zero value in [codedSchemes]. Do no work in init or
//     in package variables, because that would slow the cold start of every Lambda function.
//  2. Give the type a Name method, and an about method that returns its [Sender].
//  3. If it has settings, list them in [Sender.Settings] and implement [configurable].
//  4. Give it a compile method that returns its [compiledScheme].
//
// A sender that signs nothing needs only a [basicScheme] or a [tokenScheme].
//
// For a JWT, see [parseJWT] and [claimChecker.decodeJWT]. For a signature inside the body, see
// [readObject]. For RSA and P-256 keys, see [decodePublicKey]. To fetch keys, see
// [keySetURL] and [keyLookup.fetchCertificate]. For the setting "accounts", see
// [accountList].

// A Scheme is one sender's way of signing. It is a type of this package, such as [QStash] or
// [Custom], or the [Sender.Scheme] that [Lookup] returns.
type Scheme interface {
	// Name returns the scheme's name in a sources document.
	Name() string

	// about describes the sender.
	about() Sender
	// compile prepares the scheme for verifying or signing.
	compile() (*compiledScheme, error)
}

// A configurable scheme has settings. withSettings returns a copy of the scheme that uses them.
type configurable interface {
	withSettings(settings map[string]string) (Scheme, error)
}

// A compiledScheme holds the functions that implement a scheme. Only parse and check are required.
//
// The Verifier calls parse and findKeys, compares the signatures itself, and calls check once a key
// has matched. Every error about a request must be made by [refuse].
type compiledScheme struct {
	// parse finds the signatures and the text that they cover.
	parse func(Request) (parsedSignature, error)
	// check compares the signed claims with the request, the settings and the clock, and records
	// failures in the checker. [Verifier.Explain] calls it even if no key matched, and the checker's
	// key is then nil.
	check func(*claimChecker, parsedSignature) Result

	// validate returns an error for settings under which verification would be impossible or unsafe.
	// Only [New] calls it.
	validate func(Keys) error
	// signatureHeaders names the headers that hold a signature, which callers must not store.
	signatureHeaders []string
	// matchSignatureHeader recognizes signature headers whose names vary. A scheme that sets it
	// must also list a request's actual names in [parsedSignature.headers].
	matchSignatureHeader func(name string) bool
	// isKeySelector reports whether a selector points to the key itself in the body.
	isKeySelector func(Place) bool
	// selectors lists the values that check reads from [claimChecker.values].
	selectors []Place
	// payload extracts the JSON that selectors apply to, for a body that wraps it, as a JWT does.
	payload func(body []byte) []byte

	// usualCause is added to the error when no key matches, if it is likelier than a wrong key.
	usualCause string

	// decodeKey decodes a verifying key. The default uses the text as an HMAC-SHA256 secret.
	decodeKey func(text string) (decodedKey, error)
	// builtInKeys are used if no key is given. The sender's KeySource must be [BuiltInKeys].
	builtInKeys Keys
	// findKeys returns the keys to try, for a scheme whose keys depend on the request.
	findKeys func(context.Context, keyLookup) ([]decodedKey, error)

	// replyToHandshake responds to an unsigned handshake, and returns nil for any other request.
	replyToHandshake func(Request, []decodedKey) (*Reply, error)
	// isProbe recognizes an unsigned request that gets an empty 200.
	isProbe func(Request) bool

	// sign returns the headers that the sender would send. They are discarded if there is an error.
	// A sender that signs inside the body has signInBody instead, which returns the body.
	sign       func(decodedKey, Message) (http.Header, error)
	signInBody func(decodedKey, Message) ([]byte, error)
	// decodeSigningKey decodes a private key, for a scheme whose verifying key cannot sign.
	decodeSigningKey func(text string) (decodedKey, error)
	// addSignature is set if a request may carry one signature for each key. It adds the signature in
	// signed to all, which already holds count signatures.
	addSignature func(all, signed http.Header, count int)
}

// A keyLookup is the input of findKeys. The request has not been verified yet.
type keyLookup struct {
	Request
	*config
	signature      parsedSignature
	configuredKeys []decodedKey // the given or built-in keys
}

// compile returns the compiled scheme, with its defaults filled in.
func compile(scheme Scheme) (*compiledScheme, error) {
	if scheme == nil {
		return nil, errors.New("no scheme was given")
	}
	compiled, err := scheme.compile()
	if err != nil {
		return nil, err
	}
	if compiled.decodeKey == nil {
		compiled.decodeKey = func(text string) (decodedKey, error) { return hmacKey([]byte(text)) }
	}
	return compiled, nil
}

// isSignatureHeader reports whether a header of that name may be one of [Result.SignatureHeaders].
func (c *compiledScheme) isSignatureHeader(name string) bool {
	if equalFoldAny(name, c.signatureHeaders...) {
		return true
	}
	return c.matchSignatureHeader != nil && c.matchSignatureHeader(name)
}

// readEventID returns the check function of a scheme that has no claims to check. The event's id
// is the value of the first selector that has one.
func readEventID(selectors ...Place) func(*claimChecker, parsedSignature) Result {
	return func(checker *claimChecker, _ parsedSignature) Result {
		return Result{ID: checker.values.first(selectors...)}
	}
}
