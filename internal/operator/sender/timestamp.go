package sender

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"example.com/hookgate/internal/config/sources"
)

// AddTimestamp adds the current time to a JSON object, if the source's recipe reads the timestamp from a
// top-level field that the object does not have. It returns that field's name, or "" if it added none.
func AddTimestamp(source *sources.Source, body []byte) (stamped []byte, field string) {
	if source.Recipe == nil {
		return body, ""
	}
	field, inBody := strings.CutPrefix(string(source.Recipe.Timestamp), "json:")
	var object map[string]json.RawMessage
	isObject := json.Unmarshal(body, &object) == nil && object != nil
	if !inBody || strings.Contains(field, ".") || !isObject || object[field] != nil {
		return body, ""
	}
	now := time.Now()
	byUnit := map[string]any{"": now.Unix(), "s": now.Unix(), "ms": now.UnixMilli(), "rfc3339": now.UTC().Format(time.RFC3339)}
	member, _ := json.Marshal(map[string]any{field: byUnit[source.Recipe.TimestampUnit]}) // cannot fail
	if len(object) == 0 {
		return member, field
	}
	_, rest, _ := bytes.Cut(body, []byte("{")) // splice the text, to keep the other fields as they are
	return slices.Concat(member[:len(member)-1], []byte(","), rest), field
}
