package verify

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
)

// maxHandshakeBody limits the JSON that is parsed to recognize an unsigned handshake.
const maxHandshakeBody = 16 << 10

// A Reply is the response to a handshake: a request with which a sender tests the URL, and which is
// not an event. Send it with "X-Content-Type-Options: nosniff", because it may echo text from an
// unauthenticated caller.
type Reply struct {
	Status      int
	ContentType string // empty without a Body
	Body        string

	headers    string // "Name: value" lines; a map would stop Reply from being comparable
	offeredKey string
}

// Header returns the reply's headers other than Content-Type. Most have none.
func (r Reply) Header() http.Header {
	h := http.Header{}
	for line := range strings.Lines(r.headers) {
		name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ": ")
		h.Add(name, value)
	}
	return h
}

// withHeader returns the reply with one more header. Line breaks in value become spaces.
func (r Reply) withHeader(name, value string) *Reply {
	r.headers += name + ": " + strings.NewReplacer("\r", " ", "\n", " ").Replace(value) + "\n"
	return &r
}

// Greet returns the response to r if r is an unsigned handshake, and otherwise nil. Call it before
// [Verifier.Verify]. It fails with [ErrBadToken] if Meta's handshake has the wrong token.
func (v *Verifier) Greet(r Request) (*Reply, error) {
	if v.IsProbe(r) {
		return &Reply{Status: http.StatusOK}, nil
	}
	if v.scheme.replyToHandshake == nil {
		return nil, nil
	}
	return v.scheme.replyToHandshake(r, v.keys)
}

func textReply(text string) *Reply {
	return &Reply{Status: http.StatusOK, ContentType: "text/plain; charset=utf-8", Body: text}
}

func jsonReply(fields map[string]string) *Reply {
	body, _ := json.Marshal(fields) // a map of strings always encodes
	return &Reply{Status: http.StatusOK, ContentType: "application/json", Body: string(body)}
}

// isChallenge reports whether text is safe to echo: it cannot be markup or a sentence.
func isChallenge(text string) bool { return isWord(text, 256, ".~+/=") }

// queryOfEmptyGet returns the query of a GET that has no body, and nil for any other request.
func queryOfEmptyGet(r Request) url.Values {
	if !r.isEmptyGet() || r.URL == nil {
		return nil
	}
	return r.URL.Query()
}

// IsProbe reports whether r is an unsigned request with which the sender tests the URL, such as
// Slack's ssl_check. Anyone can send one, so respond with an empty 200 and do nothing else.
func (v *Verifier) IsProbe(r Request) bool { return v.scheme.isProbe != nil && v.scheme.isProbe(r) }

// OfferedKey returns the key that came in Notion's handshake, or "". Anyone can send a key this way,
// so do not verify with it until the sender's console has accepted it.
func (r Reply) OfferedKey() string { return r.offeredKey }

func (r Request) isPost() bool { return r.Method == "" || r.Method == http.MethodPost }

func (r Request) isEmptyGet() bool { return r.Method == http.MethodGet && len(r.Body) == 0 }

// postedChallenge returns the challenge of a POST whose body is exactly {name: challenge}, or "".
func postedChallenge(r Request, name string) string {
	if !r.isPost() || len(r.Body) > maxHandshakeBody {
		return ""
	}
	object, err := readObject(r.Body, name)
	if err != nil || object[name].Kind() != '"' || countMembers(r.Body) != 1 {
		return ""
	}
	challenge := jsonText(object[name])
	if isChallenge(challenge) {
		return challenge
	}
	return ""
}

// keylessHandshake adapts a handshake that needs no key and cannot fail to
// [compiledScheme.replyToHandshake].
func keylessHandshake(reply func(Request) *Reply) func(Request, []decodedKey) (*Reply, error) {
	return func(r Request, _ []decodedKey) (*Reply, error) { return reply(r), nil }
}
