package verify

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A Recipe says how a sender signs. Only Header is required. In JSON it is the
// "recipe" of a source, which docs/reference/recipes.md describes field by field.
type Recipe struct {
	// Header is where the signature is. Separator splits it into items, of which
	// those that start with Prefix are signatures. Any one that matches is enough.
	Header    string `json:"header"`
	Separator string `json:"separator,omitempty"`
	Prefix    string `json:"prefix,omitempty"`
	// Algorithm is hmac-sha256, the default, or hmac-sha1, hmac-sha512, ed25519 or
	// ecdsa-p256. With token, the header holds the key itself, and nothing is signed.
	Algorithm string `json:"algorithm,omitempty"`
	// Encoding is the signature's: hex, the default, or base64.
	Encoding string `json:"encoding,omitempty"`
	// KeyEncoding is raw, the default, or hex, or base64 after an optional whsec_.
	KeyEncoding string `json:"keyEncoding,omitempty"`
	// Signed is the text that is signed. It has {body} once, which is the default,
	// and any of {timestamp}, {id}, {url} and {method}.
	Signed string `json:"signed,omitempty"`
	// Timestamp may also be "item:PREFIX" or [FirstItem]. Its unit is s, the default, ms or rfc3339.
	Timestamp     Place  `json:"timestamp,omitempty"`
	TimestampUnit string `json:"timestampUnit,omitempty"`
	ID            Place  `json:"id,omitempty"`
	Type          Place  `json:"type,omitempty"`
	// Omit names more headers for [Result.SignatureHeaders].
	Omit []string `json:"omit,omitempty"`
	// Handshake is zoom, twitch, discord, meta, dropbox, okta, head or woocommerce.
	Handshake string `json:"handshake,omitempty"`
	// Quiet sets [Result.Quiet].
	Quiet bool `json:"quiet,omitempty"`
}

// Validate says which field is wrong, or why the recipe would not protect.
func (r Recipe) Validate() error {
	return cmp.Or(r.checkNames(), r.checkPlaces(), r.checkAlgorithm(), r.checkSigned())
}

func (r Recipe) checkNames() error {
	if !isHeaderName(r.Header) {
		return errors.New("header is required, and is the name alone of the header that holds the signature")
	}
	if slices.ContainsFunc(r.Omit, func(name string) bool { return !isHeaderName(name) }) {
		return errors.New("omit must list the names of headers")
	}
	if r.Separator != "" && strings.Contains(r.Prefix, r.Separator) || r.Prefix != strings.TrimLeft(r.Prefix, " \t") {
		return errors.New("prefix holds the separator, or starts with a space, so no item could start with it")
	}
	return cmp.Or(
		oneOf("algorithm", algorithm(r.Algorithm), slices.Sorted(maps.Keys(recipeAlgorithms))...),
		oneOf("encoding", r.Encoding, "hex", "base64"),
		oneOf("keyEncoding", r.KeyEncoding, "raw", "hex", "base64"),
		oneOf("timestampUnit", r.TimestampUnit, "s", "ms", "rfc3339"),
		oneOf("handshake", r.Handshake, slices.Sorted(maps.Keys(handshakes))...),
	)
}

// oneOf quotes no value, since a key may have been pasted in its place.
func oneOf[T ~string](field string, value T, allowed ...T) error {
	if value == "" || slices.Contains(allowed, value) {
		return nil
	}
	names := make([]string, len(allowed))
	for i, name := range allowed {
		names[i] = string(name)
	}
	return fmt.Errorf("%s must be one of %s", field, strings.Join(names, ", "))
}

