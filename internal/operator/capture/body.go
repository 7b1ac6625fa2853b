package capture

import (
	"bytes"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

const whitespace = " \t\r\n"

var lf, crlf = []byte("\n"), []byte("\r\n")

// A bodyVariant is a body that may have been sent, and the assumptions that lead to it.
type bodyVariant struct {
	body        []byte
	assumptions []string
}

// derive returns a variant of v with a new body. It adds the assumption only if the body differs.
func (v bodyVariant) derive(body []byte, assumption string) bodyVariant {
	if bytes.Equal(body, v.body) {
		return v
	}
	return bodyVariant{body, append(slices.Clone(v.assumptions), assumption)}
}

// ResolveBody returns the body that was sent, and every assumption made to recover the request.
// If several bodies are possible, it returns the first that verifies, or else the likeliest.
func (c Capture) ResolveBody(verifies func(body []byte) bool) (body []byte, assumptions []string) {
	if len(c.variants) == 0 {
		return c.Body, c.assumptions
	}
	i := slices.IndexFunc(c.variants, func(v bodyVariant) bool { return verifies(v.body) })
	chosen := c.variants[max(i, 0)]
	return chosen.body, slices.Concat(c.assumptions, chosen.assumptions)
}

// addVariants adds possible bodies, each less likely than those before it, and skips repeats.
func (c *Capture) addVariants(variants ...bodyVariant) {
	for _, v := range variants {
		if !slices.ContainsFunc(c.variants, func(old bodyVariant) bool { return bytes.Equal(old.body, v.body) }) {
			c.variants = append(c.variants, v)
		}
		c.Body = c.variants[0].body
	}
}

func (c *Capture) contentLength() (length int, ok bool) {
	length, err := strconv.Atoi(c.Header.Get("Content-Length"))
	return length, err == nil && length >= 0
}

// noteWrongLength sets the Note if no possible body agrees with Content-Length.
func (c *Capture) noteWrongLength() {
	length, ok := c.contentLength()
	hasLength := func(v bodyVariant) bool { return len(v.body) == length }
	if ok && length != len(c.Body) && !slices.ContainsFunc(c.variants, hasLength) {
		c.Note = fmt.Sprintf("Content-Length is %d, and the captured body has %d bytes. "+
			"Saving the capture may have changed it.", length, len(c.Body))
	}
}

// lineEndVariants returns v unchanged, with LF line ends, and with CRLF line ends.
func lineEndVariants(v bodyVariant) []bodyVariant {
	unix := bytes.ReplaceAll(v.body, crlf, lf)
	return []bodyVariant{
		v,
		v.derive(unix, "The body's line ends were LF before the capture was saved."),
		v.derive(bytes.ReplaceAll(unix, lf, crlf), "The body's line ends were CRLF before the capture was saved."),
	}
}

// windows1252 lists the characters 0x80 to 0x9f, where Windows-1252 differs from Latin-1.
var windows1252 = []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")

// fromWindows1252 converts v from Windows-1252 to UTF-8, unless it is valid UTF-8 already.
func fromWindows1252(v bodyVariant) bodyVariant {
	if utf8.Valid(v.body) {
		return v
	}
	var body []byte
	for _, b := range v.body {
		char := rune(b)
		if 0x80 <= b && b <= 0x9f {
			char = windows1252[b-0x80]
		}
		body = utf8.AppendRune(body, char)
	}
	return v.derive(body, "The body was UTF-8 before the capture was saved as Windows-1252.")
}

// formStyles are the ways in which common form encoders differ from [url.QueryEscape].
var formStyles = []*strings.Replacer{
	strings.NewReplacer(),
	strings.NewReplacer("%2A", "*"),
	strings.NewReplacer("~", "%7E"),
	strings.NewReplacer("%2A", "*", "~", "%7E"),
	strings.NewReplacer("+", "%20"),
	strings.NewReplacer("+", "%20", "%2A", "*", "%21", "!", "%27", "'", "%28", "(", "%29", ")"),
}

// formVariants returns a form with these fields, encoded in each of the formStyles.
func formVariants(fields []field, assumption string) (variants []bodyVariant) {
	form := joinFields(fields, url.QueryEscape)
	for _, style := range formStyles {
		variants = append(variants, bodyVariant{[]byte(style.Replace(form)), []string{assumption}})
	}
	return variants
}

// A field is a form field or a header.
type field struct{ Name, Value string }

func joinFields(fields []field, escape func(string) string) string {
	var pairs []string
	for _, f := range fields {
		pairs = append(pairs, escape(f.Name)+"="+escape(f.Value))
	}
	return strings.Join(pairs, "&")
}
