package verify

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A Recipe describes how a sender signs. Only Header is required. Its JSON form is the "recipe" of a
// source, which docs/reference/recipes.md describes field by field.
type Recipe struct {
	// Header names the signature header. Separator splits its value into items, and the items that
	// start with Prefix are signatures. One matching signature is enough.
	Header    string `json:"header"`
	Separator string `json:"separator,omitempty"`
	Prefix    string `json:"prefix,omitempty"`
	// Algorithm is hmac-sha256, the default, or hmac-sha1, hmac-sha512, ed25519 or
	// ecdsa-p256. With token, the header holds the key itself, and nothing is signed.
	Algorithm string `json:"algorithm,omitempty"`
	// Encoding is the signature's encoding: hex, the default, or base64.
	Encoding string `json:"encoding,omitempty"`
	// KeyEncoding is raw, the default, or hex, or base64 after an optional whsec_.
	KeyEncoding string `json:"keyEncoding,omitempty"`
	// Signed is a template of the signed text. It must contain {body} once, and may contain
	// {timestamp}, {id}, {url} and {method}. The default is "{body}".
	Signed string `json:"signed,omitempty"`
	// Timestamp, ID and Type select the signed time, the event's id and the event's type. Timestamp
	// may also be "item:PREFIX" or [FirstItem]. Its unit is s, the default, ms or rfc3339.
	Timestamp     Place  `json:"timestamp,omitempty"`
	TimestampUnit string `json:"timestampUnit,omitempty"`
	ID            Place  `json:"id,omitempty"`
	Type          Place  `json:"type,omitempty"`
	// Omit names other headers that must not be stored: see [Result.SignatureHeaders].
	Omit []string `json:"omit,omitempty"`
	// Handshake is zoom, twitch, discord, meta, dropbox, okta, head or woocommerce.
	Handshake string `json:"handshake,omitempty"`
	// Quiet sets [Result.Quiet].
	Quiet bool `json:"quiet,omitempty"`
}

// Validate returns an error that names the invalid field, or says why the recipe would be unsafe.
func (r Recipe) Validate() error {
	return cmp.Or(r.checkFieldValues(), r.checkSelectors(), r.checkAlgorithm(), r.checkSigned())
}

// checkFieldValues checks the header names, the prefix and the fields that take one of a few values.
func (r Recipe) checkFieldValues() error {
	if !isHeaderName(r.Header) {
		return errors.New("header is required, and is the name alone of the header that holds the signature")
	}
	if slices.ContainsFunc(r.Omit, func(name string) bool { return !isHeaderName(name) }) {
		return errors.New("omit must list the names of headers")
	}
	containsSeparator := r.Separator != "" && strings.Contains(r.Prefix, r.Separator)
	if containsSeparator || r.Prefix != strings.TrimLeft(r.Prefix, " \t") {
		return errors.New("prefix holds the separator, or starts with a space, so no item could start with it")
	}
	return cmp.Or(
		checkOneOf("algorithm", r.Algorithm, "ecdsa-p256", "ed25519", "hmac-sha1", "hmac-sha256", "hmac-sha512", "token"),
		checkOneOf("encoding", r.Encoding, "hex", "base64"),
		checkOneOf("keyEncoding", r.KeyEncoding, "raw", "hex", "base64"),
		checkOneOf("timestampUnit", r.TimestampUnit, unitSeconds, unitMilliseconds, unitRFC3339),
		checkOneOf("handshake", r.Handshake, slices.Sorted(maps.Keys(handshakes))...),
	)
}

// checkOneOf requires value to be empty or allowed. Its error does not quote the value, which might
// be a key that was pasted into the wrong field.
func checkOneOf(field, value string, allowed ...string) error {
	if value == "" || slices.Contains(allowed, value) {
		return nil
	}
	return fmt.Errorf("%s must be one of %s", field, strings.Join(allowed, ", "))
}

