package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/hookgate/internal/operator/search"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/pkg/event"
)

var errEmptyDestination = errors.New("--destination is empty: leave it out to match every destination")

// filterFlags select events from the history.
type filterFlags struct {
	search.Form
	flags *pflag.FlagSet
}

func (f *filterFlags) addTo(cmd *cobra.Command) {
	f.flags = cmd.Flags()
	f.flags.StringSliceVar(&f.Sources, "source", nil, "only events from the sources with these `names`")
	f.flags.StringVar(&f.Type, "type", "", "only events whose type matches this `pattern`, such as 'invoice.*'")
	f.flags.StringVar(&f.Status, "status", "", "only events that are handled, waiting, retrying, failed, dead or filtered")
	f.flags.StringVar(&f.Since, "since", "",
		"only events received since this `time`: 2h, 3d, yesterday, 2026-12-21 or 2026-12-21T15:04")
	f.flags.StringVar(&f.Until, "until", "", "only events received up to this `time`; a date includes the whole day")
	f.flags.StringVar(&f.Text, "search", "", "only events with this `text` in the id or the body, ignoring case")
}

// newSearch returns the search that the flags describe. An empty flag is an error, because it
// usually comes from an unset shell variable, and would match every event.
func (f *filterFlags) newSearch(s *stack.Stack) (search.Search, error) {
	values := map[string]string{
		"source": strings.Join(f.Sources, ""), "type": f.Type, "status": f.Status,
		"since": f.Since, "until": f.Until, "search": f.Text,
	}
	for name, value := range values {
		if f.flags.Changed(name) && strings.TrimSpace(value) == "" {
			return search.Search{}, fmt.Errorf("--%s is empty: leave it out to match every event", name)
		}
	}
	return newSearch(s, f.Form)
}

// newSearch returns a search of the stack's history that prints its progress and warnings.
func newSearch(s *stack.Stack, form search.Form) (search.Search, error) {
	filter, err := parseFilter(form)
	if err != nil {
		return search.Search{}, err
	}
	historyTable, err := s.History()
	if err != nil {
		return search.Search{}, err
	}
	warn := func(err error) { printWarning("%v.", err) }
	if err := s.CheckRecording(); err != nil {
		warn(err)
	}
	return search.Search{Filter: filter, History: historyTable, Open: s.OpenEvent, Progress: newProgressPrinter(), Warn: warn}, nil
}

func parseFilter(form search.Form) (search.Filter, error) {
	filter, err := form.Filter()
	if err != nil { // The error starts with the field's name, which is also the flag's name.
		return filter, fmt.Errorf("--%w", err)
	}
	return filter, nil
}

func addRefFlag(cmd *cobra.Command, ref *string) {
	cmd.Flags().StringVar(ref, "ref", "", "if several events share the id, choose one by the start of its `ref`")
}

// findRecord returns the record of the event with this id. If several events share the id and ref
// does not select one, the error lists them.
func findRecord(ctx context.Context, query search.Search, id, ref string) (*history.Record, error) {
	records, err := query.ByID(ctx, id, ref)
	switch {
	case err != nil:
		return nil, err
	case len(records) == 0:
		return nil, fmt.Errorf("the history has no such event %s. It may be in the queue, refused or expired:\n"+
			`try "hookgate events list --search TEXT" and "hookgate events refused"`, id)
	case len(records) == 1:
		return records[0], nil
	}
	rows := table{{"REF", "RECEIVED", "SOURCE", "TYPE", "STATUS", "PATH"}}
	for _, r := range records {
		rows.add(r.Ref, formatTime(r.ReceivedAt), r.Source, orDash(r.Type), string(r.Status), orDash(pathAndQuery(r.Envelope)))
	}
	choices := strings.TrimSpace(rows.String())
	return nil, fmt.Errorf("%d events have the id %s: choose one with --ref\n%s", len(records), id, choices)
}

func pathAndQuery(e event.Envelope) string {
	return strings.TrimSuffix(cmp.Or(e.RawPath, e.Path)+"?"+e.Query, "?")
}
