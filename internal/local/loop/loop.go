// Package loop is the development loop behind "make run": a local stack that keeps its state across
// restarts, and reloads the handler and the sources when the user saves them. Start at [Run].
package loop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/local/tour"
	"example.com/hookgate/internal/operator/inspector"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/internal/platform/printable"
)

const (
	// forwardAttempts is enough to retry for over an hour while the user's app is not running.
	forwardAttempts = 1000
	// maxReceivers is how many senders can wait for a reply concurrently. Each needs two processes.
	maxReceivers = 50
)

// Options are the variables of "make run".
type Options struct {
	Port                            int
	SourcesFile, PublicURL, Forward string
	SignAs                          string
	Fresh                           bool
}

// Run starts the stack and the inspector, and serves until ctx ends.
func Run(ctx context.Context, o Options) error {
	// Validate first, so that FRESH=1 discards nothing when another option is wrong.
	if err := o.validate(); err != nil {
		return err
	}
	lock, err := lockStateDir()
	if err != nil {
		return err
	}
	defer lock.Close()
	saved, err := o.readState()
	if err != nil {
		return err
	}
	code := newWatcher(listGoFiles)
	sourcesFile := newWatcher(func() []string { return []string{o.SourcesFile} })
	fmt.Println("Building the functions...")
	if err := function.Build(ctx, binariesDir, local.FunctionPrefix+"receiver", local.FunctionPrefix+"token-issuer"); err != nil {
		return err
	}

	var logs local.LogBuffer
	options := o.stackOptions(binariesDir, &logs)
	options.NoWorker = true // until rebuildWorker has compiled it
	options.Explain = true
	options.StateFile = stateFile
	options.SavedState = saved
	s, err := local.Start(ctx, options)
	if err != nil {
		return o.withHint(err)
	}
	defer s.Close()
	if err := o.configure(ctx, s); err != nil {
		return fmt.Errorf("%w\nIf the saved state in %s is the cause, discard it with make run FRESH=1", err, stateFile)
	}
	o.warnIfNotForwarding(saved, destinations.QueueName(s.Outputs.QueueURL))
	compiled := rebuildWorker(ctx, s)
	isFirstDefaultRun := len(saved) == 0 && o.SourcesFile == "" && o.Forward == ""
	if compiled && isFirstDefaultRun {
		if err := tour.Run(ctx, s, &logs, os.Stdout); err != nil {
			fmt.Printf("\nThe tour did not go as expected: %v\n", err)
		}
	}

	ui, err := inspector.Start(0, inspector.Config{Stack: s.OperatorView(), Explanation: s.Explanation})
	if err != nil {
		return err
	}
	defer ui.Close()
	if err := s.Save(stack.LocalFile); err != nil {
		return err
	}
	defer os.Remove(stack.LocalFile)
	defer os.Remove(keysFile)
	if err := o.printWelcome(ctx, s, ui.Link); err != nil {
		return err
	}

	for pause.For(ctx, pollInterval) == nil {
		if sourcesFile.hasChanged() {
			o.reloadSources(ctx, s)
		}
		if code.hasChanged() {
			fmt.Println("Rebuilding the worker...")
			if rebuildWorker(ctx, s) {
				fmt.Println("The new worker takes the next event.")
			}
		}
	}
	return nil
}

// Demo runs the tour on a temporary stack, and returns an error if a step fails.
func Demo(ctx context.Context, o Options) error {
	if o.SourcesFile != "" || o.Forward != "" {
		return errors.New("-demo uses the example sources and the Go handler: leave out -sources and -forward")
	}
	dir, err := os.MkdirTemp("", "hookgate")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	fmt.Println("Building the functions...")
	if err := cmp.Or(o.validate(), function.Build(ctx, dir, local.AllFunctions)); err != nil {
		return err
	}
	var logs local.LogBuffer
	s, err := local.Start(ctx, o.stackOptions(dir, &logs))
	if err != nil {
		return o.withHint(err)
	}
	defer s.Close()
	if err := o.configure(ctx, s); err != nil {
		return err
	}
	if err := tour.Run(ctx, s, &logs, os.Stdout); err != nil {
		return err
	}
	fmt.Println("\nEvery step went as it should.")
	return nil
}

func (o Options) validate() error {
	u, err := url.Parse(o.PublicURL)
	isBaseURL := err == nil && u.Scheme != "" && u.Host != "" && !strings.Contains(u.Path, "/webhooks")
	if o.PublicURL != "" && !isBaseURL {
		return errors.New("the public URL must look like https://name.tunnel.example, without /webhooks")
	}
	_, err = destinations.New(appName, destinations.SpecForAllSources(o.Forward, destinations.NewKey()))
	if o.Forward != "" && err != nil {
		return errors.New("FORWARD must look like http://127.0.0.1:3000/hooks, and use https if the app is on another machine")
	}
	if err := destinations.CheckNewURL(o.Forward); err != nil {
		return fmt.Errorf("FORWARD: %w", err)
	}
	if err := o.validateSignAs(); err != nil {
		return err
	}
	if o.SourcesFile == "" {
		_, err := tour.QStashKeys(os.Environ())
		return err
	}
	_, err = readSources(o.SourcesFile)
	return err
}

func (o Options) stackOptions(binaries string, logs *local.LogBuffer) local.Options {
	options := local.Options{
		Binaries: binaries, Port: o.Port, PublicURL: o.PublicURL, Receivers: maxReceivers, WorkerEnv: os.Environ(),
	}
	options.Log = func(e local.LogEntry) {
		fmt.Println("  ", e)
		logs.Add(e)
	}
	options.OnCrash = func(ids []string, err error) {
		outcome := "The sender gets no reply."
		if len(ids) > 0 {
			outcome = "These events will be retried in about 30 seconds: " + strings.Join(ids, ", ")
		}
		fmt.Println("  ", printable.Line(fmt.Sprintf("%-12s crashed (%v). %s", "worker", err, outcome)))
	}
	if o.Forward != "" {
		options.Env = []string{"DELIVERY=http"}
		options.Attempts = forwardAttempts
	}
	return options
}
