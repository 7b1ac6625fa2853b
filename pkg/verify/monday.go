package verify

// monday is the scheme of a board's webhooks on monday.com, which are not signed.
var monday = &tokenScheme{
	name:      "monday",
	handshake: mondayReply,
	ids:       []Place{"json:event.triggerUuid"},
	describe: func() Sender {
		return Sender{
			Title:   "monday.com",
			Aliases: []string{"monday-com"},
			Page:    "https://developer.monday.com/api-reference/reference/webhooks",
			Note: "The request format comes from third-party descriptions. hookgate does not check the JWT that " +
				"comes with an app's webhooks.",
			Type:    []Place{"json:event.type"},
			Console: Console{Where: "In your monday.com board, under Integrate, Webhooks", URLField: "Webhook URL", NoHeaders: true},
		}
	},
}

func mondayReply(r Request) *Reply {
	challenge := postedChallenge(r, "challenge")
	if challenge == "" {
		return nil
	}
	return jsonReply(map[string]string{"challenge": challenge})
}
