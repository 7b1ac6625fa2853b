package verify

import (
	"encoding/hex"
	"net/http"
)

const (
	githubSignature = "X-Hub-Signature-256"
	githubDelivery  = "X-Github-Delivery"
)

// GitHub is the scheme of GitHub, which signs only the body. No time or id is signed, so a captured
// request can be sent again at any time.
type GitHub struct{}

// Name returns "github".
func (GitHub) Name() string { return "github" }

func (GitHub) about() Sender {
	return Sender{
		Title:    "GitHub",
		Page:     "https://docs.github.com/en/webhooks/using-webhooks/validating-webhook-deliveries",
		Evidence: PublishedSignature,
		Recipe:   &Recipe{Header: githubSignature, Prefix: "sha256=", ID: "header:" + githubDelivery, Type: "header:X-Github-Event", Omit: []string{"X-Hub-Signature"}},
		Time:     SignsNoTime,
		Identity: UnsignedID,
		Type:     []Place{"header:X-Github-Event"},
		Key: KeyForm{
			Name:     "the text that was typed into the webhook's Secret field",
			Variable: `(git_?hub|gh)_(.*_)?(web_?)?hooks?_(secret|key)`,
			Mistakes: map[string]string{
				"ghp_": "a GitHub access token", "github_pat_": "a GitHub access token", "gho_": "a GitHub access token",
				"ghs_": "a GitHub access token", "ghu_": "a GitHub access token", "sha256=": "a signature",
			},
		},
		Console: Console{
			Where:    "In GitHub, under Settings, Webhooks, Add webhook",
			URLField: "Payload URL",
			KeyField: "Secret",
			// The default is a form, with the JSON in its field "payload".
			Choices:   [][2]string{{"Content type", "application/json"}},
			NoHeaders: true,
		},
	}
}

func (g GitHub) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse: g.parse,
		check: g.check,
		sign:  g.sign,
		// The SHA-1 header is never checked, but it is a signature too and must not be stored.
		signatureHeaders: []string{githubSignature, "X-Hub-Signature"},
	}, nil
}

func (GitHub) parse(r Request) (parsedSignature, error) {
	macs, err := parseHMACHeader(r.Header, githubSignature, "sha256=", hex.DecodeString)
	return parsedSignature{candidates: macs, body: r.Body}, err
}

func (GitHub) check(checker *claimChecker, _ parsedSignature) Result {
	return Result{ID: headerValue(checker.Header, githubDelivery)}
}

func (GitHub) sign(key decodedKey, message Message) (http.Header, error) {
	signature := "sha256=" + hex.EncodeToString(key.mac(message.Body))
	return newHeader(githubSignature, signature, githubDelivery, message.ID), nil
}
