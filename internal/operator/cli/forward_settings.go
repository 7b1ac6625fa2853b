package cli

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/companion"
	"example.com/hookgate/internal/operator/stack"
)

// destinationFlags are the flags of "forward add" and "forward set".
type destinationFlags struct {
	flags                   *pflag.FlagSet
	secrets                 secretInput
	given                   destinations.Spec // The values of the flags that map directly to a field.
	headers, removedHeaders []string
	expressions             expressionFlags
	signing                 signingFlags
	oauth2                  oauth2Flags
}

// flagAliases lets the field names of the destinations document be used as flags too.
var flagAliases = map[string]string{
	"sources": "source", "types": "type", "maxAttempts": "max-attempts", "signAs": "sign-as",
	"scopes": "scope", "tokenUrl": "token-url", "clientId": "client-id",
}

func (f *destinationFlags) addTo(cmd *cobra.Command) {
	f.flags = cmd.Flags()
	f.flags.StringVar(&f.given.URL, "url", "", "where the app receives webhooks: a URL, or a Lambda function's ARN")
	f.flags.StringSliceVar(&f.given.Sources, "source", nil, "the `names` of the sources to forward (default: all)")
	f.flags.StringSliceVar(&f.given.Types, "type", nil, "`patterns` of event types to forward, such as 'invoice.*' (default: all)")
	addRequestFlags(f.flags, &f.given)
	f.flags.StringArrayVar(&f.headers, "header", nil,
		"the `name` of a header to add; its value comes from --from, a pipe, "+headerVariable+" or a prompt")
	f.addNumberFlag(&f.given.Concurrency, "concurrency", "the maximum `number` of concurrent requests to the app, 2 to 1000")
	f.flags.StringVar(&f.given.Rate, "rate", "", "the maximum `rate` of requests to the app, such as 10/s or 120/m")
	f.addNumberFlag(&f.given.MaxAttempts, "max-attempts",
		"the `number` of attempts before an event becomes a dead letter, 5 to 200 (default: the stack's MaxAttempts)")
	f.expressions.addTo(f.flags)
	f.signing.addTo(cmd)
	f.oauth2.addTo(f.flags)
	f.secrets.addFromFlag(cmd, `"Name: value" lines for --header, or else the key for --sign-as, or else the client secret`)
	f.flags.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(cmp.Or(flagAliases[name], name))
	})
}

// addNumberFlag adds a flag that sets field to a whole number, or to nil if the value is empty.
func (f *destinationFlags) addNumberFlag(field **int, name, usage string) {
	f.flags.Func(name, usage, func(text string) (err error) {
		if *field, err = parseOptionalInt(strings.TrimSpace(text)); err != nil {
			return errors.New("give a whole number, or '' for the default")
		}
		return nil
	})
}

// addRequestFlags adds the flags that "listen" shares with the forward commands.
func addRequestFlags(flags *pflag.FlagSet, spec *destinations.Spec) {
	flags.StringVar(&spec.Timeout, "timeout", "", "how long to wait for the app's response, as a `duration` (default 15s)")
	flags.BoolVar(&spec.AppendPath, "append-path", false, "append the event's path and query to the URL")
}

// read validates the flags, and reads the expressions, the header values and the client secret.
func (f *destinationFlags) read(ctx context.Context) error {
	err := cmp.Or(destinations.CheckNewURL(f.given.URL), destinations.CheckNewURL(f.oauth2.given.TokenURL), f.expressions.read())
	if err != nil {
		return err
	}
	f.given.Types = splitAtCommas(f.given.Types)
	f.given.Sources = splitAtCommas(f.given.Sources)
	if f.given.Sources == nil {
		f.given.Sources = []string{destinations.All}
	}
	readsHeadersOrKey := f.headers != nil || f.signing.hasScheme()
	switch {
	case strings.ContainsAny(strings.Join(f.given.Types, ""), ` "'`): // The pattern would silently match no event.
		return errors.New("--type has a space or a quote in a pattern: put commas between several")
	case slices.ContainsFunc(f.headers, func(name string) bool { return !secretdoc.IsValidHeaderName(name) }):
		return errors.New("--header takes only a header's name. Its value is a secret, and those never go on the command line")
	case f.secrets.file != "" && !readsHeadersOrKey && !f.oauth2.needsSecret():
		return errors.New("--from holds the values of headers: name each with --header. For a key, give --sign-as, and for a client's secret, --client-id")
	}

	if f.headers != nil {
		if f.given.Headers, err = f.secrets.readHeaders(ctx, f.headers); err != nil {
			return err
		}
		for _, name := range f.given.Headers.Labels() {
			printNote("The value of %s has the fingerprint %s.", name, f.given.Headers.Fingerprints()[name])
		}
	}
	if f.oauth2.needsSecret() {
		in := secretInput{file: f.secrets.file, skipFileAndStdin: readsHeadersOrKey}
		f.oauth2.given.ClientSecret, err = in.readClientSecret(ctx)
	}
	return err
}

