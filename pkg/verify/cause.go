package verify

import (
	"bytes"
	"net/url"
	"strings"
	"unicode/utf8"
)

// These explain a signature that matches no key although the key may be right.
const (
	causeFormPayload = "the sender signs the JSON in the field payload, and not the body: " +
		"set the webhook's content type to application/json and its method to POST, so that it sends no form"
	causeRebuiltQuery = "the sender signs the URL, and the front door has rebuilt its query, in another order or encoding or without a repeated parameter: " +
		"use a URL with a simpler query or none, or a front door that passes the query on, such as an HTTP API or a Function URL"
	causeDecodedPath = "the sender signs the URL, and the front door has decoded its path, which no usual spelling restores if it had an escaped slash or an unusual escape: " +
		"use a path that needs no escapes, or a front door that passes the path on, such as a Function URL"
	causeBinaryAsText = "the body holds U+FFFD, so a front door may have read binary data as text: " +
		"a REST API needs */* among its binary media types"
	causeDecompressed = "Content-Encoding says gzip and the body is not gzip, so something has unpacked what the sender may have signed"
)

// likelyCause returns a reason other than a wrong key why no key matched, or "" if it finds none.
func (v *Verifier) likelyCause(r Request, parsed parsedSignature) string {
	signsURL := parsed.urls != nil
	switch {
	case parsed.hasCandidate(plainToken): // nothing is signed
		return ""
	case v.scheme.usualCause != "":
		return v.scheme.usualCause
	case v.isSignedPayloadField(r, parsed):
		return causeFormPayload
	case signsURL && r.urlRewriteCause() != "":
		return r.urlRewriteCause()
	case parsed.body == nil: // the body is covered by a hash, which is checked separately
		return ""
	case bytes.Contains(r.Body, []byte(string(utf8.RuneError))):
		return causeBinaryAsText
	case strings.EqualFold(headerValue(r.Header, "Content-Encoding"), "gzip") && !hasPrefix(r.Body, gzipMagic):
		return causeDecompressed
	}
	return ""
}

// urlRewriteCause explains how a front end may have changed the signed URL, or returns "".
func (r Request) urlRewriteCause() string {
	switch {
	case r.UnorderedQuery && r.URL.RawQuery != "":
		return causeRebuiltQuery
	case r.DecodedPath && mayHaveBeenEscaped(r.Subpath):
		return causeDecodedPath
	}
	return ""
}

// isSignedPayloadField reports whether r has its JSON in the form or query field "payload", with a
// signature of only that field. Gitea, Forgejo and Gogs send such requests. The check applies under
// every scheme.
func (v *Verifier) isSignedPayloadField(r Request, parsed parsedSignature) bool {
	form := r.Body
	if len(form) == 0 && r.URL != nil {
		form = []byte(r.URL.RawQuery)
	}
	field, ok := bytes.CutPrefix(form, []byte("payload="))
	if !ok {
		return false
	}
	if headerValue(r.Header, "X-Gitea-Signature") != "" || headerValue(r.Header, "X-Gogs-Signature") != "" {
		return true
	}
	payload, err := url.QueryUnescape(string(field))
	parsed.body = []byte(payload)
	_, signature := matchKeys(v.keys, parsed)
	return err == nil && signature != nil
}

// mayHaveBeenEscaped reports whether a decoded path has an inner slash, or a byte that some senders
// escape.
func mayHaveBeenEscaped(path string) bool {
	segment := strings.Trim(path, "/")
	return segment != encodeStrictly(segment) || strings.Contains(segment, "~")
}
