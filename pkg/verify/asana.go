package verify

import "net/http"

const (
	asanaSignature = "X-Hook-Signature"
	asanaSecret    = "X-Hook-Secret"
)

// asana is the scheme of Asana, which signs the body. Asana sends the key in its handshake, and also
// returns it from the API call that creates the webhook.
type asana struct{}

func (asana) Name() string { return "asana" }

func (asana) recipe() Recipe { return Recipe{Header: asanaSignature, Omit: []string{asanaSecret}} }

func (a asana) about() Sender {
	return a.recipe().describeSender(Sender{
		Title:    "Asana",
		Page:     "https://developers.asana.com/docs/webhooks-guide",
		Evidence: DocsAlone,
		Note: "Each request is a batch with no ID of its own, so a retry is handled again. Asana sends an empty " +
			"batch every 8 hours. It deletes a webhook that fails for a day.",
		Setup: Setup{WantsToken: true, KeyAfterHandshake: true},
		Key: KeyForm{
			Name:     "the X-Hook-Secret in the answer to the call that creates the webhook",
			Must:     `[\w+/.~-]+=*`,
			Variable: `(x|asana(_.*)?)_(web_?)?hook_secret`,
		},
		Console: Console{Where: "In your call to Asana's POST /webhooks", URLField: "target", NoHeaders: true},
	})
}

func (a asana) compile() (*compiledScheme, error) { return a.recipe().compileWithHandshake(asanaReply) }

// asanaReply echoes the offered key, and does not store it.
func asanaReply(r Request) *Reply {
	offered := headerValue(r.Header, asanaSecret)
	isUnsignedPost := r.isPost() && headerValue(r.Header, asanaSignature) == ""
	if !isUnsignedPost || !isChallenge(offered) || len(r.Body) > maxHandshakeBody || !hasNoEvents(r.Body) {
		return nil
	}
	return Reply{Status: http.StatusOK}.withHeader(asanaSecret, offered)
}

// hasNoEvents accepts an empty body, {} and {"events": []}, because Asana does not document the body
// of its handshake.
func hasNoEvents(body []byte) bool {
	members := countMembers(body)
	if len(body) == 0 || members == 0 {
		return true
	}
	batch, err := readObject(body, "events")
	if err != nil || members != 1 {
		return false
	}
	events, err := readList(batch["events"])
	return err == nil && len(events) == 0
}
