package capture

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"

	"example.com/hookgate/internal/operator/capture/shell"
)

const (
	shellPrompt = `(?:[$%>❯]|PS [^>\n]*>|[A-Za-z]:\\[^>\n]*>|\S+@\S+(?: \S+)? ?[$%#])`
	curlCommand = `(?:&[ \t]*)?(?:\S*[/\\])?(?i:curl(?:\.exe)?)[\s\x{a0}]`
)

var (
	// curlStart matches text that starts with curl, or with a command that is often piped into it.
	curlStart = regexp.MustCompile(`^\s*(?:` + shellPrompt + `[ \t]*)?(?:` + curlCommand + `|(?:printf|echo|cat)\s)`)
	// curlLine matches a curl command on any line, such as below a heading or other commands.
	curlLine      = regexp.MustCompile(`(?m)^[ \t]*(?:` + shellPrompt + `[ \t]*)?` + curlCommand)
	leadingPrompt = regexp.MustCompile(`^(\s*)` + shellPrompt)
	curlProgram   = regexp.MustCompile(`(?i)(?:^|[/\\])curl(?:\.exe)?$`)
)

// readCurl reads cURL commands as the likeliest shell would. The bodies that other shells would
// send are added as variants, because a command does not name its shell.
func readCurl(text []byte) ([]candidate, error) {
	script := string(bytes.ReplaceAll(leadingPrompt.ReplaceAll(text, []byte("$1")), crlf, lf))
	if !strings.Contains(script, "\n") {
		script = strings.ReplaceAll(script, "\r", "\n")
	}
	found, err := parseScript(script, shell.Guess(script))
	if err != nil {
		return nil, err
	}
	for _, dialect := range shell.Dialects {
		others, _ := parseScript(script, dialect)
		for i, other := range others {
			if len(others) == len(found) && other.err == nil {
				assumption := "The command is quoted for " + dialect.Name + "."
				found[i].addVariants(bodyVariant{other.Body, []string{assumption}})
			}
		}
	}
	for i := range found {
		found[i].addVariants(lineEndVariants(bodyVariant{body: found[i].Body})...)
		found[i].noteWrongLength()
	}
	return found, nil
}

// parseScript returns a request for each curl command in script.
func parseScript(script string, dialect shell.Dialect) (found []candidate, err error) {
	pipelines, err := dialect.Split(script)
	if err != nil {
		return nil, err
	}
	for _, pipeline := range pipelines {
		i := slices.IndexFunc(pipeline, func(c shell.Command) bool { return curlProgram.MatchString(c[0]) })
		if i >= 0 {
			found = append(found, parseCurl(pipeline[i][1:], pipeline[:i]))
		} else if found != nil && strings.HasPrefix(pipeline[0][0], "-") {
			return nil, errors.New("an option starts a line, and the line before it is not continued: " +
				"end that one with \\, or ^ for cmd, or ` for PowerShell")
		}
	}
	if found == nil {
		return nil, errors.New("there is no curl command in the text")
	}
	return found, nil
}

var errUnknownInput = errors.New("the body comes from standard input, which the capture does not hold: " +
	"put it in the command with --data-raw")

// pipelineOutput returns what the commands would print. It supports only printf, echo and base64,
// which "hookgate send --curl" and similar commands use.
func pipelineOutput(commands shell.Pipeline) (output string, err error) {
	if len(commands) == 0 {
		return "", errUnknownInput
	}
	for _, command := range commands {
		start, last := strings.Join(command[:len(command)-1], " "), command[len(command)-1]
		switch {
		case start == "printf %s", start == "echo -n", start == "printf" && !strings.ContainsAny(last, `%\`):
			output = last
		case start == "echo", start == `printf %s\n`:
			output = last + "\n"
		case start == "base64" && slices.Contains([]string{"--decode", "-d", "-D"}, last):
			decoded, err := decodeBase64(output)
			if err != nil {
				return "", errors.New("the text that is piped to base64 is not Base64")
			}
			output = string(decoded)
		default:
			return "", errUnknownInput
		}
	}
	return output, nil
}

// curlLongNames gives the long name of each short option that affects the request.
var curlLongNames = map[byte]string{
	'A': "user-agent", 'b': "cookie", 'd': "data", 'e': "referer", 'F': "form", 'G': "get", 'g': "globoff",
	'H': "header", 'I': "head", 'K': "config", 'T': "upload-file", 'u': "user", 'X': "request", ':': "next",
}

// These options take a value. All others are assumed to take none. If that is wrong, the value is
// read as a second URL, and the command is refused.
const curlShortWithValue = "AbcCdDeEFHKmoPQrtTuUwxXyYz"

var curlLongWithValue = strings.Fields(`
	aws-sigv4 cacert capath cert cert-type ciphers config connect-timeout connect-to cookie cookie-jar
	data data-ascii data-binary data-raw data-urlencode dump-header form form-string header interface json
	key key-type limit-rate max-filesize max-redirs max-time noproxy oauth2-bearer output output-dir pass
	proto proxy proxy-header proxy-user range referer request resolve retry retry-delay retry-max-time
	stderr tls-max trace trace-ascii unix-socket upload-file url url-query user user-agent variable write-out`)

// parseCurlOptions pairs the long name of each option with its value. A bare word is a URL.
func parseCurlOptions(args []string) (options []field, err error) {
	needsValue := false // whether the next argument is the value of the last option
	for _, arg := range args {
		switch {
		case needsValue:
			options[len(options)-1].Value = arg
			needsValue = false
		case strings.HasPrefix(arg, "--"):
			name, value, hasValue := strings.Cut(arg[2:], "=")
			options = append(options, field{name, value})
			needsValue = !hasValue && slices.Contains(curlLongWithValue, name)
		case strings.HasPrefix(arg, "-"):
			// In a group such as -sSXPOST, the first option that takes a value takes the rest.
			for i := 1; i < len(arg); i++ {
				options = append(options, field{curlLongNames[arg[i]], arg[i+1:]})
				if strings.IndexByte(curlShortWithValue, arg[i]) >= 0 {
					needsValue = i+1 == len(arg)
					break
				}
			}
		default:
			options = append(options, field{"url", arg})
		}
	}
	if needsValue {
		return nil, errors.New("the curl command is cut short: its last option has no value")
	}
	return options, nil
}
