package verify

import (
	"encoding/hex"
	"encoding/json"
	"net/http"
	"strings"
)

const stripeSignature = "Stripe-Signature"

// Stripe is the scheme of Stripe, which signs a timestamp and the body. The event's id is in the
// body. The key is the whole signing secret, including whsec_.
type Stripe struct{}

// Name returns "stripe".
func (Stripe) Name() string { return "stripe" }

func (Stripe) about() Sender {
	return Sender{
		Title:    "Stripe",
		Page:     "https://docs.stripe.com/webhooks/signature",
		Evidence: PublishedSignature,
		Recipe:   &Recipe{Header: "Stripe-Signature", Separator: ",", Prefix: "v1=", Signed: "{timestamp}.{body}", Timestamp: "item:t=", ID: "json:id", Type: "json:type"},
		Time:     SignsTimestamp,
		Identity: UniqueID,
		Type:     []Place{"json:type"},
		ReplyNeed: &ReplyNeed{
			Requests: "Stripe Issuing's authorizations", Seconds: 2,
			Note: "For real-time authorizations, give the URL in Issuing's settings, and reply with a Stripe-Version header.",
		},
		Key: KeyForm{
			Name:     "the endpoint's signing secret, which starts with whsec_",
			Prefixes: []string{"whsec_"},
			Must:     `whsec_[\w+/-]+=*`,
			Usual:    `whsec_.{32,}`,
			Variable: `stripe_(.*_)?((web_?)?hooks?|signing|endpoint)_(.*_)?(secret|key)`,
			Mistakes: map[string]string{
				"sk_test_": "an API key", "sk_live_": "an API key", "rk_test_": "an API key", "rk_live_": "an API key",
				"pk_test_": "a publishable key", "pk_live_": "a publishable key", "we_1": "the id of a Stripe endpoint",
			},
		},
		Console: Console{Where: "In Stripe's settings for the webhook", URLField: "Endpoint URL", NoHeaders: true},
	}
}

func (s Stripe) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            s.parse,
		check:            s.check,
		sign:             s.sign,
		addSignature:     s.addSignature,
		signatureHeaders: []string{stripeSignature},
	}, nil
}

func (Stripe) parse(r Request) (parsedSignature, error) {
	list, err := readSignatureHeader(r.Header, stripeSignature)
	if err != nil {
		return parsedSignature{}, err
	}
	parsed := parsedSignature{body: r.Body}
	var timestamp string
	for entry := range strings.SplitSeq(list, ",") {
		entry = strings.TrimSpace(entry)
		if t, ok := strings.CutPrefix(entry, "t="); ok {
			timestamp = t
		}
		if signature, ok := strings.CutPrefix(entry, "v1="); ok {
			parsed.addCandidate(hmacSHA256, signature, hex.DecodeString)
		}
	}
	if parsed.signedAt, err = parseUnixSeconds(timestamp); err != nil {
		return parsedSignature{}, err
	}
	parsed.prefix = []byte(timestamp + ".")
	return parsed, checkSignatureCount(stripeSignature, parsed)
}

func (Stripe) check(checker *claimChecker, parsed parsedSignature) Result {
	checker.checkAge(parsed.signedAt)
	var event struct {
		ID string `json:"id"`
	}
	_ = json.Unmarshal(checker.Body, &event) // a body without an id is still accepted
	return Result{ID: event.ID}
}

func (Stripe) sign(key decodedKey, message Message) (http.Header, error) {
	timestamp := formatUnixSeconds(message.Time)
	signature := hex.EncodeToString(key.mac([]byte(timestamp+"."), message.Body))
	return newHeader(stripeSignature, "t="+timestamp+",v1="+signature), nil
}

func (Stripe) addSignature(all, signed http.Header, _ int) {
	_, signature, _ := strings.Cut(signed.Get(stripeSignature), ",")
	all.Set(stripeSignature, all.Get(stripeSignature)+","+signature)
}
