package envfile

import (
	"bytes"
	"encoding/json"
)

// parseJSON returns an entry for each string value, or false if text is not a JSON object or array.
func parseJSON(text []byte) ([]Entry, bool) {
	start := bytes.TrimSpace(text)
	if !json.Valid(text) || start[0] != '{' && start[0] != '[' {
		return nil, false
	}
	var entries []Entry
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	line := 1
	var counted int64 // the offset up to which lines have been counted

	// walk reads the next value. The path is its scope and its name, joined.
	var walk func(scope, name, path string)
	walk = func(scope, name, path string) {
		token, _ := decoder.Token() // the text is valid
		switch token := token.(type) {
		case string:
			line += bytes.Count(text[counted:decoder.InputOffset()], []byte("\n"))
			counted = decoder.InputOffset()
			entries = append(entries, Entry{Line: line, Scope: scope, Name: name, Value: Trim(token), Quoted: true, Declared: true})
		case json.Delim:
			for decoder.More() {
				if token == '[' {
					walk(scope, truncateShared(name), path)
					continue
				}
				key, _ := decoder.Token()
				walk(path, key.(string), joinScope(path, key.(string)))
			}
			_, _ = decoder.Token() // the closing bracket
		}
	}
	walk("", "", "")
	return entries, true
}
