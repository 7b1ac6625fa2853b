package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/dispatch/forward"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/listen"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/internal/platform/textfile"
	"example.com/hookgate/pkg/verify"
)

type listenFlags struct {
	spec     destinations.Spec // The app, as a destination that is never stored.
	filter   filterFlags
	signing  signingFlags
	key      secretInput
	headers  []string
	caCert   string
	insecure bool
}

func (p *program) listenCommand() *cobra.Command {
	var f listenFlags
	cmd := &cobra.Command{
		Use:   "listen --to URL",
		Short: "Post new events to an app on this machine, for development",
		Long: `Post new events to an app on this machine, signed in the same way as forwarded events.

The command reads the history, so it needs no tunnel and changes nothing in the stack.
With --since, it starts with earlier events. It generates a signing key and prints it,
unless you give a key with --from or HOOKGATE_KEY. With --sign-as, it posts only the
events of sources that use that scheme, unless --source names other sources.`,
		Example: "  hookgate listen --to http://localhost:3000/hooks --source payments",
		Args:    argCount(0, 0),
	}
	flags := cmd.Flags()
	flags.StringVar(&f.spec.URL, "to", "", "the `URL` at which the app receives webhooks")
	addRequestFlags(flags, &f.spec)
	flags.StringArrayVarP(&f.headers, "header", "H", nil, "a `header` to add, as 'Name: value'; "+
		"for a secret, give only the name, and the value comes from a pipe, "+headerVariable+" or a prompt")
	flags.StringVar(&f.caCert, "ca-cert", "", "trust the certificates in this PEM `file`, such as a self-signed certificate")
	flags.BoolVar(&f.insecure, "insecure", false, "do not check the app's certificate")
	cmd.MarkFlagsMutuallyExclusive("ca-cert", "insecure")
	f.key.addFromFlag(cmd, "the app's key")
	f.signing.addTo(cmd)
	f.filter.addTo(cmd)
	return p.withStack(cmd, f.listen)
}

func (f *listenFlags) listen(ctx context.Context, s *stack.Stack, _ []string) (err error) {
	if err := s.CheckRecording(); err != nil {
		return err
	}
	if err := destinations.CheckNewURL(f.spec.URL); err != nil {
		return fmt.Errorf("--to: %w", err)
	}
	if f.spec.Headers, err = f.readHeaders(ctx); err != nil {
		return err
	}
	plan, err := f.planSigning(ctx, s)
	if err != nil {
		return err
	}
	plan.Apply(&f.spec)

	listener := listen.Listener{Posted: printPost}
	if listener.To, err = destinations.New("listen", f.spec); err != nil {
		return fmt.Errorf("check --to, as in --to http://localhost:3000/hooks, and the other flags: %w", err)
	}
	if listener.Client, err = f.newClient(); err != nil {
		return err
	}
	if listener.Search, err = f.filter.newSearch(s); err != nil {
		return err
	}
	if plan.SignAs != nil {
		listener.Search.Sources = plan.Sources
	}
	listener.Ready = func() {
		if !f.hasUsersKey() {
			printLine("Have the app verify with this key:\n\n  %s\n", plan.Key)
		}
		printLine("Listening to %s, and posting to %s. Ctrl-C stops.", s.Name, listener.To.Address())
	}
	return ignoreInterrupt(listener.Run(ctx))
}

func (f *listenFlags) hasUsersKey() bool { return f.key.file != "" || os.Getenv(keyVariable) != "" }

// planSigning returns the signing settings, with the user's key or a generated key.
func (f *listenFlags) planSigning(ctx context.Context, s *stack.Stack) (*apps.SigningPlan, error) {
	filter, err := parseFilter(f.filter.Form)
	if err != nil {
		return nil, err
	}
	plan, err := f.signing.plan(ctx, s, filter.Sources)
	if err != nil {
		return nil, err
	}
	if !f.signing.hasScheme() {
		plan = &apps.SigningPlan{Sources: []string{destinations.All}}
	}
	printWarnings(plan.Warnings())
	if !f.hasUsersKey() {
		return plan, plan.EnsureKey(destinations.Spec{})
	}
	plan.Key, err = readAppKey(ctx, f.key, cmp.Or(plan.SignAs, &destinations.SignAs{Scheme: verify.Standard{}.Name()}))
	return plan, err
}

// readHeaders returns the headers to add. A --header without a value is read as a secret.
func (f *listenFlags) readHeaders(ctx context.Context) (secretdoc.Keys, error) {
	headers := secretdoc.Keys{}
	var names, secretNames []string
	for _, header := range f.headers {
		name, value, hasValue := strings.Cut(header, ":")
		name = strings.TrimSpace(name)
		switch {
		case !secretdoc.IsValidHeaderName(name):
			return nil, errors.New("--header takes 'Name: value', or only a name")
		case containsHeader(names, name):
			return nil, fmt.Errorf("--header %s is given twice", name)
		case hasValue:
			headers[name] = strings.TrimSpace(value)
		default:
			secretNames = append(secretNames, name)
		}
		names = append(names, name)
	}
	switch {
	case secretNames == nil:
		return headers, nil
	case f.key.file == "-":
		return nil, errors.New("standard input cannot hold both the key and a header: give the key in HOOKGATE_KEY or a file")
	case !isStdinPiped() && !isTerminal(os.Stdin) && os.Getenv(headerVariable) == "":
		return nil, errors.New("no value was given for the header: use 'Name: value', standard input or " + headerVariable)
	}
	secretHeaders, err := secretInput{}.readHeaders(ctx, secretNames)
	maps.Copy(headers, secretHeaders)
	return headers, err
}

func (f *listenFlags) newClient() (*forward.Client, error) {
	config := &tls.Config{InsecureSkipVerify: f.insecure} //nolint:gosec // The user asked for --insecure.
	if f.caCert == "" {
		return forward.NewClientWithTLS(config), nil
	}
	data, err := os.ReadFile(f.caCert)
	if err == nil {
		data, err = textfile.ToUTF8(data)
	}
	if err != nil {
		return nil, fmt.Errorf("--ca-cert: %w", err)
	}
	config.RootCAs = x509.NewCertPool()
	if !config.RootCAs.AppendCertsFromPEM(data) {
		return nil, fmt.Errorf("--ca-cert: %s has no certificate in PEM, which starts with -----BEGIN CERTIFICATE-----", f.caCert)
	}
	return forward.NewClientWithTLS(config), nil
}

func printPost(post listen.Post) {
	status := "failed"
	if post.Response.Status != 0 {
		status = fmt.Sprint(post.Response.Status, " ", post.Duration.Round(time.Millisecond))
	}
	line := formatEventLine(post.Summary, status)
	if post.Err != nil {
		line += "  (" + printable.Line(withCertificateAdvice(post.Err).Error()) + ")"
	}
	fmt.Println(line)
}

// withCertificateAdvice adds the flags that fix a [forward.ErrUntrusted], whose own advice is meant
// for the worker. Other errors are returned unchanged.
func withCertificateAdvice(err error) error {
	if !errors.Is(err, forward.ErrUntrusted) {
		return err
	}
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return fmt.Errorf("%w: if it is self-signed, give --ca-cert FILE, or --insecure to skip the check", forward.ErrUntrusted)
	}
	return fmt.Errorf("%w: --insecure skips the check", err)
}
