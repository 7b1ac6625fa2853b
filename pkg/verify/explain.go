package verify

import (
	"context"
	"errors"
	"fmt"
)

// A Report lists the checks that were made on a request, for a person to read.
type Report struct {
	// Claims holds the request's claims. Unless the signature check passed, they may be forged.
	Claims map[string]string
	Checks []Check
	// LikelyCause is set if no key matched and something other than a wrong key could explain it.
	LikelyCause string
	// Result has the id, the nonce and the values that were found. It is nil unless a key matched.
	Result *Result
}

// A Check is one comparison. Like [Error.Detail], it holds no secret.
type Check struct {
	Name, Want, Got string
	// Failure is empty if the check passed.
	Failure Reason
}

// Explain runs every check on r, and continues after a check fails. Use it only for diagnosis, and
// [Verifier.Verify] to decide whether to accept a request.
func (v *Verifier) Explain(r Request) Report {
	report := Report{Claims: map[string]string{}}
	var keys []decodedKey
	parsed, err := v.scheme.parse(r)
	if err == nil {
		keys, err = v.keysFor(context.Background(), r, parsed)
	}
	if refusal, ok := errors.AsType[*Error](err); ok {
		report.Checks = []Check{{"signature", "one of the scheme " + v.name, refusal.Detail, refusal.Reason}}
		return report
	}

	matched, _ := v.match(keys, &parsed)
	checker := claimChecker{Request: r, clock: &v.clock, key: matched, report: &report}
	if !v.isTokenOnly {
		checker.record("signature", matched != nil, ErrBadSignature, func() (want, got string) {
			want = fmt.Sprint("one by a key in ", labelsOf(keys))
			if matched == nil {
				return want, "one by none of them"
			}
			return want, "one by " + matched.label
		})
	}
	if matched == nil {
		report.LikelyCause = v.likelyCause(r, parsed)
		v.scheme.check(&checker, parsed)
		return report
	}
	checker.values = v.finder.find(r)
	result := v.scheme.check(&checker, parsed)
	result.Values = checker.values
	report.Result = &result
	return report
}
