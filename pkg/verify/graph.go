package verify

import (
	"encoding/json"
	"errors"
	"slices"
)

const clientState = "clientState"

// microsoftGraph is the scheme of Microsoft Graph's change notifications, which are not signed. Each
// item of a batch carries the key in its field clientState.
type microsoftGraph struct{}

func (microsoftGraph) Name() string { return "microsoft-graph" }

func (microsoftGraph) about() Sender {
	return Sender{
		Title:    "Microsoft Graph",
		Aliases:  []string{"graph", "msgraph", "outlook"},
		Page:     "https://learn.microsoft.com/graph/change-notifications-delivery-webhooks",
		Evidence: DocsAlone,
		Note: "The key stays in the body, where the history and every destination can read it, so also keep a " +
			"token in the URL. Each request is a batch with no ID or type of its own. Lifecycle notifications " +
			"are queued like other events. Graph waits 3 s for a response.",
		SignsNothing: true,
		InBody:       true,
		Time:         SignsNoTime,
		Identity:     UnsignedID,
		Setup:        Setup{WantsToken: true},
		Key:          KeyForm{Name: "the subscription's clientState", Variable: `(.*_)?client_state(_secret)?`},
		Console: Console{
			Where:    "In your call to Microsoft Graph's POST /subscriptions",
			URLField: "notificationUrl", KeyField: clientState, NoHeaders: true,
		},
	}
}

func (g microsoftGraph) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            g.parse,
		check:            readEventID(),
		decodeKey:        func(text string) (decodedKey, error) { return tokenKey([]byte(text)) },
		replyToHandshake: keylessHandshake(graphReply),
		signInBody:       g.signInBody,
		isKeySelector:    func(selector Place) bool { return selector.inJSON() && slices.Contains(selector.path(), clientState) },
	}, nil
}

func (microsoftGraph) parse(r Request) (parsedSignature, error) {
	if len(r.Body) == 0 {
		return parsedSignature{}, refuse(ErrMissingSignature, "there is no body, which would hold the clientState")
	}
	values, err := readBatch(r.Body, "value")
	if err != nil {
		return parsedSignature{}, err
	}
	items := make([]parsedSignature, len(values))
	for i, value := range values {
		item, err := readObject(value, clientState)
		if err != nil {
			return parsedSignature{}, err
		}
		state, err := item.text(clientState)
		if err != nil {
			return parsedSignature{}, err
		}
		if state == "" {
			return parsedSignature{}, refuse(ErrMissingSignature,
				"item %d has no clientState: give the key as that when you create the subscription", i+1)
		}
		items[i].candidates = []candidate{{plainToken, []byte(state)}}
	}
	return joinBatch(items)
}

func (microsoftGraph) signInBody(key decodedKey, message Message) ([]byte, error) {
	var batch map[string]json.RawMessage
	var items []map[string]json.RawMessage
	errShape := errors.New(`the body must be a JSON object with a list named value, such as {"value": [{"changeType": "created"}]}`)
	if json.Unmarshal(message.Body, &batch) != nil || json.Unmarshal(batch["value"], &items) != nil || len(items) == 0 {
		return nil, errShape
	}
	secret, err := key.sign()
	if err != nil {
		return nil, err
	}
	for _, item := range items {
		if item == nil {
			return nil, errShape
		}
		item[clientState], _ = json.Marshal(string(secret)) // a string always encodes
	}
	if batch["value"], err = json.Marshal(items); err != nil {
		return nil, err
	}
	return json.Marshal(batch)
}

// graphReply echoes the validation token, which is a sentence with spaces and colons.
func graphReply(r Request) *Reply {
	if !r.isPost() || len(r.Body) > 0 || r.URL == nil {
		return nil
	}
	const maxTokenLength = 1024
	token := r.URL.Query().Get("validationToken")
	if !isWord(token, maxTokenLength, ".~+/= :,") {
		return nil
	}
	return textReply(token)
}
