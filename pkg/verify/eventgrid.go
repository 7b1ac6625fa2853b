package verify

// eventGrid is the scheme of Azure Event Grid with a token. Events may be in Event Grid's own schema
// or in the CloudEvents schema.
var eventGrid = &tokenScheme{
	name:      "event-grid",
	handshake: eventGridReply,
	ids:       []Place{"json:0.id", "json:id"},
	describe: func() Sender {
		return Sender{
			Title:   "Azure Event Grid",
			Aliases: []string{"azure-event-grid"},
			Page:    "https://learn.microsoft.com/azure/event-grid/end-point-validation-event-grid-events-schema",
			Note: "A batch gets the ID and the type of its first event. If a destination selects events by type, " +
				"leave batching off.",
			Type:    []Place{"json:0.eventType", "json:type", "json:0.type"},
			Console: Console{Where: "In Azure, in an Event Subscription with the endpoint type Web Hook", URLField: "Subscriber Endpoint", NoHeaders: true},
		}
	},
}

// eventGridReply responds to the handshake of either schema. It never calls the validationUrl.
func eventGridReply(r Request) *Reply {
	if !r.isPost() {
		return cloudEventsReply(r)
	}
	if headerValue(r.Header, "Aeg-Event-Type") != "SubscriptionValidation" || len(r.Body) > maxHandshakeBody {
		return nil
	}
	events, err := readList(r.Body)
	if err != nil || len(events) != 1 {
		return nil
	}
	event, err := readObject(events[0], "eventType", "data")
	if err != nil || jsonText(event["eventType"]) != "Microsoft.EventGrid.SubscriptionValidationEvent" {
		return nil
	}
	data, err := event.object("data", "validationCode")
	code := jsonText(data["validationCode"])
	if err != nil || !isChallenge(code) {
		return nil
	}
	return jsonReply(map[string]string{"validationResponse": code})
}
