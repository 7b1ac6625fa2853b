// Package capture recovers an HTTP request from the formats in which people save one: raw HTTP,
// a cURL command, a HAR, ngrok's JSON, a GitHub delivery page or a Lambda event. Start at [Read].
//
// The package never runs a command or opens a file that a capture names. Captures contain
// secrets, so errors and assumptions never quote them.
package capture

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/platform/textfile"
)

// A Capture is a saved request.
type Capture struct {
	*gateway.Request
	At   time.Time // when the request arrived, or zero if the capture does not record that
	Note string    // what seems wrong with the capture itself, if anything

	assumptions []string
	// variants are the bodies that may have been sent, if saving could have changed the body.
	// The first is the likeliest, and is also the Request's.
	variants []bodyVariant
}

// Read recovers the request in data. If there are several, entry selects one, counting from 1.
// An entry of 0 selects the request that looks most like a webhook.
func Read(data []byte, entry int) (Capture, error) {
	text, err := textfile.ToUTF8(data) // not Decode, because raw HTTP may have a binary body
	if err != nil {
		return Capture{}, err
	}
	found, err := readPasted(text)
	if err != nil {
		return Capture{}, err
	}
	return choose(found, entry)
}

var (
	powerShellRequest = regexp.MustCompile(`(?im)^\s*(?:Invoke-WebRequest|Invoke-RestMethod|iwr|irm)\s`)
	httpResponse      = regexp.MustCompile(`^\s*HTTP/[\d.]+ \d{3}`)
)

// readAnyFormat detects the format of text, and returns the requests in it.
func readAnyFormat(text []byte) ([]candidate, error) {
	var read func([]byte) ([]candidate, error)
	switch {
	case curlStart.Match(text):
		read = readCurl
	case requestLine.Match(text):
		return []candidate{newCandidate(readHTTP(text))}, nil
	case jsonStart.Match(text):
		read = readJSON
	case githubHeader.Match(text):
		read = readGitHub
	case eventField.Match(text):
		read = readLog
	case curlLine.Match(text):
		read = readCurl
	case len(bytes.TrimSpace(text)) == 0:
		return nil, errors.New("the capture is empty")
	case powerShellRequest.Match(text):
		return nil, errors.New(`this is a PowerShell request: choose "Copy as cURL" instead`)
	case httpResponse.Match(text):
		return nil, errors.New("this is a response: save the request instead")
	default:
		return nil, fmt.Errorf(`line %d starts no request such as "POST /webhooks/jobs HTTP/1.1", `+
			"cURL command, HAR, ngrok JSON, GitHub delivery or Lambda event", firstLine(text))
	}
	if _, err := textfile.Decode(text); err != nil { // all formats but raw HTTP must be UTF-8
		return nil, err
	}
	return read(text)
}

func newCapture(method string) Capture {
	return Capture{Request: &gateway.Request{Method: method, Header: http.Header{}}}
}

func (c *Capture) assume(assumption string) { c.assumptions = append(c.assumptions, assumption) }

// addHeader adds a header. Of HTTP/2's pseudo-headers it keeps only :authority, as the Host.
func (c *Capture) addHeader(name, value string) {
	name, value = strings.TrimSpace(name), strings.TrimSpace(value)
	switch {
	case name == ":authority", strings.EqualFold(name, "Host"):
		c.Header.Set("Host", value)
	case !strings.HasPrefix(name, ":"):
		c.Header.Add(name, value)
	}
}

// setURL sets the URL and the route from a full URL, or from a path and the Host header.
func (c *Capture) setURL(target string) error {
	u, err := url.Parse(target)
	if err != nil { // not wrapped, because err quotes the URL, which may contain a token
		return errors.New("the request has no valid URL")
	}
	u.Scheme = cmp.Or(u.Scheme, "https")
	u.Host = cmp.Or(u.Host, c.Header.Get("Host"))
	u.User, u.Fragment, u.RawFragment = nil, "", "" // these parts of a URL are never sent
	c.URL = u
	c.Route = gateway.TrimBasePath(u.Path)
	return nil
}

// lineAt returns the number of the line that contains offset.
func lineAt(text []byte, offset int) int { return bytes.Count(text[:offset], lf) + 1 }

// firstLine returns the number of the first line that is not blank.
func firstLine(text []byte) int { return lineAt(text, len(text)-len(bytes.TrimLeft(text, whitespace))) }
