package cli

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/platform/jq"
	"example.com/hookgate/internal/platform/textfile"
)

// expressionFlags are a destination's jq expressions.
type expressionFlags struct{ filter, transform string }

func (f *expressionFlags) addTo(flags *pflag.FlagSet) {
	flags.StringVar(&f.filter, "filter", "", "a jq `expression` that selects events, such as '.amount > 1000', or a .jq file")
	flags.StringVar(&f.transform, "transform", "", "a jq `expression` for the body, such as '{text: .title}', or a .jq file")
}

// read replaces each file name with the file's contents, and checks that both expressions compile.
func (f *expressionFlags) read() (err error) {
	if f.filter, err = readExpression("--filter", f.filter); err != nil {
		return err
	}
	if err := checkFilterMistakes(f.filter); err != nil {
		return err
	}
	f.transform, err = readExpression("--transform", f.transform)
	return err
}

func readExpression(flag, text string) (string, error) {
	text = strings.TrimSpace(text)
	if isJQFileName(text) {
		data, err := os.ReadFile(text)
		if err == nil {
			data, err = textfile.Decode(data)
		}
		if err != nil {
			return "", fmt.Errorf("%s: %w", flag, err)
		}
		text = strings.TrimSpace(strings.ReplaceAll(string(data), "\r\n", "\n"))
		if text == "" {
			return "", fmt.Errorf("%s: the file is empty", flag)
		}
	}
	_, err := destinations.Compile(flag, nilIfEmpty(text))
	if syntaxErr, ok := errors.AsType[*jq.SyntaxError](err); ok {
		return "", fmt.Errorf("%w\n%s", err, syntaxErr.Pointer())
	}
	return text, err
}

// checkFilterMistakes refuses two kinds of filter that compile, but would select every event.
func checkFilterMistakes(text string) error {
	filter, err := destinations.Compile("--filter", nilIfEmpty(text))
	switch {
	case err != nil, filter == nil:
		return err
	case filter.IsAssignment():
		return errors.New("--filter would take every event, since = assigns a value: compare with ==")
	case filter.IsStringLiteral():
		return errors.New("--filter would take every event, since it is only a text: remove the double quotes around it")
	}
	return nil
}

// isJQFileName is true for "chat.jq" and "./chat.jq", and false for an expression like ".tools.jq".
func isJQFileName(text string) bool {
	isField := strings.HasPrefix(text, ".") && !strings.ContainsAny(text, `/\`)
	return strings.HasSuffix(strings.ToLower(text), ".jq") && !isField && !strings.ContainsAny(text, "|$")
}
