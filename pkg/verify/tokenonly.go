package verify

// tokenOnly is the scheme for any sender that can send a fixed token and nothing else.
var tokenOnly = &tokenScheme{
	name: "token",
	describe: func() Sender {
		return Sender{
			Title: "A sender with only a token",
			Page:  "https://www.rfc-editor.org/rfc/rfc6750",
			Note: "This scheme has no keys. hookgate checks only the source's static token. URLs are often " +
				"logged, so use --token-in header if the sender can set a header. hookgate does not know where " +
				"the event's ID is, so a retry is handled again unless you set the source's id.",
			Console: Console{Where: "In the sender's webhook settings", URLField: "URL", NoHeaders: true},
		}
	},
}

// A tokenScheme is a sender that signs nothing and has no keys. The caller authenticates its
// requests with a token: see [WithOwnTokenCheck].
type tokenScheme struct {
	name      string
	handshake func(Request) *Reply // nil if the sender has none
	ids       []Place              // select the event's id
	// describe returns the part of the description that is specific to this sender.
	describe func() Sender
}

func (t *tokenScheme) Name() string { return t.name }

func (t *tokenScheme) about() Sender {
	s := t.describe()
	s.Evidence = DocsAlone
	s.SignsNothing = true
	s.KeySource = NoKeys
	s.Time = SignsNoTime
	s.Identity = UnsignedID
	s.Key = KeyForm{Name: "no key, since it makes up a token"}
	return s
}

func (t *tokenScheme) compile() (*compiledScheme, error) {
	compiled := &compiledScheme{
		parse:     func(Request) (parsedSignature, error) { return parsedSignature{}, nil },
		check:     readEventID(t.ids...),
		selectors: t.ids,
	}
	if t.handshake != nil {
		compiled.replyToHandshake = keylessHandshake(t.handshake)
	}
	return compiled, nil
}