// splitAtCommas splits each value at commas, and trims the parts. It returns nil if there are none.
func splitAtCommas(values []string) (parts []string) {
	for part := range strings.SplitSeq(strings.Join(values, ","), ",") {
		if part != "" {
			parts = append(parts, strings.TrimSpace(part))
		}
	}
	return parts
}

// warnAboutUnknownSources points out names that may be mistyped. A user who has no permission to
// read the sources gets no warning.
func (f *destinationFlags) warnAboutUnknownSources(ctx context.Context, s *stack.Stack) {
	document, err := sources.Load(ctx, s.Sources)
	for _, name := range f.given.Sources {
		if err == nil && name != destinations.All && !slices.Contains(document.Names(), name) {
			printWarning("there is no source %s yet.", name)
		}
	}
}

// setIfGiven sets the field to value if the named flag is on the command line.
func setIfGiven[T any](flags *pflag.FlagSet, name string, field *T, value T) {
	if flags.Changed(name) {
		*field = value
	}
}

// apply copies the flags that were given into spec, except for the signing flags.
func (f *destinationFlags) apply(spec *destinations.Spec) {
	setIfGiven(f.flags, "url", &spec.URL, f.given.URL)
	setIfGiven(f.flags, "source", &spec.Sources, f.given.Sources)
	setIfGiven(f.flags, "type", &spec.Types, f.given.Types)
	setIfGiven(f.flags, "timeout", &spec.Timeout, f.given.Timeout)
	setIfGiven(f.flags, "append-path", &spec.AppendPath, f.given.AppendPath)
	setIfGiven(f.flags, "filter", &spec.Filter, nilIfEmpty(f.expressions.filter))
	setIfGiven(f.flags, "transform", &spec.Transform, nilIfEmpty(f.expressions.transform))
	f.applyLimits(spec)
	f.oauth2.apply(spec)

	headers := secretdoc.Keys{}
	for name, value := range spec.Headers {
		if !containsHeader(f.headers, name) && !containsHeader(f.removedHeaders, name) {
			headers[name] = value
		}
	}
	maps.Copy(headers, f.given.Headers)
	spec.Headers = headers
}

// applyLimits copies the rate, concurrency and attempt limits into spec. A rate implies a default
// concurrency. If the stored concurrency is the old rate's default, it follows the new rate.
func (f *destinationFlags) applyLimits(spec *destinations.Spec) {
	hasDefaultConcurrency := spec.Concurrency != nil && *spec.Concurrency == companion.ConcurrencyFor(spec.Rate)
	if hasDefaultConcurrency && f.flags.Changed("rate") {
		spec.Concurrency = nil
	}
	setIfGiven(f.flags, "rate", &spec.Rate, strings.TrimSpace(f.given.Rate))
	setIfGiven(f.flags, "concurrency", &spec.Concurrency, f.given.Concurrency)
	setIfGiven(f.flags, "max-attempts", &spec.MaxAttempts, f.given.MaxAttempts)
	defaultConcurrency := companion.ConcurrencyFor(spec.Rate)
	if spec.Concurrency == nil && defaultConcurrency > 0 {
		spec.Concurrency = &defaultConcurrency
	}
}

func containsHeader(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}
