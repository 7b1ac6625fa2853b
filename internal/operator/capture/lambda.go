package capture

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"regexp"
	"slices"
	"time"

	"example.com/hookgate/internal/intake/gateway"
)

var (
	// eventField matches the name of a field that marks a Lambda event, however it is quoted.
	eventField = regexp.MustCompile(`(?i)\b(?:rawPath|httpMethod)\b`)
	// printedField matches such a field as console.log or Python's print writes it.
	printedField = regexp.MustCompile(`(?i)[\s{']'?(?:rawPath|httpMethod)'?\s*[:=]`)
	// objectStart matches the start of a JSON object, or of a string that contains one.
	objectStart = regexp.MustCompile(`"\{\\|\{`)

	errPrintedEvent = errors.New("the log has the event as a printed object, not as JSON: " +
		"log it with JSON.stringify or json.dumps")
	errNoEvent = errors.New("the log holds no whole Lambda event: " +
		"it must be JSON with its headers, and no prefix on its later lines")
)

func readEvent(text []byte) candidate {
	request, err := gateway.Decode(text)
	c := Capture{Request: request}
	var event struct {
		RequestContext struct{ TimeEpoch, RequestTimeEpoch int64 }
	}
	_ = json.Unmarshal(text, &event) // the time is optional
	millis := cmp.Or(event.RequestContext.TimeEpoch, event.RequestContext.RequestTimeEpoch)
	if millis != 0 {
		c.At = time.UnixMilli(millis)
	}
	return candidate{c, err}
}

// readLog finds the Lambda events in a log, and ignores the text around them.
func readLog(text []byte) (found []candidate, err error) {
	for pos := 0; objectStart.Match(text[pos:]); {
		pos += objectStart.FindIndex(text[pos:])[0]
		value, size, ok := decodeFirstValue(text[pos:])
		switch {
		case ok:
			found = append(found, findEvents(value)...)
		case eventField.Match(text[pos : pos+size]): // an event that is not valid JSON
			found = append(found, candidate{err: checkJSON(text[:pos+size], pos)})
		}
		pos += size
	}
	switch {
	case found != nil:
		return found, nil
	case printedField.Match(text):
		return nil, errPrintedEvent
	case jsonStart.Match(text):
		return nil, cmp.Or(checkJSON(text, 0), errNoEvent)
	}
	return nil, errNoEvent
}

// decodeFirstValue decodes the JSON value at the start of text. The size is the number of bytes
// read, even on failure, so that a caller that scans text never reads the same bytes twice.
func decodeFirstValue(text []byte) (value any, size int, ok bool) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	err := decoder.Decode(&value)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, len(text), false
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, max(1, int(syntax.Offset)), false
	}
	return value, max(1, int(decoder.InputOffset())), err == nil
}

// findEvents searches a decoded log record. An event may be a nested object, or JSON in a string.
func findEvents(value any) (found []candidate) {
	switch v := value.(type) {
	case string:
		if eventField.MatchString(v) {
			found, _ = readLog([]byte(v)) // a message may mention the field and contain no event
		}
	case []any:
		for _, element := range v {
			found = append(found, findEvents(element)...)
		}
	case map[string]any:
		// Headers are required, because a REST API's requestContext also has an httpMethod.
		hasHeaders := v["headers"] != nil || v["multiValueHeaders"] != nil
		if hasHeaders && (v["rawPath"] != nil || v["httpMethod"] != nil) {
			text, _ := json.Marshal(v) // decoded JSON always encodes
			event := readEvent(text)
			event.assume("The text around the Lambda event is a log's, and no part of the request.")
			return []candidate{event}
		}
		for _, name := range slices.Sorted(maps.Keys(v)) {
			found = append(found, findEvents(v[name])...)
		}
	}
	return found
}
