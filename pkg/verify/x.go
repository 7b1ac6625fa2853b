package verify

import (
	"encoding/base64"
	"slices"
)

const maxCRCTokenBytes = 256

// xScheme is the scheme of X, formerly Twitter. Its handshake returns the HMAC of any caller's
// crc_token, under the key that also signs events. So a token must never be a valid event: a token
// cannot contain a brace, and an event must start with one.
type xScheme struct{}

func (xScheme) Name() string { return "x" }

func (xScheme) recipe() Recipe {
	return Recipe{Header: "X-Twitter-Webhooks-Signature", Prefix: "sha256=", Encoding: "base64"}
}

func (s xScheme) about() Sender {
	sender := s.recipe().describeSender(Sender{
		Title:    "X",
		Aliases:  []string{"twitter"},
		Page:     "https://docs.x.com/x-api/webhooks/quickstart",
		Evidence: DocsAlone,
		Note: "X's handshake makes hookgate sign any caller's token with the key. To keep that signature from " +
			"being used for an event, hookgate refuses a body that is not a JSON object. Do not use this key " +
			"for anything else.",
		Key: KeyForm{
			Name:     "the app's consumer secret, also called its API key secret",
			Must:     `[\w+/-]+=*`,
			Variable: `(x|twitter)_(.*_)?(consumer_secret|api_(key_)?secret(_key)?)`,
			Mistakes: map[string]string{"AAAAAAAAAAAAAAAAAAAA": "an X bearer token"},
		},
		Console: Console{Where: "In your call to X's POST /2/webhooks", URLField: "url", NoHeaders: true},
	})
	sender.Recipe = nil // a copy of the recipe would not have the guard against crc_tokens
	return sender
}

func (s xScheme) compile() (*compiledScheme, error) {
	compiled, err := s.recipe().compile("", quirks{})
	if err != nil {
		return nil, err
	}
	compiled.parse = withCRCTokenGuard(compiled.parse)
	compiled.check = s.check
	compiled.replyToHandshake = xReply
	return compiled, nil
}

func (xScheme) check(checker *claimChecker, _ parsedSignature) Result {
	if checker.key != nil && countMembers(checker.Body) < 0 {
		checker.failMalformed("a JSON object, as each event of X is", "another body")
	}
	return Result{}
}

// xReply signs with the first key, which is the current one.
func xReply(r Request, keys []decodedKey) (*Reply, error) {
	token := queryOfEmptyGet(r).Get("crc_token")
	if !isCRCToken(token) {
		return nil, nil
	}
	mac := base64.StdEncoding.EncodeToString(keys[0].mac([]byte(token)))
	return jsonReply(map[string]string{"response_token": "sha256=" + mac}), nil
}

// isCRCToken accepts only Base64 characters. That excludes the dot and the colon, which most other
// schemes use to join the parts of their signed text.
func isCRCToken(text string) bool { return isWord(text, maxCRCTokenBytes, "+/=") }

// SharingKeyWithX returns a copy of v for a sender whose key is also used by a source of the scheme
// x. The copy refuses every signature that an attacker could get from X's handshake.
func (v *Verifier) SharingKeyWithX() *Verifier {
	guarded := *v.scheme
	guarded.parse = withCRCTokenGuard(v.scheme.parse)
	sharing := *v
	sharing.scheme = &guarded
	return &sharing
}

// withCRCTokenGuard wraps parse so that it refuses a signed text that could be a crc_token. The
// refusal comes before any key is tried, so it never reports a matching key.
func withCRCTokenGuard(parse func(Request) (parsedSignature, error)) func(Request) (parsedSignature, error) {
	return func(r Request) (parsedSignature, error) {
		parsed, err := parse(r)
		if err == nil && (isSignatureOfCRCToken(parsed) || slices.ContainsFunc(parsed.otherItems, isSignatureOfCRCToken)) {
			return parsed, refuse(ErrBadSignature,
				"the signed text could be a crc_token, which a source of the scheme x signs for anyone with this key")
		}
		return parsed, err
	}
}

// isSignatureOfCRCToken reports whether the signed text could be a crc_token. A text that includes
// the URL cannot be one, because a URL has a colon.
func isSignatureOfCRCToken(parsed parsedSignature) bool {
	length := len(parsed.prefix) + len(parsed.body) + len(parsed.suffix)
	if !parsed.hasCandidate(hmacSHA256) || parsed.urls != nil || length > maxCRCTokenBytes {
		return false
	}
	return isCRCToken(string(slices.Concat(parsed.prefix, parsed.body, parsed.suffix)))
}
