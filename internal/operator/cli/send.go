package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/printable"
	"example.com/hookgate/internal/platform/textfile"
	"example.com/hookgate/pkg/verify"
)

type sendFlags struct {
	delivery                              sender.Delivery
	sourcesFile, bodyFile, privateKeyFile string
	url, tokenURL, keyLabel               string
	headers                               []string
	curl, wait                            bool
}

func (p *program) sendCommand() *cobra.Command {
	var f sendFlags
	cmd := &cobra.Command{
		Use:   "send NAME",
		Short: "Sign a body as a source's sender would, and deliver it",
		Long: `Sign a body as a source's sender would, and deliver it. The event is real: your handler will run.
If the source has a reply, the command prints the reply's status, headers and body.`,
		Example: `  echo '{"image": 7}' | hookgate send jobs --local
  hookgate send orders --body order.json --curl
  hookgate send jobs --sources sources.json --url http://127.0.0.1:3000/hook --body job.json`,
		Args:              argCount(1, 1),
		ValidArgsFunction: p.completeSource,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.send(cmd.Context(), p.target, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.bodyFile, "body", "", "the `file` to send, byte for byte (default: standard input)")
	flags.StringVar(&f.url, "url", "", "where to send the request (default: the source's URL)")
	flags.StringVar(&f.tokenURL, "token-url", "", "where to fetch a dynamic token (default: derived from the URL)")
	flags.StringVar(&f.keyLabel, "key", "", "the `label` of the key to sign with (default: the first key)")
	flags.StringVar(&f.privateKeyFile, "private-key", "", "the private key's `file`, if the source has only a public key")
	flags.StringVar(&f.delivery.ID, "id", "",
		"the delivery id, unless the sender puts it in the body; reuse an id to simulate a retry (default: random)")
	flags.StringVar(&f.delivery.Method, "method", http.MethodPost, "the HTTP method")
	flags.StringVar(&f.delivery.ContentType, "content-type", "",
		"the body's content type (default: application/json, or application/octet-stream if it is not UTF-8)")
	flags.BoolVar(&f.curl, "curl", false, "print the request as a curl command instead of sending it")
	flags.StringArrayVarP(&f.headers, "header", "H", nil, "a header to add, such as 'X-GitHub-Event: push'")
	flags.BoolVar(&f.wait, "wait", false, "wait for the worker, and print the event's status")
	addSourcesFileFlag(cmd, &f.sourcesFile)
	cmd.MarkFlagsMutuallyExclusive("key", "private-key")
	cmd.MarkFlagsMutuallyExclusive("wait", "curl")
	cmd.MarkFlagsMutuallyExclusive("wait", "sources")
	return cmd
}

func (f *sendFlags) send(ctx context.Context, target stack.Target, name string) error {
	document, s, err := loadSources(ctx, target, f.sourcesFile)
	if err != nil {
		return err
	}
	signer, err := f.newSender(document, s, name)
	if err != nil {
		return err
	}
	source := signer.Source
	if err := f.readDelivery(ctx, source); err != nil {
		return err
	}
	request, err := signer.Request(ctx, f.delivery)
	if err != nil {
		return err
	}
	body, err := sender.BodyOf(request)
	if err != nil {
		return err
	}

	// Predict the event's id and type. If the request does not verify, the result is empty, and the
	// request is still sent so that the user sees the receiver's refusal.
	report := source.Verifier.Explain(verify.Request{Method: request.Method, URL: request.URL, Header: request.Header, Body: body})
	verified := *cmp.Or(report.Result, &verify.Result{})
	identity := source.Identify(verified)
	if source.Spec.ID != "" || source.Spec.Type != "" {
		printNote("%s", describeIdentity(source.Spec, identity))
	}
	if report.Result != nil && f.delivery.ID != "" && f.delivery.ID != identity.ID {
		printWarning("--id does not set this event's id. If the source reads the id from the body, put it there.")
	}
	verified.ID = identity.ID

	hasReply := source.Spec.Reply != nil
	switch {
	case f.curl:
		command, err := sender.Curl(request, body)
		if err == nil {
			fmt.Println(command)
		}
		return err
	case hasReply && f.wait:
		return deliverForReplyAndWait(ctx, s, source, request, verified.ID)
	case hasReply:
		return deliverForReply(request)
	case f.wait:
		return deliverAndWait(ctx, s, source, request, verified)
	}
	_, err = deliver(request)
	return err
}

// readDelivery fills in the delivery's headers, body and content type.
func (f *sendFlags) readDelivery(ctx context.Context, source *sources.Source) (err error) {
	if f.delivery.Header, err = sender.ParseHeaders(f.headers); err != nil {
		return fmt.Errorf("--header: %w", err)
	}
	if f.bodyFile == "" && isTerminal(os.Stdin) {
		return errors.New("there is no body: give --body, or pipe one in")
	}
	if f.delivery.Body, err = readFileOrStdin(ctx, cmp.Or(f.bodyFile, "-")); err != nil {
		return err
	}
	stamped, timeField := sender.AddTimestamp(source, f.delivery.Body)
	if timeField != "" {
		printNote("Added %s to the body, since that is where the sender signs the time.", timeField)
		f.delivery.Body = stamped
	}
	if !utf8.Valid(f.delivery.Body) { // A front end would corrupt a binary body that is labelled as text.
		f.delivery.ContentType = cmp.Or(f.delivery.ContentType, "application/octet-stream")
	}
	return nil
}

func (f *sendFlags) newSender(document *sources.Document, s *stack.Stack, name string) (sender.Sender, error) {
	spec, err := stack.SpecIn(document, name)
	if err != nil {
		return sender.Sender{}, err
	}
	// Published test keys are allowed here, because the receiver decides whether to accept them.
	source, err := sources.New(name, spec, sources.Options{AllowPublicKeys: true})
	if err != nil {
		return sender.Sender{}, err
	}

	signer := sender.Sender{Source: source, URL: cmp.Or(withoutFragment(f.url), s.URLOf(name, spec))}
	signer.TokenURL = cmp.Or(f.tokenURL, sender.TokenURLFor(f.url, name), s.TokenURL+name)
	if f.keyLabel != "" && !source.PublicKey {
		signer.Key = spec.Keys.Get(f.keyLabel)
	}
	if f.privateKeyFile != "" {
		data, err := os.ReadFile(f.privateKeyFile)
		if err != nil { // The path is not quoted, because it may be a pasted key.
			return signer, errors.New("--private-key names no file that can be read")
		}
		if data, err = textfile.Decode(data); err != nil {
			return signer, fmt.Errorf("--private-key: %w", err)
		}
		signer.Key = string(data)
	}
	switch {
	case !isHTTPURL(signer.URL):
		return signer, errors.New("give --url, as in --url http://127.0.0.1:8080/webhooks/" + name)
	case source.Token != nil && source.Token.Dynamic != nil && !isHTTPURL(signer.TokenURL):
		return signer, errors.New("give --token-url, as in --token-url http://127.0.0.1:8080/token/" + name)
	case f.keyLabel != "" && spec.Keys.Get(f.keyLabel) == "":
		return signer, fmt.Errorf("--key takes a label: %s", strings.Join(spec.Keys.Labels(), ", "))
	}
	return signer, nil
}

func isHTTPURL(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}

// deliver sends the request and prints the response. A status other than 2xx is an error.
func deliver(request *http.Request) (sender.Response, error) {
	response, err := sender.Do(request)
	if err != nil {
		return response, err
	}
	printLine("%s", response)
	explainUnknownSource(response)
	if !response.OK() {
		return response, errors.New(`the delivery was refused: "hookgate events refused" says what to check, and docs/guides/runbook.md explains each answer`)
	}
	return response, nil
}

// explainUnknownSource says why the receiver may not have a source that is in the document. Requests
// make an instance read the document early at most once in 10 seconds.
func explainUnknownSource(response sender.Response) {
	if response.Status == http.StatusNotFound && strings.Contains(response.Body, sources.ErrUnknown.Error()) {
		printNote("A new source can take up to 10 seconds to reach the receiver, so try again. If it is not new, check the URL.")
	}
}

// deliverForReply is like deliver for a source with a reply, and also prints the response's headers.
func deliverForReply(request *http.Request) error {
	response, header, err := sender.DoForReply(request)
	if err != nil {
		return err
	}
	printLine("%s", strings.TrimSpace(fmt.Sprint(response.Status, " ", http.StatusText(response.Status))))
	for _, name := range slices.Sorted(maps.Keys(header)) {
		for _, value := range header[name] {
			printLine("%s", printable.Line(name+": "+value))
		}
	}
	if response.Body != "" {
		printLine("\n%s", formatBody([]byte(response.Body), "--curl prints a command that gets the exact bytes"))
	}
	explainUnknownSource(response)
	if !response.OK() {
		return errors.New(`the sender got no 2xx, and hookgate will not retry: "hookgate events list --status failed" ` +
			`has what reached the worker, and "hookgate events refused" what hookgate answered itself`)
	}
	return nil
}
