// Package qstash reads QStash's keys and API tokens in the formats of its console, and calls its keys
// API. Start at [Parse] and [Account.Fetch].
package qstash

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"example.com/hookgate/internal/platform/envfile"
	"example.com/hookgate/internal/platform/textfile"
	"example.com/hookgate/pkg/verify"
)

// A Pair is an account's signing keys.
type Pair struct {
	Current string `json:"current"`
	Next    string `json:"next"`
}

// An Account is a QStash account in one region. Any field may be empty.
type Account struct {
	Region string // such as "us-east-1"; empty for names without a prefix
	Pair
	Token, URL string
}

// Label returns the label for this account's key in the given role, such as
// "current". Each region has labels of its own.
func (a Account) Label(role string) string {
	return strings.TrimPrefix(a.Region+"-"+role, "-")
}

// HasToken reports whether the account's keys API can be called.
func (a Account) HasToken() bool { return a.Token != "" }

// Keys returns the pair under its labels.
func (a Account) Keys() map[string]string {
	return map[string]string{a.Label(verify.Current): a.Current, a.Label("next"): a.Next}
}

// Variable returns the name of one of the account's environment variables, such as QSTASH_TOKEN.
func (a Account) Variable(suffix string) string {
	return strings.TrimPrefix(strings.ToUpper(strings.ReplaceAll(a.Region, "-", "_"))+"_QSTASH_"+suffix, "_")
}

var variablePattern = regexp.MustCompile(`^(?:([A-Z]{2}_[A-Z]+_\d+)_)?QSTASH_(TOKEN|URL|CURRENT_SIGNING_KEY|NEXT_SIGNING_KEY)$`)

// FromEnviron finds accounts among variables in the form of [os.Environ].
func FromEnviron(environ []string) ([]Account, error) {
	variables := map[string]string{}
	for _, entry := range environ {
		name, value, _ := strings.Cut(entry, "=")
		variables[name] = value
	}
	return fromVariables(variables)
}

// Parse finds accounts in .env lines, in a JSON object of the same variables, or in a response of the
// keys API. Its errors quote no value.
func Parse(data []byte) ([]Account, error) {
	text, err := textfile.ToUTF8(data) // a value that is not ASCII is refused below
	if err != nil {
		return nil, err
	}
	read := readLines
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		read = readJSON
	}
	variables, err := read(text)
	if err != nil {
		return nil, err
	}
	return fromVariables(variables)
}

func readJSON(text []byte) (map[string]string, error) {
	var object map[string]any
	if json.Unmarshal(text, &object) != nil {
		return nil, errors.New(`the text starts like JSON, but is not an object such as {"current": "sig_...", "next": "sig_..."}`)
	}
	for role, name := range map[string]string{"current": "QSTASH_CURRENT_SIGNING_KEY", "next": "QSTASH_NEXT_SIGNING_KEY"} {
		if key, ok := object[role]; ok {
			object[name] = key
		}
	}
	variables := map[string]string{}
	for name, value := range object {
		text, isString := value.(string)
		if !isString && value != nil && variablePattern.MatchString(name) {
			return nil, fmt.Errorf("%s is not a string", name)
		}
		variables[name] = text
	}
	return variables, nil
}

// readLines returns QStash's variables. It ignores the other lines, even if they are malformed, so
// that an application's whole .env file can be given.
func readLines(text []byte) (map[string]string, error) {
	variables := map[string]string{}
	lineOf := map[string]int{}
	var previous envfile.Entry
	for _, e := range envfile.Parse(text) {
		name, previousName := strings.ToUpper(e.Name), strings.ToUpper(previous.Name)
		isQStash := strings.Contains(name, "QSTASH_")
		switch {
		case name == "" && strings.Contains(e.Text, "QSTASH_"), isQStash && strings.Contains(name, " "):
			return nil, fmt.Errorf("line %d is not NAME=value: look for a missing = or quote", e.Line)
		case e.IsFragment() && variablePattern.MatchString(previousName) && !previous.Quoted:
			return nil, fmt.Errorf("line %d may be the rest of %s: join the two lines, or remove it", e.Line, previousName)
		case isQStash && !variablePattern.MatchString(name) && strings.HasSuffix(name, "_SIGNING_KEY"):
			return nil, fmt.Errorf("line %d: the name is not the console's, such as QSTASH_NEXT_SIGNING_KEY or US_EAST_1_QSTASH_NEXT_SIGNING_KEY", e.Line)
		case !variablePattern.MatchString(name): // not a variable that we use
		case !hasValidCharacters(e.Value):
			return nil, fmt.Errorf("line %d: %s %s", e.Line, name, invalidCharacters)
		case e.Err != nil:
			return nil, fmt.Errorf("line %d is not NAME=value: it %w", e.Line, e.Err)
		case variables[name] != "" && variables[name] != e.Value:
			return nil, fmt.Errorf("lines %d and %d give %s different values: remove one", lineOf[name], e.Line, name)
		default:
			variables[name] = e.Value
			lineOf[name] = e.Line
		}
		previous = e
	}
	return variables, nil
}

func fromVariables(variables map[string]string) ([]Account, error) {
	byRegion := map[string]Account{}
	for name, value := range variables {
		parts := variablePattern.FindStringSubmatch(name) // the region, and the suffix
		value = strings.TrimSpace(value)
		if parts == nil || value == "" {
			continue
		}
		if !hasValidCharacters(value) {
			return nil, fmt.Errorf("%s %s", name, invalidCharacters)
		}
		region := strings.ToLower(strings.ReplaceAll(parts[1], "_", "-"))
		a := byRegion[region]
		a.Region = region
		fields := map[string]*string{
			"TOKEN": &a.Token, "URL": &a.URL, "CURRENT_SIGNING_KEY": &a.Current, "NEXT_SIGNING_KEY": &a.Next,
		}
		*fields[parts[2]] = value
		byRegion[region] = a
	}
	compareRegions := func(a, b Account) int { return strings.Compare(a.Region, b.Region) }
	return slices.SortedFunc(maps.Values(byRegion), compareRegions), nil
}

const invalidCharacters = "holds a space, a quote, a $ or another character that QStash never uses: copy it from the console again"

func hasValidCharacters(value string) bool {
	return !strings.ContainsFunc(strings.TrimSpace(value), func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune("\"'`$;,#<>*\\", r)
	})
}

// EncodeTokens returns the accounts' tokens and URLs, as text that [Parse] reads.
func EncodeTokens(accounts []Account) []byte {
	variables := map[string]string{}
	for _, account := range accounts {
		variables[account.Variable("TOKEN")] = account.Token
		variables[account.Variable("URL")] = account.URL
	}
	text, _ := json.Marshal(variables) // strings always encode
	return text
}
