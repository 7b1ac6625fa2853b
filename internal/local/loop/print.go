package loop

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/state"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/pkg/verify"
)

// printWelcome prints the stack's URLs and a command to try. Without SOURCES, it also writes the
// generated keys to keysFile.
func (o Options) printWelcome(ctx context.Context, s *local.Stack, inspectorURL string) error {
	if o.Forward != "" {
		if err := printDestinations(ctx, s); err != nil {
			return err
		}
	}
	document, err := sources.Load(ctx, s.Sources)
	if err != nil {
		return err
	}
	if o.SourcesFile == "" {
		if err := os.WriteFile(keysFile, document.Encode(), 0o600); err != nil {
			return err
		}
	}

	fmt.Printf("\nThe inspector is at %s\n", inspectorURL)
	fmt.Printf("Serving on %s. Press Ctrl-C to stop.\n", s.URL)
	fmt.Print("Sources and events are saved for the next run. To discard them, use make run FRESH=1.\n\n")
	printSources(s, document)
	source, sender := exampleSource(ctx, s)
	if o.SourcesFile == "" && slices.Contains(document.Names(), source) {
		fmt.Printf("The keys are in %s. In another terminal, try:\n\n   %s\n\n", keysFile, sendCommand(source, sender))
	}
	return nil
}

// exampleSource returns a source whose events reach the app, and the sender that SIGN_AS names, if any.
func exampleSource(ctx context.Context, s *local.Stack) (string, verify.Sender) {
	d, err := apps.Find(ctx, s.OperatorView(), appName)
	if err == nil && d.Signing != nil {
		return d.Spec.Sources[0], d.Signing.Sender
	}
	return "jobs", verify.Sender{}
}

// sendCommand returns a command that sends an event with an id and a type, where the sender puts
// them. An id in a header is left out, because "hookgate send" generates it.
func sendCommand(source string, sender verify.Sender) string {
	fields := map[string]any{}
	command := "go run ./cmd/hookgate send " + source + " --local"
	if sender.Recipe != nil {
		setField(fields, sender.Recipe.ID, "evt_1")
	}
	if len(sender.Type) > 0 {
		setField(fields, sender.Type[0], "example")
		if name, ok := strings.CutPrefix(string(sender.Type[0]), "header:"); ok {
			command += " -H '" + name + ": example'"
		}
	}
	body := []byte(`{"image": 7}`)
	if len(fields) > 0 {
		body, _ = json.Marshal(fields) // maps and strings always encode
	}
	return fmt.Sprintf("echo '%s' | %s", body, command)
}

// setField stores value at the path of a selector such as json:event.id. It ignores other selectors.
func setField(object map[string]any, selector verify.Place, value string) {
	path, ok := strings.CutPrefix(string(selector), "json:")
	if !ok {
		return
	}
	names := strings.Split(path, ".")
	for _, name := range names[:len(names)-1] {
		if _, ok := object[name].(map[string]any); !ok {
			object[name] = map[string]any{}
		}
		object = object[name].(map[string]any)
	}
	object[names[len(names)-1]] = value
}

func printDestinations(ctx context.Context, s *local.Stack) error {
	document, err := apps.Load(ctx, s.OperatorView())
	if err != nil {
		return err
	}
	list := document.List()
	d := list.Named(appName)
	if d != nil {
		events := "every event"
		if d.Signing != nil {
			events = "the events of " + strings.Join(d.Spec.Sources, ", ") + ", signed as " + d.Spec.SignAs.Scheme + ","
		}
		key := d.Spec.Keys.Get(d.Spec.Keys.Labels()[0])
		fmt.Printf("\nForwarding %s to %s. Have the app verify with this key:\n\n   %s\n", events, d.Address(), key)
		fmt.Println("While FORWARD is set, the Go handler gets no events. An event with no destination fails.")
	}
	for _, d := range list {
		switch {
		case d.ConfigErr != nil:
			fmt.Println(printable.Line(d.ConfigErr.Error()))
		case d.Spec.Paused:
			fmt.Printf("%s is paused, so its events wait. "+
				"Resume it with: go run ./cmd/hookgate forward resume %[1]s --local\n", d.Name)
		case d.Name != appName:
			fmt.Printf("Also forwarding to %s, at %s.\n", d.Name, d.Address())
		}
	}
	return nil
}

func printSources(s *local.Stack, document *sources.Document) {
	for _, name := range document.Names() {
		source, err := document.Source(name, sources.Options{AllowPublicKeys: true})
		if err != nil {
			fmt.Println("  ", printable.Line(err.Error()))
			continue
		}
		fmt.Printf("   %-10s %s\n", source.Scheme.Name(), source.Spec.ConsoleURL(s.Outputs.WebhookURL+name))
		if source.Token != nil && source.Token.Dynamic != nil {
			fmt.Printf("   %-10s %s%s\n", "its tokens", s.Outputs.TokenURL, name)
		}
	}
	fmt.Println()
}

// warnIfNotForwarding tells a user who has left FORWARD out that it does not carry over from an
// earlier run, and what happens to the events that are still queued.
func (o Options) warnIfNotForwarding(saved []state.Entry, inbox string) {
	if o.Forward != "" {
		return
	}
	isQueue := func(e state.Entry) bool { return e.Kind == state.Queue }
	isDestinations := func(e state.Entry) bool { return e.Kind == state.Secret && e.Key == "destinations" }
	isInInbox := func(e state.Entry) bool { return e.Kind == state.Message && e.Container == inbox }
	if slices.ContainsFunc(saved, isQueue) {
		fmt.Println("FORWARD is not set, so new events go to the Go handler. " +
			"Events in the destinations' queues wait until you restart with FORWARD.")
	}
	if slices.ContainsFunc(saved, isDestinations) && slices.ContainsFunc(saved, isInInbox) {
		fmt.Println("FORWARD is not set, so the events left from the previous run go to the Go handler. " +
			"To send them to your app, restart with FORWARD and replay them.")
	}
}
