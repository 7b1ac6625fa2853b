package verify

import "net/http"

// notion is the scheme of Notion, which signs the body. Notion sends the key once, in its handshake.
type notion struct{}

func (notion) Name() string { return "notion" }

func (notion) recipe() Recipe {
	return Recipe{Header: "X-Notion-Signature", Prefix: "sha256=", ID: "json:id", Type: "json:type"}
}

func (n notion) about() Sender {
	return n.recipe().describeSender(Sender{
		Title:    "Notion",
		Page:     "https://developers.notion.com/reference/webhooks",
		Evidence: PublishedSignature,
		Note: "A retry may have a different body. If so, it is handled again, so check the event's ID in your " +
			"handler.",
		Setup: Setup{WantsToken: true, KeyAfterHandshake: true, KeyOnlyInHandshake: true},
		Key: KeyForm{
			Name:     `the subscription's verification token, which "hookgate keys offered" shows`,
			Must:     `[\w+/.~-]+=*`,
			Variable: `notion_(.*_)?(verification_token|webhook_secret)`,
			Mistakes: map[string]string{"ntn_": "a Notion API token"},
		},
		Console: Console{Where: "In your Notion integration's settings, under Webhooks, Create a subscription", URLField: "Webhook URL", NoHeaders: true},
	})
}

func (n notion) compile() (*compiledScheme, error) {
	return n.recipe().compileWithHandshake(notionReply)
}

// notionReply ignores the handshake's signature, which is made with the offered key and so proves
// nothing.
func notionReply(r Request) *Reply {
	offered := postedChallenge(r, "verification_token")
	if offered == "" {
		return nil
	}
	return &Reply{Status: http.StatusOK, offeredKey: offered}
}
