package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/pkg/verify"
)

// A setting is a flag of "source add" and "source set". An empty value restores the default.
type setting struct {
	flag   string
	target any // A pointer to the field that gets the value, or a function that applies the value.
	usage  string
}

// sourceSettings returns the settings of spec, in the order in which they are applied. The order
// matters: for example, --answer-type modifies the answer that --answer sets.
func sourceSettings(spec *sources.Spec) []setting {
	token := cmp.Or(spec.Token, &sources.TokenSpec{})
	return []setting{
		{"url", setURL, "the source's public `URL`, if a CDN or a base path changes it"},
		{"leeway", &spec.Leeway, "the clock difference to allow, as a `duration` (default 30s)"},
		{"max-age", &spec.MaxAge, "how old a signed timestamp may be, as a `duration` (default 5m)"},
		{"max-body", &spec.MaxBody, "the largest body to accept, in `bytes`"},
		{"success-status", &spec.SuccessStatus, "the 2xx `status` to respond with (default 200)"},
		{"answer", setAnswerBody, "a fixed response `body` of up to 4 KiB (default: the event's id, or what the sender needs)"},
		{"answer-type", setAnswerType, "the content `type` of --answer (default: detect JSON, XML or plain text)"},
		{"reply", setReply, "return your app's response to the sender, which must do any retries; --reply=false queues again"},
		{"reply-from", setReplyDestination, "the `destination` that replies; implies --reply (default: functions/worker/reply.go)"},
		{"reply-timeout", setReplyTimeout, "how long to wait for the reply, as a `duration` of up to 28s (default 25s)"},
		{"id", setIDSelector, "the `selector` of the event's id: json:PATH, form:NAME or header:NAME (default: the scheme's)"},
		{"unique-id", &spec.UniqueID, "treat events with the same --id as duplicates even if their bodies differ; " +
			"a new --id or --unique-id=false turns this off"},
		{"type", setTypeSelector, "the `selector` of the event's type, written like --id (default: the scheme's)"},
		{"recipe", &spec.Recipe, "with --scheme custom: the `file` that describes how the sender signs"},
		{"sync", &spec.Sync, "QStash: let the key-sync function keep the keys current"},
		{"issuer", &spec.Issuer, "the token's `issuer`; for Sensedia, your customer name"},
		{"subscriber", &spec.Subscriber, "Sensedia: the subscriber `id`"},
		{"header", &spec.Header, "Sensedia: the signature header's `name`"},
		{"accounts", &spec.Accounts, "if a vendor signs for all customers with one key: your `ids`, such as topic ARNs, separated by commas"},
		{"sandbox", &spec.Sandbox, "trust the vendor's sandbox instead of its production environment"},
		{"jwks-url", &spec.JWKSURL, "the `URL` of the issuer's public keys"},
		{"audience", &spec.Audience, "the `audience` that a bearer token must name"},
		{"token-in", &token.In, "the token's `location`: header or query (default: header, if the sender can set headers)"},
		{"token-name", &token.Name, "the `name` of the token's header or query parameter (default security-token)"},
		{"token-ttl", &token.TTL, "how long a dynamic token is valid, as a `duration` (default 1h)"},
		{"token-expires-in-as", &token.ExpiresInAs, "the JSON type of expires_in: `string` (the default) or number"},
		{"token-single-use", &token.SingleUse, "accept each token request only once; --token-single-use=false turns this off"},
	}
}

func addSettingFlags(flags *pflag.FlagSet) {
	for _, setting := range sourceSettings(&sources.Spec{}) {
		switch setting.target.(type) {
		case *bool, **bool, func(*sources.Spec, bool):
			flags.Bool(setting.flag, false, setting.usage)
		case *[]string:
			flags.StringArray(setting.flag, nil, setting.usage)
		default:
			flags.String(setting.flag, "", setting.usage)
		}
	}
}

// applySettings copies the flags that were given into spec.
func applySettings(flags *pflag.FlagSet, spec *sources.Spec) error {
	for _, setting := range sourceSettings(spec) {
		if !flags.Changed(setting.flag) {
			continue
		}
		if spec.Token == nil && strings.HasPrefix(setting.flag, "token-") {
			return fmt.Errorf("--%s: the source has no token: give it one with --token", setting.flag)
		}
		if err := setting.apply(spec, flagText(flags, setting.flag)); err != nil {
			return fmt.Errorf("--%s: %w", setting.flag, err)
		}
	}
	isReplyTurnedOff := flags.Changed("reply") && flagText(flags, "reply") == "false"
	switch {
	case isReplyTurnedOff && spec.Reply != nil:
		return errors.New("--reply=false and --reply-from contradict each other: give one")
	case spec.Reply == nil && flagText(flags, "reply-timeout") != "":
		return errors.New("--reply-timeout is for a source with a reply: add --reply, or --reply-from DESTINATION")
	}
	return nil
}

