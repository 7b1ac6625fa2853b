package loop

import (
	"context"
	"fmt"
	"os"
	"slices"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/tour"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/internal/store/secret"
)

// appName is the name of the destination that FORWARD sets.
const appName = "app"

// configure updates the stored sources and destinations to match the options.
func (o Options) configure(ctx context.Context, s *local.Stack) error {
	err := o.configureSources(ctx, s)
	if err != nil || o.Forward == "" {
		return err
	}
	return o.configureApp(ctx, s)
}

func (o Options) configureSources(ctx context.Context, s *local.Stack) error {
	if o.SourcesFile != "" {
		return applySources(ctx, s, o.SourcesFile)
	}
	keys, err := tour.QStashKeys(os.Environ())
	if err != nil {
		return err
	}
	return tour.AddSources(ctx, s.Sources, keys)
}

// configureApp sets the URL of the destination "app" to FORWARD, and changes no other destination.
// The destination keeps its limits and stays paused if it was. It keeps its keys unless SIGN_AS has
// changed. It gets a queue under the same conditions as with the CLI.
func (o Options) configureApp(ctx context.Context, s *local.Stack) error {
	plan, err := o.planSigning(ctx, s)
	if err != nil {
		return err
	}
	document, err := apps.Load(ctx, s.OperatorView())
	if err != nil {
		return err
	}
	before, _ := document.Spec(appName) // empty if the destination does not exist
	if err := plan.EnsureKey(before); err != nil {
		return err
	}
	report := func(format string, args ...any) { fmt.Println(printable.Lines(fmt.Sprintf(format, args...))) }
	for _, warning := range plan.Warnings() {
		report("Warning: %s.", warning)
	}
	update := func(spec *destinations.Spec) {
		spec.URL = o.Forward
		spec.Types = nil
		plan.Apply(spec)
	}
	if slices.Contains(document.Names(), appName) {
		return apps.Change(ctx, s.OperatorView(), appName, update, report)
	}
	var spec destinations.Spec
	update(&spec)
	return apps.Add(ctx, s.OperatorView(), appName, spec, nil, report)
}

func readSources(path string) (*sources.Document, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	document, err := sources.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return document, nil
}

// applySources stores the sources of the file at path, and removes those that were in the file
// last time and no longer are. Sources that were added with the CLI are kept.
func applySources(ctx context.Context, s *local.Stack, path string) error {
	file, err := readSources(path)
	if err != nil {
		return err
	}
	lastApplied := secret.New(s.AWS.Config(), "sources-file") // has the file as it was last time
	earlier, err := sources.Load(ctx, lastApplied)
	if err != nil {
		return err
	}
	err = sources.Edit(ctx, s.Sources, func(document *sources.Document) error {
		for _, name := range earlier.Names() {
			document.Remove(name)
			if !slices.Contains(file.Names(), name) {
				fmt.Println(printable.Line(fmt.Sprintf("Removed the source %s, which is no longer in %s.", name, path)))
			}
		}
		document.Merge(file.Document)
		return nil
	})
	if err != nil {
		return err
	}
	return lastApplied.Replace(ctx, file.Encode())
}

func (o Options) reloadSources(ctx context.Context, s *local.Stack) {
	if err := applySources(ctx, s, o.SourcesFile); err != nil {
		fmt.Printf("%s\nThe previous sources stay in use.\n", printable.Line(err.Error()))
		return
	}
	fmt.Printf("Reloaded %s.\n\n", o.SourcesFile)
	if document, err := sources.Load(ctx, s.Sources); err == nil {
		printSources(s, document)
	}
}
