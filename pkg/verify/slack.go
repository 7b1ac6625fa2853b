package verify

import (
	"encoding/hex"
	"encoding/json"
	"net/http"
	"net/url"
)

const (
	slackSignature = "X-Slack-Signature"
	slackTimestamp = "X-Slack-Request-Timestamp"
)

// Slack is the scheme of Slack, which signs a timestamp and the body. Its handshake sets
// [Result.Challenge], and every request sets [Result.Quiet].
type Slack struct{}

// Name returns "slack".
func (Slack) Name() string { return "slack" }

func (Slack) about() Sender {
	return Sender{
		Title:    "Slack",
		Page:     "https://docs.slack.dev/authentication/verifying-requests-from-slack",
		Evidence: PublishedSignature,
		Note: "Commands and interactions have no event ID. If a captured one is sent again within maxAge, it is " +
			"handled again.",
		Recipe: &Recipe{
			Header: slackSignature, Prefix: "v0=", Signed: "v0:{timestamp}:{body}", Timestamp: "header:" + slackTimestamp,
			ID: "json:event_id", Type: "json:event.type", Quiet: true,
		},
		Time:     SignsTimestamp,
		Identity: SignedID,
		Type:     []Place{"json:event.type"},
		ReplyNeed: &ReplyNeed{
			Requests: "Slack's commands and menus", Seconds: 3,
			Note: "For an external menu, give the URL as the Options Load URL, under Interactivity.",
		},
		Key: KeyForm{
			Name:     "the app's Signing Secret, of 32 hex digits, under Basic Information",
			Must:     `[\w+/-]+=*`,
			Usual:    `[0-9a-f]{32}`,
			Variable: `slack_(.*_)?signing_(secret|key)`,
			Mistakes: map[string]string{
				"xoxb-": "a Slack bot token", "xoxp-": "a Slack user token", "xapp-": "a Slack app token", "xoxe": "a Slack token", "v0=": "a signature",
			},
		},
		Console: Console{Where: "In your Slack app, under Event Subscriptions or Slash Commands", URLField: "Request URL", NoHeaders: true},
	}
}

func (s Slack) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            s.parse,
		check:            s.check,
		sign:             s.sign,
		isProbe:          s.isProbe,
		signatureHeaders: []string{slackSignature},
	}, nil
}

func (Slack) parse(r Request) (parsedSignature, error) {
	macs, err := parseHMACHeader(r.Header, slackSignature, "v0=", hex.DecodeString)
	if err != nil {
		return parsedSignature{}, err
	}
	timestamp := headerValue(r.Header, slackTimestamp)
	signedAt, err := parseUnixSeconds(timestamp)
	return parsedSignature{candidates: macs, prefix: slackPrefix(timestamp), body: r.Body, signedAt: signedAt}, err
}

func (Slack) check(checker *claimChecker, parsed parsedSignature) Result {
	checker.checkAge(parsed.signedAt)
	var event struct {
		Type      string `json:"type"`
		Challenge string `json:"challenge"`
		ID        string `json:"event_id"`
	}
	_ = json.Unmarshal(checker.Body, &event) // commands and interactions are forms, and have no id
	result := Result{ID: event.ID, Quiet: true}
	if event.Type == "url_verification" && event.Challenge != "" {
		result.Challenge = event.Challenge
		result.Reply = jsonReply(map[string]string{"challenge": event.Challenge})
	}
	return result
}

// isProbe recognizes the form that Slack posts to test the TLS certificate of a command's URL.
func (Slack) isProbe(r Request) bool {
	const maxProbeBytes = 256
	if len(r.Body) > maxProbeBytes {
		return false
	}
	form, err := url.ParseQuery(string(r.Body))
	form.Del("token")
	return err == nil && form.Encode() == "ssl_check=1"
}

func (Slack) sign(key decodedKey, message Message) (http.Header, error) {
	timestamp := formatUnixSeconds(message.Time)
	signature := "v0=" + hex.EncodeToString(key.mac(slackPrefix(timestamp), message.Body))
	return newHeader(slackSignature, signature, slackTimestamp, timestamp), nil
}

func slackPrefix(timestamp string) []byte { return []byte("v0:" + timestamp + ":") }
