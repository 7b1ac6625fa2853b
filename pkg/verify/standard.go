package verify

import (
	"encoding/base64"
	"errors"
	"net/http"
	"strings"
	"unicode"
)

// minSecretBytes detects a truncated key. The standard itself asks for 24 bytes.
const minSecretBytes = 16

// Standard is the scheme of Standard Webhooks and Svix, which sign the id, a timestamp and the body.
// A whsec_ key verifies v1 (HMAC) signatures. A whpk_ key verifies v1a (Ed25519) signatures, and a
// whsk_ key both verifies and makes them.
type Standard struct{}

// Name returns "standard".
func (Standard) Name() string { return "standard" }

func (Standard) about() Sender {
	return Sender{
		Title: "Standard Webhooks",
		Page:  "https://www.standardwebhooks.com",
		Note: "Use a separate source for each Svix endpoint. Supabase's hooks get a new ID on each attempt, and " +
			"most of them need a source with a reply.",
		Evidence: PublishedSignature,
		Recipe: &Recipe{
			Header: "webhook-signature", Separator: " ", Prefix: "v1,", Algorithm: string(hmacSHA256),
			Encoding: "base64", KeyEncoding: "base64", Signed: "{id}.{timestamp}.{body}",
			Timestamp: "header:webhook-timestamp", ID: "header:webhook-id", Type: "json:type",
		},
		Aliases:   []string{"svix", "standard-webhooks", "standardwebhooks", "supabase"},
		Time:      SignsTimestamp,
		Identity:  UniqueID,
		Type:      []Place{"json:type"},
		ReplyNeed: &ReplyNeed{Requests: "Supabase's auth hooks", Seconds: 5},
		Key: KeyForm{
			Name:     "the endpoint's signing secret, which is whsec_ followed by Base64, or its whpk_ public key",
			Prefixes: []string{"whsec_", "whpk_", "whsk_", "v1,whsec_"},
			Must:     `(v1a?,)?(wh(sec|pk|sk)_)?[A-Za-z0-9+/]+=*`,
			Usual:    `(v1a?,)?wh(sec|pk|sk)_.*`,
			Variable: `(svix|standard|clerk|resend|supabase)_(.*_)?((web)?hooks?|signing)_(.*_)?(secret|key)`,
			Mistakes: map[string]string{"testsk_": "a Svix API key"},
		},
		Console: Console{Where: "In the sender's settings for the endpoint", URLField: "Endpoint URL"},
	}
}

func (s Standard) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            s.parse,
		check:            s.check,
		sign:             s.sign,
		decodeKey:        s.decodeKey,
		addSignature:     s.addSignature,
		signatureHeaders: []string{"Webhook-Signature", "Svix-Signature"},
	}, nil
}

func (Standard) decodeKey(text string) (decodedKey, error) {
	// Supabase shows a key with the signature's version before it.
	text = strings.TrimPrefix(strings.TrimPrefix(text, "v1,"), "v1a,")
	kind, encoded, _ := strings.Cut(text, "_")
	if kind != "whsec" && kind != "whpk" && kind != "whsk" {
		kind, encoded = "whsec", text
	}
	raw, err := decodeStdBase64(encoded)
	switch {
	case err != nil:
		return decodedKey{}, errors.New("the key is not whsec_ or whpk_ followed by Base64: look for quotes around it, or a part that is missing")
	case kind == "whpk":
		return ed25519PublicKey(raw)
	case kind == "whsk":
		return ed25519PrivateKey(raw)
	case len(raw) < minSecretBytes:
		return decodedKey{}, errors.New("the key decodes to fewer than 16 bytes: copy all of it")
	}
	return hmacKey(raw)
}

func (Standard) parse(r Request) (parsedSignature, error) {
	namePrefix := "Webhook-"
	if headerValue(r.Header, "Webhook-Signature") == "" && headerValue(r.Header, "Svix-Signature") != "" {
		namePrefix = "Svix-"
	}
	list, err := readSignatureHeader(r.Header, namePrefix+"Signature")
	if err != nil {
		return parsedSignature{}, err
	}
	parsed := parsedSignature{id: headerValue(r.Header, namePrefix+"Id"), body: r.Body}
	if parsed.id == "" {
		return parsedSignature{}, refuse(ErrMalformedSignature, "there is no %sId header", namePrefix)
	}
	timestamp := headerValue(r.Header, namePrefix+"Timestamp")
	if parsed.signedAt, err = parseUnixSeconds(timestamp); err != nil {
		return parsedSignature{}, err
	}
	parsed.prefix = []byte(parsed.id + "." + timestamp + ".")
	// The list is "VERSION,SIGNATURE" pairs. The standard separates pairs with a space, Supabase with
	// a comma and a space, and a gateway that joins two headers with only a comma.
	var previousWord string
	for word := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		switch previousWord {
		case "v1":
			parsed.addCandidate(hmacSHA256, word, decodeBase64)
		case "v1a":
			parsed.addCandidate(pureEd25519, word, decodeBase64)
		}
		previousWord = word
	}
	return parsed, checkSignatureCount(namePrefix+"Signature", parsed)
}

func (Standard) check(checker *claimChecker, parsed parsedSignature) Result {
	checker.reportClaim("id", parsed.id)
	checker.checkAge(parsed.signedAt)
	return Result{ID: parsed.id}
}

func (Standard) sign(key decodedKey, message Message) (http.Header, error) {
	timestamp := formatUnixSeconds(message.Time)
	prefix := []byte(message.ID + "." + timestamp + ".")
	signature, err := key.sign(prefix, message.Body)
	if errors.Is(err, errPublicKey) {
		return nil, errors.New("a whpk_ key is public, and cannot sign")
	}
	version := "v1,"
	if key.algorithm() == pureEd25519 {
		version = "v1a,"
	}
	list := version + base64.StdEncoding.EncodeToString(signature)
	return newHeader("Webhook-Id", message.ID, "Webhook-Timestamp", timestamp, "Webhook-Signature", list), err
}

func (Standard) addSignature(all, signed http.Header, _ int) {
	const name = "Webhook-Signature"
	all.Set(name, all.Get(name)+" "+signed.Get(name))
}
