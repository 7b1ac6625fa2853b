package verify

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// A recipeVerifier verifies and signs requests as a valid [Recipe] describes.
type recipeVerifier struct {
	Recipe
	quirks
	signedText  template
	algorithm   algorithm
	headers     []string // the names of the headers that hold a signature
	verifyToken string
}

func (r Recipe) compile(verifyToken string, q quirks) (*compiledScheme, error) {
	if err := r.Validate(); err != nil {
		return nil, fmt.Errorf("recipe: %w", err)
	}
	r.Header = http.CanonicalHeaderKey(r.Header)
	rv := &recipeVerifier{
		Recipe:      r,
		quirks:      q,
		signedText:  r.template(),
		algorithm:   cmp.Or(algorithm(r.Algorithm), hmacSHA256),
		headers:     slices.Clip(append([]string{r.Header}, r.Omit...)),
		verifyToken: strings.TrimSpace(verifyToken),
	}
	compiled := &compiledScheme{
		parse:            rv.parse,
		check:            rv.check,
		sign:             rv.sign,
		signatureHeaders: rv.headers,
		decodeKey:        rv.decodeKey,
		validate:         rv.checkVerifyToken,
		replyToHandshake: rv.replyToHandshake,
		selectors:        []Place{rv.ID},
	}
	if rv.algorithm.hasPublicKey() {
		compiled.decodeSigningKey = rv.decodePrivateKey
	}
	if rv.Timestamp.inBody() {
		compiled.selectors = append(compiled.selectors, rv.Timestamp)
	}
	if rv.NumberedHeaders {
		compiled.matchSignatureHeader = rv.isNumberedHeader
	}
	if rv.PingKey != "" {
		compiled.replyToHandshake = rv.replyToPing
	}
	if rv.SeveralSignatures {
		compiled.addSignature = rv.addSignature
	}
	return compiled, nil
}

func (rv *recipeVerifier) parse(r Request) (parsed parsedSignature, err error) {
	parsed = parsedSignature{headers: rv.headers, body: r.Body}
	list, err := readSignatureHeader(r.Header, rv.Header)
	if err != nil {
		return parsed, err
	}
	if rv.NumberedHeaders {
		list, parsed.headers = rv.withNumberedHeaders(r.Header, list)
	}
	if rv.SpacesSeparate {
		list = strings.ReplaceAll(list, " ", rv.Separator)
	}

	values := templateValues{method: r.Method}
	values.timestamp = rv.parseItems(list, &parsed)
	if err := checkSignatureCount(rv.Header, parsed); err != nil {
		return parsed, err
	}

	if rv.Timestamp.InHeader() {
		values.timestamp = rv.Timestamp.find(r.Header, nil)
	}
	if rv.signedText.has(timestampPart) {
		if parsed.signedAt, err = parseTime(values.timestamp, rv.TimestampUnit); err != nil {
			return parsed, err
		}
	}
	if rv.signedText.has(idPart) {
		values.id = rv.ID.find(r.Header, nil)
		if values.id == "" || !rv.signedText.isUnambiguousID(values.id) {
			return parsed, refuse(ErrMalformedSignature,
				"the signed id, in the %s, is missing, or holds text that could be the body's", rv.ID)
		}
	}
	parsed.template = rv.signedText
	parsed.values = values
	if !rv.signedText.has(urlPart) {
		parsed.prefix, parsed.suffix = rv.signedText.fill(values)
		return parsed, nil
	}
	if r.URL == nil {
		return parsed, refuseMissingURL()
	}
	if rv.DecodedURL && strings.Contains(r.URL.Path, "?") {
		return parsed, refuse(ErrBadSignature,
			"the path holds an escaped ?, which the sender signs as it does the start of a query")
	}
	for _, variant := range r.urlVariants("") {
		parsed.urls = append(parsed.urls, rv.urlAsSigned(variant))
	}
	return parsed, nil
}

// parseItems adds the signatures in the header's list of items to parsed. It returns the timestamp,
// if one of the items holds it.
func (rv *recipeVerifier) parseItems(list string, parsed *parsedSignature) (timestamp string) {
	timestampPrefix, _ := rv.Timestamp.itemPrefix()
	if rv.Timestamp == FirstItem {
		timestamp, list, _ = rv.cutItem(list)
	}
	for hasMore := true; hasMore; {
		var item string
		item, list, hasMore = rv.cutItem(list)
		if timestampPrefix != "" && strings.HasPrefix(item, timestampPrefix) {
			timestamp = cmp.Or(timestamp, item[len(timestampPrefix):])
		} else if signature, ok := strings.CutPrefix(item, rv.Prefix); ok {
			parsed.addCandidate(rv.algorithm, signature, rv.decode)
		}
	}
	return timestamp
}

