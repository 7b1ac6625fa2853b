package verify

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"slices"
)

// A handshake is a value of [Recipe.Handshake]. One of its two functions is set, and returns nil for
// any request that is not exactly that handshake.
type handshake struct {
	// signed is called only after the request has verified under the given key.
	signed func(Request, decodedKey) *Reply
	// unsigned is called for unverified requests, so it must accept only an exact shape.
	unsigned func(*recipeVerifier, Request) (*Reply, error)
}

var handshakes = map[string]handshake{
	"zoom":        {signed: zoomReply},
	"twitch":      {signed: twitchReply},
	"discord":     {signed: discordReply},
	"okta":        {signed: oktaReply},
	"meta":        {unsigned: metaReply},
	"dropbox":     {unsigned: dropboxReply},
	"head":        {unsigned: headReply},
	"woocommerce": {unsigned: wooCommerceReply},
}

func (rv *recipeVerifier) replyToHandshake(r Request, _ []decodedKey) (*Reply, error) {
	reply := handshakes[rv.Handshake].unsigned
	if reply == nil || headerValue(r.Header, rv.Header) != "" {
		return nil, nil
	}
	return reply(rv, r)
}

// checkVerifyToken validates the setting verifyToken, which only Meta's handshake uses.
func (rv *recipeVerifier) checkVerifyToken(keys Keys) error {
	switch {
	case rv.Handshake == "meta" && rv.verifyToken == "":
		return errors.New("verifyToken is required by the handshake meta")
	case rv.Handshake != "meta" && rv.verifyToken != "":
		return errors.New("verifyToken is only for the handshake meta")
	case slices.ContainsFunc(keys.Labels(), func(label string) bool { return keys.Get(label) == rv.verifyToken }):
		return errors.New("verifyToken travels in a URL, so it must be unlike every key")
	}
	return nil
}

// zoomReply returns an HMAC of the request's token under the key that also signs events. The token
// must not contain a colon, so the HMAC can never be the signature of an event.
func zoomReply(r Request, key decodedKey) *Reply {
	if Place("json:event").find(nil, r.Body) != "endpoint.url_validation" {
		return nil
	}
	token := Place("json:payload.plainToken").find(nil, r.Body)
	const maxTokenLength = 128
	if !isWord(token, maxTokenLength, "") {
		return nil
	}
	mac := hex.EncodeToString(key.mac([]byte(token)))
	return jsonReply(map[string]string{"plainToken": token, "encryptedToken": mac})
}

// twitchReply also requires a challenge in the signed body, because the header is not signed.
func twitchReply(r Request, _ decodedKey) *Reply {
	if headerValue(r.Header, "Twitch-Eventsub-Message-Type") != "webhook_callback_verification" {
		return nil
	}
	challenge := Place("json:challenge").find(nil, r.Body)
	if challenge == "" {
		return nil
	}
	return textReply(challenge)
}

// discordReply responds to Discord's ping, which is the event type 0.
func discordReply(r Request, _ decodedKey) *Reply {
	if Place("json:type").find(nil, r.Body) != "0" {
		return nil
	}
	return &Reply{Status: http.StatusNoContent}
}

func oktaReply(r Request, _ decodedKey) *Reply {
	challenge := headerValue(r.Header, "X-Okta-Verification-Challenge")
	if r.isEmptyGet() && challenge != "" {
		return jsonReply(map[string]string{"verification": challenge})
	}
	return nil
}

func metaReply(rv *recipeVerifier, r Request) (*Reply, error) {
	query := queryOfEmptyGet(r)
	switch {
	case query.Get("hub.mode") != "subscribe":
		return nil, nil
	case !isSameSecret([]byte(query.Get("hub.verify_token")), []byte(rv.verifyToken)):
		return nil, refuse(ErrBadToken, "the handshake's hub.verify_token is not the source's verifyToken")
	case !isChallenge(query.Get("hub.challenge")):
		return nil, nil
	}
	return textReply(query.Get("hub.challenge")), nil
}

func dropboxReply(_ *recipeVerifier, r Request) (*Reply, error) {
	challenge := queryOfEmptyGet(r).Get("challenge")
	if isChallenge(challenge) {
		return textReply(challenge), nil
	}
	return nil, nil
}

func headReply(_ *recipeVerifier, r Request) (*Reply, error) {
	if r.Method == http.MethodHead && len(r.Body) == 0 {
		return &Reply{Status: http.StatusOK}, nil
	}
	return nil, nil
}

func wooCommerceReply(_ *recipeVerifier, r Request) (*Reply, error) {
	const maxDigits = 20
	number, ok := bytes.CutPrefix(r.Body, []byte("webhook_id="))
	if ok && r.Method == http.MethodPost && len(number) <= maxDigits && isDigits(string(number)) {
		return &Reply{Status: http.StatusOK}, nil
	}
	return nil, nil
}

// maxPingBytes limits the body of MailerSend's ping, which has about 100 bytes.
const maxPingBytes = 1024

// replyToPing responds to the ping that MailerSend sends before it saves a webhook. The ping is
// signed with a published key, so it proves nothing: the response is empty, and no event is accepted.
func (rv *recipeVerifier) replyToPing(r Request, _ []decodedKey) (*Reply, error) {
	if r.Method != http.MethodPost || len(r.Body) > maxPingBytes {
		return nil, nil
	}
	mac := hmac.New(sha256.New, []byte(rv.PingKey))
	mac.Write(r.Body)
	isSigned := headerValue(r.Header, rv.Header) == hex.EncodeToString(mac.Sum(nil))
	if !isSigned || Place("json:type").find(nil, r.Body) != "webhook.test" {
		return nil, nil
	}
	return &Reply{Status: http.StatusOK}, nil
}
