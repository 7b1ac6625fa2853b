package verify

import (
	"encoding/base64"
	"errors"
	"net/http"
	"strings"
	"time"
)

const (
	kickSignature = "Kick-Event-Signature"
	kickMessageID = "Kick-Event-Message-Id"
	kickTimestamp = "Kick-Event-Message-Timestamp"
)

// kick is the scheme of Kick: an RSA signature of an id, a time and the body. One key signs for every
// app, and the signed text does not identify the app.
type kick struct{}

func (kick) Name() string { return "kick" }

func (kick) about() Sender {
	return Sender{
		Title:    "Kick",
		Page:     "https://docs.kick.com/events/webhook-security",
		Evidence: DocsAlone,
		Note: "Kick signs the events of all apps with the same key, so the source also needs a static token. Kick " +
			"has reportedly changed that key before, so it is not built in. Kick does not document whether a " +
			"retry gets a new signed timestamp, so maxAge is 25h.",
		PublicKey: true,
		Setup:     Setup{WantsToken: true, NeedsToken: true},
		MaxAge:    25 * time.Hour,
		Time:      SignsTimestamp,
		Identity:  SignedID,
		Type:      []Place{"header:Kick-Event-Type"},
		Key:       KeyForm{Name: "Kick's public key, from https://api.kick.com/public/v1/public-key", Variable: `kick_(.*_)?public_key`},
		Console:   Console{Where: "In Kick, under Settings, Developer, in your app", URLField: "Webhook URL", NoHeaders: true},
	}
}

func (s kick) compile() (*compiledScheme, error) {
	return &compiledScheme{
		parse:            s.parse,
		check:            s.check,
		sign:             s.sign,
		signatureHeaders: []string{kickSignature},
		decodeKey:        decodeRSAPublicKey,
		decodeSigningKey: decodeRSAPrivateKey,
	}, nil
}

func (kick) parse(r Request) (parsedSignature, error) {
	candidates, err := parseRSAHeader(r.Header, kickSignature)
	if err != nil {
		return parsedSignature{}, err
	}
	// An id with a dot could absorb the time and the start of a captured body.
	id := headerValue(r.Header, kickMessageID)
	if id == "" || strings.Contains(id, ".") {
		return parsedSignature{}, refuse(ErrMalformedSignature, "%s is missing, or has a dot", kickMessageID)
	}
	timestamp := headerValue(r.Header, kickTimestamp)
	signedAt, err := parseTime(timestamp, unitRFC3339)
	if err != nil {
		return parsedSignature{}, err
	}
	prefix := []byte(id + "." + timestamp + ".")
	return parsedSignature{candidates: candidates, prefix: prefix, body: r.Body, id: id, signedAt: signedAt}, nil
}

func (kick) check(checker *claimChecker, parsed parsedSignature) Result {
	checker.checkAge(parsed.signedAt)
	return Result{ID: parsed.id}
}

func (kick) sign(key decodedKey, message Message) (http.Header, error) {
	if strings.Contains(message.ID, ".") {
		return nil, errors.New("the id has a dot, which Kick's ids never have")
	}
	timestamp := formatTime(message.Time, unitRFC3339)
	signature, err := key.sign([]byte(message.ID+"."+timestamp+"."), message.Body)
	encoded := base64.StdEncoding.EncodeToString(signature)
	return newHeader(kickSignature, encoded, kickMessageID, message.ID, kickTimestamp, timestamp), err
}
