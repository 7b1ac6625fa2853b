package sender

import (
	"encoding/base64"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"example.com/hookgate/internal/platform/printable"
)

// Curl returns a shell command that sends the same bytes as r. Unless the body is one short,
// printable line, the command contains it as Base64.
func Curl(r *http.Request, body []byte) (string, error) {
	quote := func(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }
	lines := []string{"curl --globoff --request " + quote(r.Method) + " " + quote(r.URL.String())}
	for _, name := range slices.Sorted(maps.Keys(r.Header)) {
		lines = append(lines, "--header "+quote(name+": "+strings.Join(r.Header[name], ",")))
	}
	if slices.ContainsFunc(lines, func(line string) bool { return printable.Line(line) != line }) {
		return "", errors.New("the URL or a header holds a control character")
	}

	const maxInlineBody = 4096
	text := string(body)
	if len(text) <= maxInlineBody && printable.Line(text) == text {
		lines = append(lines, "--data-raw "+quote(text))
	} else {
		encoded := base64.StdEncoding.EncodeToString(body)
		lines[0] = "printf %s " + quote(encoded) + " | base64 --decode | " + lines[0]
		lines = append(lines, "--data-binary @-")
	}
	return strings.Join(lines, " \\\n  "), nil
}
