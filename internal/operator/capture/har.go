package capture

import (
	"cmp"
	"errors"
	"strings"
	"time"
)

type harBody struct {
	MimeType, Text string
	Params         []field
	// HAR has no field for the encoding of a request's body, so tools use one of these three.
	Encoding, Comment string
	CustomEncoding    string `json:"_encoding"`
}

// readHAR reads one entry of an HTTP Archive.
func readHAR(text []byte) (Capture, error) {
	var entry struct {
		StartedDateTime string
		Request         struct {
			Method, URL string
			Headers     []field
			PostData    harBody
			BodySize    float64
		}
	}
	decodeErr := decodeEntry(text, &entry) // returned later, so that the request can still be scored
	c := newCapture(entry.Request.Method)
	c.At, _ = time.Parse(time.RFC3339, entry.StartedDateTime) // the time is optional
	for _, header := range entry.Request.Headers {
		c.addHeader(header.Name, header.Value)
	}
	variants, bodyErr := entry.Request.PostData.variants()
	if err := cmp.Or(c.setURL(entry.Request.URL), decodeErr, bodyErr); err != nil {
		return c, err
	}
	length, _ := c.contentLength()
	if variants == nil && (length > 0 || entry.Request.BodySize > 0) {
		return c, errors.New("the HAR leaves the request's body out: export it with content")
	}
	c.addVariants(variants...)
	c.noteWrongLength()
	return c, nil
}

// variants returns the possible bodies, or nil if the HAR has no body.
func (b harBody) variants() ([]bodyVariant, error) {
	decoded, err := decodeBase64(b.Text)
	declaresBase64 := strings.EqualFold(cmp.Or(b.Encoding, b.CustomEncoding, b.Comment), "base64")
	asText := bodyVariant{body: []byte(b.Text)}
	switch {
	case b.Text == "":
		return b.rebuildForm()
	case declaresBase64 && err != nil:
		return nil, errors.New("the HAR says that the body is Base64, and it is not")
	case declaresBase64:
		return []bodyVariant{{body: decoded}}, nil
	case err == nil:
		return []bodyVariant{asText, asText.derive(decoded, "The HAR holds the body in Base64 without saying so.")}, nil
	}
	return []bodyVariant{asText}, nil
}

// rebuildForm joins the form's fields, which some tools save decoded and others do not.
func (b harBody) rebuildForm() ([]bodyVariant, error) {
	const rebuilt = "The body is the HAR's form fields, joined again. The sender may have escaped them differently."
	switch {
	case len(b.Params) == 0:
		return nil, nil
	case strings.HasPrefix(strings.ToLower(b.MimeType), "multipart/"):
		return nil, errors.New("the HAR has the parts of a multipart body and not its bytes: " +
			"save the raw request instead")
	}
	asSaved := joinFields(b.Params, func(text string) string { return text })
	return append(formVariants(b.Params, rebuilt), bodyVariant{[]byte(asSaved), []string{rebuilt}}), nil
}
