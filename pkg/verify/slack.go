package verify

import (
	"encoding/hex"
	"encoding/json"
	"net/http"
)

const (
	slackSignature = "X-Slack-Signature"
	slackTimestamp = "X-Slack-Request-Timestamp"
)

// Slack covers a timestamp and the body. Its handshake sets [Result.Challenge],
// and every request sets [Result.Quiet].
type Slack struct{}

// Name returns "slack".
func (Slack) Name() string { return "slack" }

func (Slack) parse(r Request) (proof, error) {
	macs, err := singleMAC(r.Header, slackSignature, "v0=", hex.DecodeString)
	if err != nil {
		return proof{}, err
	}
	timestamp := header(r.Header, slackTimestamp)
	signedAt, err := parseTimestamp(timestamp)
	return proof{headers: []string{slackSignature}, macs: macs, prefix: slackPrefix(timestamp), body: r.Body, signedAt: signedAt}, err
}

func (Slack) check(a *audit, p proof) Result {
	a.fresh(p.signedAt)
	var event struct {
		Type      string `json:"type"`
		Challenge string `json:"challenge"`
		ID        string `json:"event_id"`
	}
	_ = json.Unmarshal(a.Body, &event) // commands and interactions are forms, and have no id
	result := Result{ID: event.ID, Quiet: true}
	if event.Type == "url_verification" {
		result.Challenge = event.Challenge
	}
	return result
}

func (Slack) sign(k key, m Message) (http.Header, error) {
	timestamp := formatTimestamp(m.Time)
	return headers(slackSignature, "v0="+hex.EncodeToString(k.mac(slackPrefix(timestamp), m.Body)), slackTimestamp, timestamp), nil
}

func slackPrefix(timestamp string) []byte { return []byte("v0:" + timestamp + ":") }
