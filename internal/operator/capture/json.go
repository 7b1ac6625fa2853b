package capture

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
)

// jsonStart matches the start of an object or of a list of objects, but not a log's "[INFO]".
var jsonStart = regexp.MustCompile(`^\s*(?:\{|\[\s*[{\]])`)

// readJSON reads a HAR, ngrok's JSON, a Lambda event or a JSON log, telling them apart by field.
func readJSON(text []byte) ([]candidate, error) {
	if err := checkJSON(text, 0); err != nil {
		if eventField.Match(text) { // a log may have one JSON value per line
			return readLog(text)
		}
		return nil, err
	}

	entries := splitEntries(text)
	var found []candidate
	for _, entry := range entries {
		var fields struct {
			Request struct{ URL, URI, Raw *string }
		}
		_ = json.Unmarshal(entry, &fields) // an entry of another shape is skipped
		switch {
		case fields.Request.Raw != nil, fields.Request.URI != nil:
			found = append(found, newCandidate(readNgrok(entry)))
		case fields.Request.URL != nil:
			found = append(found, newCandidate(readHAR(entry)))
		}
	}
	if found != nil || len(entries) == 0 {
		return found, nil
	}

	event := readEvent(text)
	if event.err != nil && event.Method == "" && eventField.Match(text) { // it may be a log record
		if logged, err := readLog(text); err == nil {
			return logged, nil
		}
	}
	return []candidate{event}, nil
}

// splitEntries returns the entries of a HAR, of ngrok's list or of an array, or else text itself.
func splitEntries(text []byte) (entries []json.RawMessage) {
	var document struct {
		Log      struct{ Entries []json.RawMessage }
		Requests []json.RawMessage
	}
	_ = json.Unmarshal(text, &document) // a field of another type stays nil
	switch {
	case document.Log.Entries != nil:
		return document.Log.Entries
	case document.Requests != nil:
		return document.Requests
	case json.Unmarshal(text, &entries) == nil:
		return entries
	}
	return []json.RawMessage{text}
}

// readNgrok reads one request from ngrok's inspection API. Only the raw field has the body. That
// field is Base64, so no editor can have changed its bytes.
func readNgrok(text []byte) (Capture, error) {
	var entry struct {
		Start   string
		Request struct{ Raw string }
	}
	if err := decodeEntry(text, &entry); err != nil {
		return Capture{}, err
	}
	raw, err := decodeBase64(entry.Request.Raw)
	switch {
	case err != nil:
		return Capture{}, errors.New("ngrok's request.raw is not Base64")
	case len(raw) == 0:
		return Capture{}, errors.New("ngrok's JSON has no request.raw, which holds the body")
	}
	c, err := parseHTTP(raw)
	if err != nil {
		return c, errors.New("ngrok's request.raw is not an HTTP request")
	}
	c.At, _ = time.Parse(time.RFC3339, entry.Start) // the time is optional
	c.addUnchunked(bodyVariant{body: c.Body})
	c.noteWrongLength()
	return c, nil
}

// checkJSON returns an error with a line number if text[start:] is not valid JSON.
func checkJSON(text []byte, start int) error {
	syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text[start:], new(json.RawMessage)))
	switch {
	case !ok:
		return nil
	case strings.Contains(syntax.Error(), "unexpected end"):
		return fmt.Errorf("the JSON is cut short at line %d", lineAt(text, len(bytes.TrimRight(text, whitespace))))
	}
	return fmt.Errorf("the text stops being JSON at line %d", lineAt(text, start+int(syntax.Offset)-1))
}

// decodeEntry decodes valid JSON. Its error names the field that has the wrong type.
func decodeEntry(text []byte, into any) error {
	err := json.Unmarshal(text, into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("the field %s has the wrong type", strings.ToLower(wrong.Field))
	}
	return err
}

// decodeBase64 accepts text with or without padding and line breaks.
func decodeBase64(text string) ([]byte, error) {
	return base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="+whitespace))
}
