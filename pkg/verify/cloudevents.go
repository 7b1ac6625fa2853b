package verify

import "net/http"

// cloudEvents is the scheme for any sender that follows the CloudEvents specification for webhooks.
var cloudEvents = &tokenScheme{
	name:      "cloudevents",
	handshake: cloudEventsReply,
	ids:       []Place{"header:Ce-Id", "json:id"},
	describe: func() Sender {
		return Sender{
			Title: "CloudEvents",
			Page:  "https://github.com/cloudevents/spec/blob/main/cloudevents/http-webhook.md",
			Note: "The event's ID and type come from the ce- headers, or from the body if those headers are " +
				"missing. A batch has no ID and no type.",
			Type:    []Place{"header:Ce-Type", "json:type"},
			Setup:   Setup{TokenName: "access_token"},
			Console: Console{Where: "In the sender's subscription", URLField: "URL", NoHeaders: true},
		}
	},
}

// cloudEventsReply responds to the OPTIONS handshake. It allows the origin immediately, so the URL in
// WebHook-Request-Callback is never called.
func cloudEventsReply(r Request) *Reply {
	origin := headerValue(r.Header, "Webhook-Request-Origin")
	if r.Method != http.MethodOptions || len(r.Body) > 0 || !isChallenge(origin) {
		return nil
	}
	return Reply{Status: http.StatusOK}.
		withHeader("WebHook-Allowed-Origin", origin).
		withHeader("WebHook-Allowed-Rate", "*").
		withHeader("Allow", http.MethodPost)
}