func (r Recipe) checkSelectors() error {
	itemPrefix, _ := r.Timestamp.itemPrefix()
	isItem := itemPrefix != "" || r.Timestamp == FirstItem
	// The timestamp's item can be found only if its prefix has no separator, and starts no signature.
	isPrefixUsable := r.Separator != "" && !strings.Contains(itemPrefix, r.Separator) &&
		!strings.HasPrefix(r.Prefix, itemPrefix)
	switch {
	case !r.ID.isValid():
		return fmt.Errorf("id %w", r.ID.Validate())
	case !r.Type.isValid():
		return fmt.Errorf("type %w", r.Type.Validate())
	case !r.Timestamp.isValid() && !isItem, r.Timestamp.InForm():
		return errors.New("timestamp must be header:NAME, item:PREFIX or json:PATH, or else first-item")
	case r.Timestamp == FirstItem && r.Separator == "":
		return errors.New("timestamp is an item, so it needs a separator")
	case itemPrefix != "" && !isPrefixUsable:
		return errors.New("timestamp is an item, so it needs a separator, and a prefix of its own without that")
	case r.Timestamp.isHeader(r.Header):
		return errors.New("timestamp names the signature's header: for a part of that, write item:PREFIX")
	case r.Timestamp == "" && r.TimestampUnit != "":
		return errors.New("timestampUnit has no timestamp beside it, so no time would be checked")
	}
	for _, secret := range slices.Concat([]string{r.Header}, credentialHeaders, r.Omit) {
		if r.ID.isHeader(secret) || r.Type.isHeader(secret) {
			return errors.New("id or type is a header that holds a secret, which would then be logged")
		}
	}
	return nil
}

func (r Recipe) checkAlgorithm() error {
	isKeyEncoded := r.KeyEncoding != "" && r.KeyEncoding != "raw"
	hasSignatureFields := r.Signed != "" || r.Timestamp != "" || r.Encoding != "" || isKeyEncoded
	switch {
	case isKeyEncoded && r.Algorithm == "":
		return errors.New("keyEncoding needs algorithm beside it, or a public key could be taken for a secret, with which anyone can sign")
	case algorithm(r.Algorithm) == pureEd25519 && !isKeyEncoded:
		return errors.New("keyEncoding must be hex or base64 for ed25519, whose keys are not text")
	case algorithm(r.Algorithm) == plainToken && hasSignatureFields:
		return errors.New("algorithm token signs nothing, so signed, timestamp, encoding and keyEncoding would not protect: leave them out")
	case r.Handshake == "zoom" && cmp.Or(algorithm(r.Algorithm), hmacSHA256) != hmacSHA256:
		return errors.New("handshake zoom needs the algorithm hmac-sha256")
	}
	return nil
}

func (r Recipe) checkSigned() error {
	signed := r.template()
	for _, part := range signed {
		if isPlaceholder(part) && !slices.Contains([]string{bodyPart, timestampPart, idPart, urlPart, methodPart}, part) {
			return fmt.Errorf("signed has the unknown placeholder %.16s: there are {body}, {timestamp}, {id}, {url} and {method}", part)
		}
	}
	text := strings.Join(signed, "")
	hasTime := signed.has(timestampPart)
	switch {
	case strings.Count(text, bodyPart) != 1:
		return errors.New("signed must have {body} once, or anyone could change the body")
	case strings.Count(text, "${") == strings.Count(text, "{"):
		return errors.New("signed has a $ before each placeholder, as in code: write {body}")
	case hasTime && (r.Timestamp == "" || r.Timestamp.inBody()):
		return errors.New("signed has {timestamp}, and no timestamp from a header or an item fills it: the body is read only after a key has matched")
	case !hasTime && r.Timestamp != "" && !r.Timestamp.inBody():
		return errors.New("signed leaves out {timestamp}, so anyone could make an old request look new")
	case signed.has(idPart) && !r.ID.InHeader():
		return errors.New("signed has {id}, and no id from a header fills it: the body is read only after a key has matched")
	case strings.Contains(text, idPart+bodyPart) || strings.Contains(text, bodyPart+idPart):
		return errors.New("signed has {id} touching {body}, so anyone could move bytes from one to the other")
	}
	return nil
}

func (r Recipe) template() template { return parseTemplate(cmp.Or(r.Signed, bodyPart)) }

// describeSender fills in the fields of s that follow from the recipe.
func (r Recipe) describeSender(s Sender) Sender {
	signed := r.template()
	s.Recipe = &r
	s.SignsURL = signed.has(urlPart)
	s.SignsMethod = signed.has(methodPart)
	s.SignsNothing = algorithm(r.Algorithm) == plainToken
	s.PublicKey = algorithm(r.Algorithm) == pureEd25519 || algorithm(r.Algorithm) == ecdsaP256
	s.Time = SignsNoTime
	if r.Timestamp != "" {
		s.Time = SignsTimestamp
	}
	isIDSigned := !s.SignsNothing && (r.ID.inBody() || signed.has(idPart))
	if !isIDSigned {
		s.Identity = UnsignedID
	}
	s.Identity = cmp.Or(s.Identity, SignedID)
	if r.Type != "" {
		s.Type = []Place{r.Type}
	}
	if r.Handshake == "meta" {
		s.Settings = []string{verifyTokenSetting}
	}
	return s
}
