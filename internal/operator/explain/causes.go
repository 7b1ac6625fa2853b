package explain

import (
	"fmt"
	"net/url"
	"strings"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/platform/urlpath"
	"example.com/hookgate/pkg/verify"
)

func (e *Explanation) addCause(format string, args ...any) {
	e.Causes = append(e.Causes, fmt.Sprintf(format, args...))
}

// addCauses adds the likely cause of each failed check.
func (e *Explanation) addCauses(source *sources.Source, request verify.Request) {
	if !e.keyMatched() {
		e.tryOtherSchemes(source, request)
		e.tryOtherRecipes(source, request)
	}
	if e.Causes == nil && e.failedWith(verify.ErrBadSignature, verify.ErrBodyMismatch) {
		e.Causes = []string{e.keyOrBodyCause(source, request)}
	}
	if !e.keyMatched() && source.SignsURL && source.MayBeAnotherURL(e.Verdict()) {
		e.addCause("The sender signs the URL too, which here is %s://%s%s. If it knows another, give that to "+
			`"hookgate source set --url".`, request.URL.Scheme, request.URL.Host, urlpath.AsSent(request.URL))
	}
	signedURL, err := url.Parse(e.Claims["sub"])
	if err == nil && signedURL.Host != "" && e.failedCheck("subject") {
		e.addURLCauses(signedURL, request.URL)
	}
	if e.keyMatched() && e.failedCheck("account") {
		e.addCause("The sender signed this for an account that is not listed. " +
			`Only if it is yours, give it with the others to "hookgate source set --accounts".`)
	}
	if e.keyMatched() && e.failedCheck("audience") {
		e.addCause("The token was issued for another audience. " +
			`Correct that at the sender, or with "hookgate source set --audience".`)
	}
	if e.failedWith(verify.ErrExpired) {
		e.addCause("The request is too old for this time. If it arrived earlier, say when with --at. " +
			"Otherwise a clock is wrong, or the sender retried without signing again.")
	}
	if e.failedWith(verify.ErrNotYetValid) {
		e.addCause("The request was signed after this time, so a clock is wrong. " +
			"A difference of whole hours points to a time zone.")
	}
	if source.Skipped != nil && e.failedWith(verify.ErrBadSignature) {
		e.addCause("The receiver has %v.", source.SkipWarning())
	}
}

// addURLCauses describes how the URL that the sender signed differs from the one that was received.
func (e *Explanation) addURLCauses(signed, received *url.URL) {
	const advice = "If a CDN, a proxy or a base path stands in between, " +
		`give the source its public URL with "hookgate source set --url".`
	differ := func(format string, args ...any) { e.addCause("The URLs differ by "+format, args...) }

	sameScheme := strings.EqualFold(signed.Scheme, received.Scheme)
	if !sameScheme {
		differ("scheme: the sender called %s, and the receiver expects %s.", signed.Scheme, received.Scheme)
	}
	sameHost := strings.EqualFold(signed.Host, received.Host)
	if !sameHost {
		differ("host: the sender called %s, and the receiver saw %s. %s", signed.Host, received.Host, advice)
	}
	samePath := signed.Path == received.Path
	sameSlashes := strings.Count(signed.EscapedPath(), "/") == strings.Count(received.RawPath, "/")
	theirs, ours := strings.TrimSuffix(signed.Path, "/"), strings.TrimSuffix(received.Path, "/")
	switch {
	case samePath && received.RawPath != "" && !sameSlashes:
		differ("an escaped slash. Something in between has decoded or encoded the path.")
	case samePath && sameScheme && sameHost:
		differ("query. Something in between has added, dropped, reordered or re-encoded a parameter.")
	case samePath: // the scheme or the host explains the failure
	case theirs == ours:
		differ("a final slash. Publish to the URL exactly as the receiver sees it.")
	case strings.HasSuffix(theirs, ours):
		differ("a stage or base path: only the sender's has %s. %s", strings.TrimSuffix(theirs, ours), advice)
	case strings.HasSuffix(ours, theirs):
		differ("a stage or base path: only the receiver's has %s. %s", strings.TrimSuffix(ours, theirs), advice)
	default:
		differ("path. %s", advice)
	}
}
