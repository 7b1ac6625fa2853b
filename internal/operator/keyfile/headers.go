package keyfile

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"example.com/hookgate/internal/platform/envfile"
	"example.com/hookgate/internal/platform/textfile"
)

var (
	// headerLine matches a name and a value as HTTP, a shell or a .env file writes them.
	headerLine  = regexp.MustCompile(`^(?:export |set |\$env:)?["']?([A-Za-z][\w-]*)["']?\s*[:=]\s*(.*)$`)
	curlHeader  = regexp.MustCompile(`^(?:-H |--header )?(?:"([^"]*: [^"]*)"|'([^']*: [^']*)')(?: \\)?$`)
	quotedValue = regexp.MustCompile(`^(?:"([^"]*)"|'([^']*)')(?:\s+#.*)?$`)
	// hasName matches a line that names its value. A value with an unexpected name may be another secret.
	hasName = regexp.MustCompile(`^(?:export |set |\$env:|-H )|^[A-Za-z][\w-]*\s*(?::\s|=[^=])|^[A-Za-z]\w*(?:-\w+)+:`)
)

var headerValueRules = []rule{
	newRule("has a character that is invisible, or not ASCII: type it again", `[^ -~]`),
	newRule("seems to end in a comment: take that away", `\s#`),
	newRule("has quotes or code around it", "^[\"'`{]|[\"'`]$"),
	newRule("is masked, or a placeholder", `<.*>|\*{4}|\.{3}$|(^|\s)\$[{A-Z_]|%\w+%$`),
}

// ReadHeaders returns the values of the named headers, from "Name: value" lines or a JSON object.
// If there is only one name, data may be just the value.
func ReadHeaders(data []byte, names []string) (map[string]string, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	lines := textfile.SplitLines(text)
	var object map[string]string
	if json.Unmarshal(text, &object) == nil {
		lines = nil
		for _, name := range slices.Sorted(maps.Keys(object)) {
			lines = append(lines, name+": "+object[name])
		}
	}

	values := map[string]string{}
	for i, line := range lines {
		line = envfile.Trim(line)
		if line == "" || strings.HasPrefix(line, "#") {
			continue
		}
		name, value := parseHeader(curlHeader.ReplaceAllString(line, "$1$2"), names)
		switch {
		case name == "":
			return nil, fmt.Errorf(`line %d is not "Name: value" for one of %s`, i+1, strings.Join(names, ", "))
		case values[name] != "":
			return nil, fmt.Errorf("line %d is a second value for %s, or the rest of one that is wrapped", i+1, name)
		}
		values[name] = quotedValue.ReplaceAllString(value, "$1$2")
		if err := checkRules(values[name], headerValueRules...); err != nil {
			return nil, fmt.Errorf("the value for %s %w", name, err)
		}
	}
	for _, name := range names {
		if values[name] == "" {
			return nil, fmt.Errorf("there is no value for %s", name)
		}
	}
	return values, nil
}

// parseHeader returns the name and the value on a line. The name is "" unless it is among names.
func parseHeader(line string, names []string) (name, value string) {
	normalize := func(text string) string { return strings.ToLower(strings.ReplaceAll(text, "_", "-")) }
	match := headerLine.FindStringSubmatch(line)
	for _, name := range names {
		if match != nil && normalize(name) == normalize(match[1]) {
			return name, match[2]
		}
	}
	if len(names) > 1 || hasName.MatchString(line) || strings.Contains(normalize(line), normalize(names[0])+" ") {
		return "", ""
	}
	return names[0], line
}
