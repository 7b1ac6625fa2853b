// Package explain works out why a captured request is refused. Start at [Explain].
package explain

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/endpoint"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/operator/capture"
	"example.com/hookgate/pkg/verify"
)

// An Explanation lists every check on a request, and the likely causes of the failed ones.
type Explanation struct {
	verify.Report
	Causes   []string
	Assumed  []string          // the assumptions made to read the capture
	Identity *sources.Identity // the event's id and type, or nil if no key matched
}

// Verdict returns the reason for which the endpoint would refuse the request, or "".
func (e Explanation) Verdict() verify.Reason {
	for _, check := range e.Checks {
		if check.Failure != "" {
			return check.Failure
		}
	}
	return ""
}

func (e Explanation) failedWith(reasons ...verify.Reason) bool {
	return slices.ContainsFunc(e.Checks, func(c verify.Check) bool { return slices.Contains(reasons, c.Failure) })
}

func (e Explanation) failedCheck(name string) bool {
	return slices.ContainsFunc(e.Checks, func(c verify.Check) bool { return c.Name == name && c.Failure != "" })
}

func (e Explanation) keyMatched() bool { return !e.failedCheck("signature") }

func runChecks(verifier *verify.Verifier, request verify.Request) Explanation {
	return Explanation{Report: verifier.Explain(request)}
}

// Explain checks a capture against a source, as a receiver with the given options would.
// The base is the receiver's PUBLIC_URL, or nil.
func Explain(c capture.Capture, name string, spec sources.Spec, base *url.URL, o sources.Options) (Explanation, error) {
	source, err := sources.New(name, spec, o)
	if err != nil {
		return Explanation{}, err
	}
	request := signedRequest(c, source, base)
	handshake, err := endpoint.Request{Request: c.Request}.CheckUnsignedHandshake(source)
	switch {
	case err != nil:
		check := verify.Check{Name: "handshake", Want: "the source's token", Got: err.Error(), Failure: reasonOf(err)}
		return Explanation{Report: verify.Report{Checks: []verify.Check{check}}}, nil
	case handshake != nil:
		const cause = "This is the sender's unsigned check of the URL. It gets a 200, and is no event."
		return Explanation{Causes: []string{cause}}, nil
	}

	body, assumed := c.ResolveBody(func(body []byte) bool { return verifiesBody(source, request, body) })
	request.Body = body
	e := runChecks(source.Verifier, request)
	e.Assumed = assumed
	if e.Result != nil {
		e.Identity = new(source.Identify(*e.Result))
	}
	if len(body) > source.MaxBody {
		e.Checks = slices.Insert(e.Checks, 0, verify.Check{
			Name: "size", Want: fmt.Sprint("at most ", source.MaxBody, " bytes"), Got: fmt.Sprint(len(body)),
			Failure: verify.Reason(endpoint.ErrTooLarge.Error()),
		})
	}
	if source.Token != nil && !strings.HasPrefix(c.Route, gateway.TokenPrefix) {
		e.Checks = append(e.Checks, checkToken(source.Token, c))
	}

	if source.IsAwaitingKey() {
		e.Causes = []string{"The source is not ready: " + source.MissingKeyError().Error() + "."}
		return e, nil
	}
	e.addCauses(source, request)
	if c.Note != "" && e.Verdict() != "" {
		e.Causes = append(e.Causes, c.Note)
	}
	return e, nil
}

// signedRequest returns the request with the URL that was signed, if that is one of the URLs that
// the sender may have called, and otherwise with the likeliest of them.
func signedRequest(c capture.Capture, source *sources.Source, base *url.URL) verify.Request {
	_, subpath, _ := endpoint.SplitRoute(c.Route, gateway.DeliveryPrefix)
	requests := endpoint.Request{Request: c.Request, Subpath: subpath}.CandidateRequests(source, base)
	for _, request := range slices.Backward(requests[1:]) {
		e := runChecks(source.Verifier, request)
		if e.keyMatched() && !e.failedWith(verify.ErrWrongSubject) {
			return request
		}
	}
	return requests[0]
}

// verifiesBody reports whether the request's signature is valid for the given body.
func verifiesBody(source *sources.Source, request verify.Request, body []byte) bool {
	request.Body = body
	e := runChecks(source.Verifier, request)
	return e.keyMatched() && !e.failedWith(verify.ErrBadSignature, verify.ErrBodyMismatch)
}

func checkToken(token *sources.Token, c capture.Capture) verify.Check {
	check := verify.Check{Name: "token", Want: fmt.Sprint("a good one in ", token.Location), Got: "a good one"}
	if err := token.Check(c.Header, c.URL.RawQuery); err != nil {
		check.Failure = reasonOf(err)
		check.Got = strings.TrimPrefix(err.Error(), string(check.Failure)+": ")
	}
	return check
}

// reasonOf returns the refusal reason that err wraps.
func reasonOf(err error) verify.Reason { return verify.Reason(errors.Unwrap(err).Error()) }

// SourceName returns the name of the source in the capture's path, or "".
func SourceName(c capture.Capture) string {
	for _, prefix := range []string{gateway.DeliveryPrefix, gateway.TokenPrefix} {
		if name, _, ok := endpoint.SplitRoute(c.Route, prefix); ok {
			return name
		}
	}
	return ""
}
