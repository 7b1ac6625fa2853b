package verify

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"strconv"
	"time"
)

// A claimChecker runs a scheme's checks on one request. Its methods return no error: it keeps the
// first failure, and the Verifier refuses the request with that failure.
type claimChecker struct {
	Request
	clock   *clock
	key     *decodedKey // the key that matched; nil only in [Verifier.Explain], if none did
	values  Values      // empty unless a key matched
	failure *Error
	report  *Report // nil except in [Verifier.Explain]
}

// record notes the outcome of one check, which fails with reason unless passed is true. It calls
// describe only for a failure or a report, so a valid request formats no text.
func (checker *claimChecker) record(name string, passed bool, reason Reason, describe func() (want, got string)) {
	if passed && checker.report == nil {
		return
	}
	check := Check{Name: name}
	check.Want, check.Got = describe()
	if !passed {
		check.Failure = reason
		refusal := refuse(reason, "%s: expected %s, got %s", name, check.Want, check.Got)
		checker.failure = cmp.Or(checker.failure, refusal)
	}
	if checker.report != nil {
		checker.report.Checks = append(checker.report.Checks, check)
	}
}

// reportClaim adds a claim to the report, if there is one.
func (checker *claimChecker) reportClaim(name, value string) {
	if checker.report != nil {
		checker.report.Claims[name] = value
	}
}

// failMalformed records that the signature matched, but its claims cannot be understood.
func (checker *claimChecker) failMalformed(want, got string) {
	checker.record("claims", false, ErrMalformedSignature, func() (string, string) { return want, got })
}

// requireClaim records a failure unless the named claim is present, and returns isPresent.
func (checker *claimChecker) requireClaim(name string, isPresent bool) bool {
	if !isPresent {
		checker.failMalformed("the claim "+name, "none")
	}
	return isPresent
}

// checkEqual fails with reason unless got equals want.
func (checker *claimChecker) checkEqual(name string, reason Reason, want, got string) {
	checker.record(name, want == got, reason, func() (string, string) {
		return strconv.Quote(want), strconv.Quote(got)
	})
}

// checkURL fails with [ErrWrongSubject] unless the signed URL is the URL that was called.
func (checker *claimChecker) checkURL(signed string) {
	if checker.report != nil {
		checker.report.Claims["sub"] = redactURL(signed)
	}
	difference := urlDifference(signed, checker.Request)
	checker.record("subject", difference == "", ErrWrongSubject, func() (string, string) {
		if checker.URL == nil {
			return "the public URL, which the caller did not supply", redactURL(signed)
		}
		want, got := redactURL(checker.URL.String()), redactURL(signed)
		if difference != "" {
			got += " (another " + difference + ")"
		}
		return want, got
	})
}

// checkTimeWindow fails with [ErrNotYetValid] before start and with [ErrExpired] after end. The
// leeway extends the window at both ends. A request that is early is never also reported as expired.
func (checker *claimChecker) checkTimeWindow(start, end time.Time) {
	now := checker.clock.now()
	isEarly := now.Before(start.Add(-checker.clock.leeway))
	isLate := !now.Before(end.Add(checker.clock.leeway))
	checker.record("expiry", !isLate || isEarly, ErrExpired, func() (string, string) {
		return fmt.Sprintf("at most %s ago", checker.clock.leeway), checker.clock.formatRelative(end)
	})
	checker.record("start", !isEarly, ErrNotYetValid, func() (string, string) {
		return fmt.Sprintf("at most %s ahead", checker.clock.leeway), checker.clock.formatRelative(start)
	})
}

// checkAge checks a signed time that has no expiry of its own against the maximum age.
func (checker *claimChecker) checkAge(signedAt time.Time) {
	if checker.report != nil {
		checker.reportClaim("timestamp", formatUnixSeconds(signedAt))
	}
	checker.checkTimeWindow(signedAt, signedAt.Add(checker.clock.maxAge))
}

// checkBodyHash fails with [ErrBodyMismatch] unless encodedHash decodes to the body's SHA-256.
func (checker *claimChecker) checkBodyHash(encodedHash string, decode decodeFunc) {
	signed, err := decode(encodedHash)
	sum := sha256.Sum256(checker.Body)
	matches := err == nil && subtle.ConstantTimeCompare(signed, sum[:]) == 1
	checker.record("body", matches, ErrBodyMismatch, func() (string, string) {
		return fmt.Sprintf("SHA-256 %.6x…", signed), fmt.Sprintf("SHA-256 %.6x… of %d bytes", sum, len(checker.Body))
	})
}
