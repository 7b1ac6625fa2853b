package verify

import "net/http"

// mailchimp is the scheme of Mailchimp's audience webhooks. Mailchimp Transactional signs
// differently.
type mailchimp struct{}

func (mailchimp) Name() string { return "mailchimp" }

func (mailchimp) recipe() Recipe {
	return Recipe{
		Header: "X-Mailchimp-Signature", Separator: ",", Prefix: "v1=",
		Signed: "{timestamp}.{body}", Timestamp: "item:t=", Type: "form:type",
	}
}

func (m mailchimp) about() Sender {
	return m.recipe().describeSender(Sender{
		Title:    "Mailchimp",
		Page:     "https://mailchimp.com/developer/marketing/guides/sync-audience-data-webhooks/",
		Evidence: DocsAlone,
		Note: "Use this scheme for an audience's signed webhooks. It does not work for Mailchimp Transactional. " +
			"The body is a form, and has no event ID. The vendor does not document whether a retry gets a new " +
			"signed timestamp. If retries are refused as expired, raise maxAge.",
		Setup: Setup{WantsToken: true, KeyAfterHandshake: true},
		Key: KeyForm{
			Name:     "the webhook's signing secret, which is shown once, when it is created",
			Must:     `[\w+/.~-]+=*`,
			Variable: `mailchimp_(.*_)?(webhook|signing)_secret`,
		},
		Console: Console{Where: "In Mailchimp, under Audience, Settings, Webhooks", URLField: "Callback URL", NoHeaders: true},
	})
}

func (m mailchimp) compile() (*compiledScheme, error) {
	return m.recipe().compileWithHandshake(mailchimpReply)
}

func mailchimpReply(r Request) *Reply {
	if !r.isEmptyGet() {
		return nil
	}
	return &Reply{Status: http.StatusOK}
}
