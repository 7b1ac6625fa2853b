package verify

import (
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

var (
	publishers   = sync.OnceValue(publishersByKey)
	retrySenders = sync.OnceValue(func() []Sender { return sendersWithField("retryAfter") })
)

// presetsWithPublishedKeys saves a cold start from decoding every preset. A test checks that the list
// is complete.
var presetsWithPublishedKeys = []Scheme{preset{name: "mailersend"}, preset{name: "zendesk"}}

// publishersByKey maps each published key to its sender's title.
func publishersByKey() map[string]string {
	titles := map[string]string{}
	for _, scheme := range slices.Concat(codedSchemes, presetsWithPublishedKeys) {
		sender := scheme.about()
		for _, key := range sender.Key.Published {
			titles[key] = sender.Title
		}
	}
	return titles
}

// PublisherOf returns the title of the sender that has published key, for example in its docs, or ""
// for any other key. Anyone can sign with a published key.
func PublisherOf(key string) string {
	key = strings.TrimRight(strings.TrimSpace(key), "\x00") // HMAC pads a key with zeros
	return publishers()[key]
}

// GuessRetryStatus returns the [Sender.RetryStatus] of the sender that the request's User-Agent
// names, or 0. It does not verify the request.
func GuessRetryStatus(h http.Header) int {
	agent := strings.ToLower(headerValue(h, "User-Agent"))
	for _, sender := range retrySenders() {
		if slices.ContainsFunc(sender.UserAgents, func(word string) bool { return strings.Contains(agent, word) }) {
			return sender.RetryStatus
		}
	}
	return 0
}

// GuessRetryAfter returns the [Sender.RetryAfter] of the preset whose signature header is in h, or 0.
// Use it when the request's scheme is not known. It does not verify the request.
func GuessRetryAfter(h http.Header) time.Duration {
	// QStash can relay another sender's headers, and Retry-After would shorten its own backoff.
	if headerValue(h, qstashSignatureHeader) != "" {
		return 0
	}
	for _, sender := range retrySenders() {
		hasRetryAfter := sender.RetryAfter > 0 && sender.Recipe != nil
		if hasRetryAfter && headerValue(h, http.CanonicalHeaderKey(sender.Recipe.Header)) != "" {
			return sender.RetryAfter
		}
	}
	return 0
}
