package explain

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"example.com/hookgate/internal/gateway"
	"example.com/hookgate/internal/textfile"
)

// A Capture is a request that somebody saved.
type Capture struct {
	*gateway.Request
	// At is when it arrived, if the capture says.
	At time.Time
	// Note says what seems wrong with the capture itself, if anything.
	Note string
}

// Parse reads a Lambda event or a raw HTTP request.
func Parse(data []byte) (Capture, error) {
	text, err := textfile.Unmark(data) // raw HTTP may have a binary body
	if err != nil {
		return Capture{}, err
	}
	text = bytes.TrimLeft(text, " \t\r\n")
	if !bytes.HasPrefix(text, []byte("{")) {
		return parseHTTP(text)
	}
	if _, err := textfile.Decode(text); err != nil {
		return Capture{}, err
	}
	return parseEvent(text)
}

func parseEvent(text []byte) (Capture, error) {
	var e struct {
		RequestContext struct{ TimeEpoch, RequestTimeEpoch int64 }
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, &e)); ok {
		return Capture{}, fmt.Errorf("the event stops being JSON at line %d", bytes.Count(text[:syntax.Offset], []byte("\n"))+1)
	}
	request, err := gateway.Decode(text)
	c := Capture{Request: request}
	if at := cmp.Or(e.RequestContext.TimeEpoch, e.RequestContext.RequestTimeEpoch); at != 0 {
		c.At = time.UnixMilli(at)
	}
	return c, err
}

var blankLine = regexp.MustCompile(`\r?\n[ \t]*\r?\n`)

// parseHTTP is laxer than net/http, since captures come from editors and tools
// that write HTTP/2, change line ends and leave Content-Length out.
func parseHTTP(text []byte) (Capture, error) {
	head, rest := text, []byte(nil)
	if gap := blankLine.FindIndex(text); gap != nil {
		head, rest = text[:gap[0]], text[gap[1]:]
	}
	lines := strings.Split(strings.TrimSpace(string(head)), "\n")
	start := strings.Fields(lines[0])
	if strings.Contains(strings.TrimSpace(lines[0]), "\r") {
		return Capture{}, errors.New("the lines end in CR alone: save the file with LF or CRLF")
	}
	if len(start) < 2 || len(start) > 3 || !strings.Contains(start[1], "/") {
		return Capture{}, errors.New(`line 1 starts neither a Lambda event nor a request such as "POST /webhooks/jobs HTTP/1.1"`)
	}
	header := http.Header{}
	for i, line := range lines[1:] {
		name, value, ok := strings.Cut(line, ":")
		if !ok {
			return Capture{}, fmt.Errorf("line %d is not a header: put each on one line, and a blank line before the body", i+2)
		}
		header.Add(strings.TrimSpace(name), strings.TrimSpace(value))
	}
	u, err := url.Parse(start[1])
	if err != nil {
		return Capture{}, errors.New("line 1 has no valid URL")
	}
	u.Scheme, u.Host = cmp.Or(u.Scheme, "https"), cmp.Or(u.Host, header.Get("Host"))

	c := Capture{Request: &gateway.Request{Method: start[0], URL: u, Route: gateway.Unmount(u.Path), Header: header, Body: rest}}
	return c, c.frameBody()
}

// frameBody cuts the body to what the headers say was sent.
func (c *Capture) frameBody() (err error) {
	if strings.EqualFold(c.Header.Get("Transfer-Encoding"), "chunked") {
		if c.Body, err = io.ReadAll(httputil.NewChunkedReader(bufio.NewReader(bytes.NewReader(c.Body)))); err != nil {
			return errors.New("the body is not chunked as Transfer-Encoding says: remove that header")
		}
		return nil
	}
	length, err := strconv.Atoi(c.Header.Get("Content-Length"))
	switch {
	case err != nil || length < 0:
	case length <= len(c.Body) && len(bytes.TrimSpace(c.Body[length:])) == 0:
		c.Body = c.Body[:length] // the rest is the editor's
	default:
		c.Note = fmt.Sprintf("Content-Length is %d, and the captured body has %d bytes. Saving the capture may have changed it.", length, len(c.Body))
	}
	return nil
}
