package verify

import (
	"slices"
	"time"
)

// A parsedSignature holds a request's signatures and the text that they claim to cover. None of it is
// trusted until a key has matched.
type parsedSignature struct {
	// candidates are the signatures. Any one that matches is enough.
	candidates []candidate
	// headers replaces [compiledScheme.signatureHeaders] if the names depend on the request.
	headers []string

	// The signed text is prefix, body and suffix, in that order. They are separate so that a large
	// body is never copied.
	prefix, body, suffix []byte

	// If the signed text contains the URL, urls lists the variants that the sender may have signed.
	// Each is filled into template with the other values, to make a prefix and a suffix.
	urls     []string
	template template
	values   templateValues

	// possibleTexts lists alternatives for prefix, such as one for each account. Any one may match.
	possibleTexts [][]byte

	// otherItems are the rest of a batch. Each must match a key too.
	otherItems []parsedSignature

	// parse stores these for findKeys and check.
	id         string
	signedAt   time.Time
	snsMessage snsMessage
}

// A candidate is one decoded signature, with the algorithm that the scheme expects it to use.
type candidate struct {
	algorithm algorithm
	value     []byte
}

// addCandidate decodes text and adds it as a candidate. Text that cannot be a signature of that
// algorithm is skipped, so that a sender can add a new signature version safely.
func (p *parsedSignature) addCandidate(a algorithm, text string, decode decodeFunc) {
	value, err := decode(text)
	if err == nil && a.isValidLength(value) {
		p.candidates = append(p.candidates, candidate{a, value})
	}
}

func (p parsedSignature) hasCandidate(a algorithm) bool {
	return slices.ContainsFunc(p.candidates, func(c candidate) bool { return c.algorithm == a })
}

// firstValidCandidate returns the first signature of that algorithm that isValid accepts, or nil.
func (p parsedSignature) firstValidCandidate(a algorithm, isValid func([]byte) bool) []byte {
	for _, c := range p.candidates {
		if c.algorithm == a && isValid(c.value) {
			return c.value
		}
	}
	return nil
}

// joinBatch combines the items of a batch into one signature that verifies only if each item does.
func joinBatch(items []parsedSignature) (parsedSignature, error) {
	if len(items) == 0 {
		return parsedSignature{}, refuse(ErrMissingSignature, "the batch has no items, so nothing in it is signed")
	}
	parsed := items[0]
	parsed.otherItems = items[1:]
	return parsed, nil
}