func (r Recipe) checkPlaces() error {
	item, inItem := r.Timestamp.item()
	switch {
	case !r.ID.valid():
		return fmt.Errorf("id %w", r.ID.Validate())
	case !r.Type.valid():
		return fmt.Errorf("type %w", r.Type.Validate())
	case !r.Timestamp.valid() && item == "" && r.Timestamp != FirstItem, r.Timestamp.InForm():
		return errors.New("timestamp must be header:NAME, item:PREFIX or json:PATH, or else first-item")
	case r.Timestamp == FirstItem && r.Separator == "":
		return errors.New("timestamp is an item, so it needs a separator")
	case inItem && item != "" && (r.Separator == "" || strings.Contains(item, r.Separator) || strings.HasPrefix(r.Prefix, item)):
		return errors.New("timestamp is an item, so it needs a separator, and a prefix of its own without that")
	case r.Timestamp.is(r.Header):
		return errors.New("timestamp names the signature's header: for a part of that, write item:PREFIX")
	case r.Timestamp == "" && r.TimestampUnit != "":
		return errors.New("timestampUnit has no timestamp beside it, so no time would be checked")
	}
	for _, secret := range slices.Concat([]string{r.Header}, credentialHeaders, r.Omit) {
		if r.ID.is(secret) || r.Type.is(secret) {
			return errors.New("id or type is a header that holds a secret, which would then be logged")
		}
	}
	return nil
}

func (r Recipe) checkAlgorithm() error {
	switch {
	case r.KeyEncoding != "" && r.KeyEncoding != "raw" && r.Algorithm == "":
		return errors.New("keyEncoding needs algorithm beside it, or a public key could be taken for a secret, with which anyone can sign")
	case r.Algorithm == "ed25519" && cmp.Or(r.KeyEncoding, "raw") == "raw":
		return errors.New("keyEncoding must be hex or base64 for ed25519, whose keys are not text")
	case algorithm(r.Algorithm) == plainToken && (r.Signed != "" || r.Timestamp != "" || r.Encoding != "" || cmp.Or(r.KeyEncoding, "raw") != "raw"):
		return errors.New("algorithm token signs nothing, so signed, timestamp, encoding and keyEncoding would not protect: leave them out")
	case r.Handshake == "zoom" && cmp.Or(algorithm(r.Algorithm), hmacSHA256) != hmacSHA256:
		return errors.New("handshake zoom needs the algorithm hmac-sha256")
	}
	return nil
}

func (r Recipe) checkSigned() error {
	signed := r.template()
	for _, part := range signed {
		if isPlaceholder(part) && !slices.Contains([]string{theBody, theTimestamp, theID, theURL, theMethod}, part) {
			return fmt.Errorf("signed has the unknown placeholder %.16s: there are {body}, {timestamp}, {id}, {url} and {method}", part)
		}
	}
	text, hasTime := strings.Join(signed, ""), signed.has(theTimestamp)
	switch {
	case strings.Count(text, theBody) != 1:
		return errors.New("signed must have {body} once, or anyone could change the body")
	case strings.Count(text, "${") == strings.Count(text, "{"):
		return errors.New("signed has a $ before each placeholder, as in code: write {body}")
	case hasTime && (r.Timestamp == "" || r.Timestamp.inBody()):
		return errors.New("signed has {timestamp}, and no timestamp from a header or an item fills it: the body is read only after a key has matched")
	case !hasTime && r.Timestamp != "" && !r.Timestamp.inBody():
		return errors.New("signed leaves out {timestamp}, so anyone could make an old request look new")
	case signed.has(theID) && !r.ID.InHeader():
		return errors.New("signed has {id}, and no id from a header fills it: the body is read only after a key has matched")
	case strings.Contains(text, theID+theBody) || strings.Contains(text, theBody+theID):
		return errors.New("signed has {id} touching {body}, so anyone could move bytes from one to the other")
	}
	return nil
}

func (r Recipe) template() template { return parseTemplate(cmp.Or(r.Signed, theBody)) }

// describe fills in what follows from the recipe.
func (r Recipe) describe(s Sender) Sender {
	signed := r.template()
	s.Recipe, s.SignsURL, s.SignsMethod = &r, signed.has(theURL), signed.has(theMethod)
	s.SignsNothing, s.PublicKey = algorithm(r.Algorithm) == plainToken, recipeAlgorithms[algorithm(r.Algorithm)].private != nil
	if s.Time = SignsNoTime; r.Timestamp != "" {
		s.Time = SignsTimestamp
	}
	if s.SignsNothing || !r.ID.inBody() && !signed.has(theID) {
		s.Identity = UnsignedID
	}
	if s.Identity = cmp.Or(s.Identity, SignedID); r.Type != "" {
		s.Type = []Place{r.Type}
	}
	if r.Handshake == "meta" {
		s.Settings = []string{verifyToken}
	}
	return s
}
