package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/capture"
	"example.com/hookgate/internal/operator/explain"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/pkg/verify"
)

type explainFlags struct {
	sourcesFile, source, at string
	entry                   int
}

func (p *program) explainCommand() *cobra.Command {
	var f explainFlags
	cmd := &cobra.Command{
		Use:   "explain FILE",
		Short: "Show why a captured request is refused",
		Long: `Show a captured request's claims, the result of each check, and the likely cause of a failure.

FILE contains a raw HTTP request, a cURL command, a HAR, ngrok's JSON, the text of
GitHub's delivery page, or a Lambda event, by itself or in a log. Use - for
standard input. A cURL command is only parsed, never run.
The exit status is 1 if the request would be refused.`,
		Example: `  hookgate explain event.json
  hookgate explain request.txt --at 2026-12-21T15:04:05Z --source jobs
  hookgate explain session.har --entry 3
  hookgate send jobs --body job.json --curl | hookgate explain -`,
		Args: argCount(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.explain(cmd.Context(), p.target, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.at, "at", "", "the `time` of arrival, as RFC 3339 or Unix seconds (default: from the file, or now)")
	flags.StringVar(&f.source, "source", "", "the source's `name` (default: from the request's path)")
	flags.IntVar(&f.entry, "entry", 0, "the request's `number`, from 1, if the file has several (default: detect the webhook)")
	addSourcesFileFlag(cmd, &f.sourcesFile)
	return cmd
}

func (f *explainFlags) explain(ctx context.Context, target stack.Target, file string) error {
	data, err := readFileOrStdin(ctx, file)
	if err != nil {
		return err
	}
	captured, err := capture.Read(data, f.entry)
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	arrival, err := parseArrivalTime(f.at, cmp.Or(captured.At, time.Now()))
	if err != nil {
		return err
	}
	name := cmp.Or(f.source, explain.SourceName(captured))
	if name == "" {
		return errors.New("the request's path names no source: give --source")
	}

	document, s, err := loadSources(ctx, target, f.sourcesFile)
	if err != nil {
		return err
	}
	spec, err := stack.SpecIn(document, name)
	if err != nil {
		return err
	}
	options := s.SourceOptions()
	options.Now = func() time.Time { return arrival }
	explanation, err := explain.Explain(captured, name, spec, s.PublicURL(), options)
	if err != nil {
		return err
	}
	printLine("Source %s (%s), at %s", name, spec.Scheme, arrival.UTC().Format(time.RFC3339))
	return printExplanation(spec, explanation)
}

// parseArrivalTime parses the value of --at, and returns fallback if the value is empty.
func parseArrivalTime(text string, fallback time.Time) (time.Time, error) {
	const maxSecondsDigits = 10 // A longer number is probably in milliseconds.
	if text == "" {
		return fallback, nil
	}
	seconds, err := strconv.ParseInt(text, 10, 64)
	if err == nil && len(text) <= maxSecondsDigits {
		return time.Unix(seconds, 0), nil
	}
	t, err := time.Parse(time.RFC3339, strings.Replace(text, " ", "T", 1))
	if err != nil {
		return t, errors.New("--at takes Unix seconds, or a time with its zone such as 2026-12-21T15:04:05Z")
	}
	return t, nil
}

// printExplanation prints each check, and returns an error if the request would be refused.
func printExplanation(spec sources.Spec, e explain.Explanation) error {
	for _, assumption := range e.Assumed {
		printLine("Assumed: %s", assumption)
	}

	var claims table
	for _, name := range slices.Sorted(maps.Keys(e.Claims)) {
		claims.add("  "+name, e.Claims[name])
	}
	if claims != nil {
		fmt.Print("\nClaims\n", claims)
	}

	checks := table{{"CHECK", "RESULT", "EXPECTED", "ACTUAL"}}
	for _, check := range e.Checks {
		checks.add(check.Name, cmp.Or(string(check.Failure), "ok"), check.Want, check.Got)
	}
	printLine("")
	if err := checks.print(); err != nil {
		return err
	}
	if e.Identity != nil {
		printLine("\n%s", describeIdentity(spec, *e.Identity))
	}
	for _, cause := range e.Causes {
		printLine("\n%s", printable.Line(cause))
	}
	if e.Verdict() != "" {
		return fmt.Errorf("this request is refused: %w", e.Verdict())
	}
	printLine("\nEvery check passes.")
	return nil
}

// describeIdentity returns one line about the event's id and one about its type.
func describeIdentity(spec sources.Spec, identity sources.Identity) string {
	id := describeValue("id", identity.ID, spec.ID, identity.IDFromSelector)
	if identity.IDFromSelector && spec.UniqueID {
		id += " It is taken as unique."
	}
	return id + "\n" + describeValue("type", identity.Type, spec.Type, identity.TypeFromSelector)
}

// describeValue says where an event's id or type came from. selector is the source's, and may be empty.
func describeValue(name, value string, selector verify.Place, isFromSelector bool) string {
	value = printable.Line(value)
	switch {
	case isFromSelector && value == "":
		return fmt.Sprintf("The event has no %s, since the one at %s is too long.", name, selector)
	case isFromSelector:
		return fmt.Sprintf("The event's %s is %s, from %s.", name, value, selector)
	case selector != "" && value != "":
		return fmt.Sprintf("The event's %s is the scheme's, %s, since there is no usable value at %s.", name, value, selector)
	case selector != "":
		return fmt.Sprintf("The request names no %s: there is no usable value at %s.", name, selector)
	case value != "":
		return fmt.Sprintf("The event's %s is %s.", name, value)
	}
	return fmt.Sprintf("The request names no %s.", name)
}