// checkBoundaries refuses a request whose bytes could have been moved between two signed values.
func (rv *recipeVerifier) checkBoundaries(checker *claimChecker, parsed parsedSignature) {
	s := splitter{
		template: rv.signedText, text: slices.Concat(parsed.prefix, parsed.body, parsed.suffix),
		values: parsed.values, signedAt: parsed.signedAt, timeUnit: rv.TimestampUnit,
	}
	if parsed.urls != nil {
		route, _ := checker.splitPath()
		s.origin = origin(checker.URL)
		s.route = s.origin + rv.urlAsSigned(route)
	}
	if !s.isPreferredSplit(len(parsed.body)) {
		checker.record("boundaries", false, ErrBadSignature, func() (want, got string) {
			return "values that show where they end in " + rv.Signed,
				"a matching signature over text that splits another way too, so bytes may have moved between the URL, the id and the body: " +
					"have the sender post JSON, to a URL with no query and no path below the source's"
		})
	}
}

// cutItem returns the first item of a list and the rest, like [strings.Cut]. Without a separator, the
// whole list is one item.
func (rv *recipeVerifier) cutItem(list string) (item, rest string, hasMore bool) {
	if rv.Separator == "" {
		return strings.TrimSpace(list), "", false
	}
	item, rest, hasMore = strings.Cut(list, rv.Separator)
	return strings.TrimSpace(item), rest, hasMore
}

func (rv *recipeVerifier) check(checker *claimChecker, parsed parsedSignature) Result {
	if checker.key != nil && rv.signedText.hasMovableBoundary() {
		rv.checkBoundaries(checker, parsed)
	}
	if rv.Timestamp.inBody() && checker.key != nil {
		var err error
		if parsed.signedAt, err = parseTime(checker.values.At(rv.Timestamp), rv.TimestampUnit); err != nil {
			checker.failMalformed("a time at "+string(rv.Timestamp), "none, or one that is not in "+cmp.Or(rv.TimestampUnit, unitSeconds))
		}
	}
	if !parsed.signedAt.IsZero() {
		checker.checkAge(parsed.signedAt)
	}
	if checker.key == nil { // in Explain no key matched, so the body was not read
		return Result{}
	}
	result := Result{ID: checker.values.At(rv.ID), Quiet: rv.Quiet}
	reply := handshakes[rv.Handshake].signed
	if reply != nil && checker.failure == nil {
		result.Reply = reply(checker.Request, *checker.key)
	}
	return result
}

func (rv *recipeVerifier) sign(key decodedKey, message Message) (http.Header, error) {
	values := templateValues{
		timestamp: formatTime(message.Time, rv.TimestampUnit),
		id:        message.ID,
		url:       rv.urlAsSigned(message.URL),
		method:    message.Method,
	}
	if !rv.signedText.isUnambiguousID(message.ID) {
		return nil, errors.New("the id holds the text that is beside it in what is signed")
	}
	before, after := rv.signedText.fill(values)
	signature, err := key.sign(before, message.Body, after)
	if err != nil {
		return nil, err
	}
	list := rv.Prefix + rv.encode(signature)
	if item, ok := rv.Timestamp.itemPrefix(); ok {
		list = item + values.timestamp + rv.Separator + list
	}
	h := newHeader(rv.Header, list)
	for selector, value := range map[Place]string{rv.Timestamp: values.timestamp, rv.ID: values.id} {
		if selector.InHeader() {
			h.Set(selector.name(), value)
		}
	}
	return h, nil
}

func (rv *recipeVerifier) addSignature(all, signed http.Header, count int) {
	signature := signed.Get(rv.Header)
	if rv.NumberedHeaders {
		all.Set(rv.numberedHeaderPrefix()+strconv.Itoa(count+1), signature)
		return
	}
	if _, ok := rv.Timestamp.itemPrefix(); ok {
		_, signature, _ = strings.Cut(signature, rv.Separator)
	}
	all.Set(rv.Header, all.Get(rv.Header)+rv.Separator+signature)
}

func (rv *recipeVerifier) encode(signature []byte) string {
	switch {
	case rv.algorithm == plainToken:
		return string(signature)
	case rv.URLAlphabet:
		return base64URL.EncodeToString(signature)
	case rv.Encoding == "base64":
		return base64.StdEncoding.EncodeToString(signature)
	}
	return hex.EncodeToString(signature)
}

func (rv *recipeVerifier) decode(text string) ([]byte, error) {
	switch {
	case rv.algorithm == plainToken:
		return []byte(text), nil
	case rv.Encoding == "base64":
		return decodeBase64(text)
	}
	return hex.DecodeString(text)
}

// compileWithHandshake compiles the recipe and adds a handshake that is specific to one sender.
func (r Recipe) compileWithHandshake(reply func(Request) *Reply) (*compiledScheme, error) {
	compiled, err := r.compile("", quirks{})
	if err != nil {
		return nil, err
	}
	compiled.replyToHandshake = keylessHandshake(reply)
	return compiled, nil
}
