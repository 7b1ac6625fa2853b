// Package verify checks that a webhook was signed by its sender. It supports QStash, Sensedia
// Events Hub, Standard Webhooks and Svix, GitHub, Stripe, Slack, Shopify and the other senders
// that [Names] lists. It needs nothing from AWS.
//
// Start at [New], which makes a [Verifier] from a [Scheme] (the way that one sender signs) and
// that sender's [Keys]. Then put a [Middleware] in front of your handler, or call
// [Verifier.Verify] with the body exactly as it arrived. In tests, [Sign] signs a request as the
// sender would.
//
// The common schemes are types, such as [QStash] and [Sensedia]. [Lookup] finds any scheme by
// name, and [Custom] builds one from a [Recipe] for a sender that is not listed.
//
// # Keys
//
// Each key has a label, and every key is accepted, so an old and a new key can overlap during a
// rotation. [Result.Key] names the key that matched. An empty key is skipped, so an unset
// environment variable never becomes a key that anyone can sign with. New fails if no key is
// left, or if a key cannot be decoded. To change keys, make a new Verifier.
//
// # Fetched keys
//
// For the schemes oidc, google, entra, sns, paypal and kinde, the keys may be nil. The Verifier
// then fetches public keys over HTTPS and caches them: see [WithHTTPClient], [WithKeyCache] and
// [Verifier.VerifyContext]. Give the scheme its settings with [Sender.With]. If a key cannot be
// fetched, the reason is [ErrUnavailable].
//
// # Time
//
// QStash signs an expiry. Sensedia, Standard Webhooks, Stripe and Slack sign the time of sending,
// which may be up to five minutes old: see [WithMaxAge]. Each time check allows the two clocks to
// differ by 30 seconds: see [WithLeeway]. GitHub and Shopify sign no time.
//
// # Duplicates and captured requests
//
// A Verifier does not remember requests. A captured request verifies again until it expires, and
// with GitHub and Shopify it never expires. Senders also retry. To handle each event once, store
// [Result.ID] where all your servers can read it. [Sender.Identity] says whether that id is enough
// to identify an event.
//
// QStash, GitHub and Shopify do not sign the id, so an attacker can send a captured request again
// with a new id. For QStash, also store each [Result.Nonce], and refuse a nonce that returns with
// a different id. For the other two, make your handler idempotent.
//
// # Handshakes
//
// Some senders test a URL before they send events to it. A [Middleware] responds to these
// handshakes. Without a Middleware, call [Verifier.Greet] before Verify, and check [Result.Reply]
// afterwards. Amazon SNS also needs [Verifier.Confirm].
//
// # Errors
//
// Each refusal is an [*Error] with one [Reason], which you can test for with [errors.Is]. No claim
// is trusted until a key has matched. No error contains a key, a signature or a body.
//
// # Reading the source
//
// [Verifier.VerifyContext] in verify.go shows every step of a verification. scheme.go describes
// what a scheme provides and how to add one, and qstash.go is a typical scheme.
package verify