// flagText returns a flag's value as text. The values of a repeated flag are joined by commas.
func flagText(flags *pflag.FlagSet, name string) string {
	value := flags.Lookup(name).Value
	if list, ok := value.(pflag.SliceValue); ok {
		return strings.Join(list.GetSlice(), ",")
	}
	return value.String()
}

func (s setting) apply(spec *sources.Spec, value string) (err error) {
	switch target := s.target.(type) {
	case func(*sources.Spec, string):
		target(spec, value)
	case func(*sources.Spec, bool):
		target(spec, value == "true")
	case *string:
		*target = value
	case **string:
		*target = nilIfEmpty(value)
	case *bool:
		*target = value == "true"
	case **bool:
		*target = new(value == "true")
	case *[]string:
		*target = splitList(value)
	case **int:
		*target, err = parseOptionalInt(value)
	case **sources.Recipe:
		*target, err = readRecipe(value)
	default:
		err = fmt.Errorf("a setting cannot have the type %T", target)
	}
	return err
}

// setURL accepts a URL that was pasted from the sender's console, where it may have a fragment.
func setURL(spec *sources.Spec, address string) { spec.URL = withoutFragment(address) }

// withoutFragment removes the part of a URL from "#" on, which is never sent or signed.
func withoutFragment(address string) string {
	address, _, _ = strings.Cut(address, "#")
	return address
}

func setAnswerBody(spec *sources.Spec, body string) {
	spec.Answer = nil
	if body != "" {
		spec.Answer = &sources.Answer{ContentType: guessContentType(body), Body: body}
	}
}

// setAnswerType keeps the body of the source's answer or, without one, of the sender's default.
func setAnswerType(spec *sources.Spec, contentType string) {
	if spec.Answer == nil && contentType == "" {
		return
	}
	body := cmp.Or((*verify.Answer)(spec.Answer), spec.Sender().Answer, &verify.Answer{}).Body
	spec.Answer = &sources.Answer{ContentType: cmp.Or(contentType, guessContentType(body)), Body: body}
}

func guessContentType(body string) string {
	body = strings.TrimSpace(body)
	switch {
	case strings.HasPrefix(body, "{") && json.Valid([]byte(body)):
		return "application/json"
	case strings.HasPrefix(body, "<"):
		return "text/xml"
	}
	return "text/plain; charset=utf-8"
}

// setReply turns the reply on or off. A reply that is already on keeps its settings.
func setReply(spec *sources.Spec, enabled bool) {
	if enabled {
		spec.Reply = cmp.Or(spec.Reply, &sources.ReplySpec{})
	} else {
		spec.Reply = nil
	}
}

// setReplyDestination also turns the reply on, unless the name is empty.
func setReplyDestination(spec *sources.Spec, name string) {
	name = strings.TrimSpace(name)
	if spec.Reply != nil {
		spec.Reply.Destination = name
	} else if name != "" {
		spec.Reply = &sources.ReplySpec{Destination: name}
	}
}

func setReplyTimeout(spec *sources.Spec, timeout string) {
	if spec.Reply != nil {
		spec.Reply.Timeout = strings.TrimSpace(timeout)
	}
}

// setIDSelector clears UniqueID if the selector changes, because the new ids may not be unique.
func setIDSelector(spec *sources.Spec, value string) {
	selector := verify.Place(strings.TrimSpace(value))
	if selector != spec.ID {
		spec.UniqueID = false
	}
	spec.ID = selector
}

func setTypeSelector(spec *sources.Spec, value string) {
	spec.Type = verify.Place(strings.TrimSpace(value))
}

// splitList splits text at commas and line breaks, trims the entries, and drops empty entries.
func splitList(text string) (entries []string) {
	for entry := range strings.SplitSeq(strings.ReplaceAll(text, "\n", ","), ",") {
		entry = strings.TrimSpace(entry)
		if entry != "" {
			entries = append(entries, entry)
		}
	}
	return entries
}

func readRecipe(path string) (*sources.Recipe, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return sources.ParseRecipe(data)
}

func nilIfEmpty(value string) *string {
	if value == "" {
		return nil
	}
	return &value
}

// parseOptionalInt returns nil for an empty value.
func parseOptionalInt(value string) (*int, error) {
	if value == "" {
		return nil, nil
	}
	number, err := strconv.Atoi(value)
	if err != nil {
		return nil, fmt.Errorf("%q is not a valid int", value)
	}
	return &number, nil
}
