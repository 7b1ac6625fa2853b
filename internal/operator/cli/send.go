package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/platform/textfile"
)

type sendCommand struct {
	from                                     sourceFlag
	delivery                                 sender.Delivery
	body, url, tokenURL, keyName, privateKey string
	headers                                  []string
	curl, wait                               bool
}

func (a *app) send() *cobra.Command {
	var s sendCommand
	cmd := &cobra.Command{
		Use:   "send NAME",
		Short: "Play a source's sender: sign a body and deliver it",
		Long: "Play a source's sender: sign a body and deliver it. The event is real, and your handler will run on it.\n" +
			"For a source with a reply, it prints the reply's status, headers and body.",
		Example: `  echo '{"image": 7}' | hookgate send jobs --local
  hookgate send orders --body order.json --curl
  hookgate send jobs --sources sources.json --url http://127.0.0.1:3000/hook --body job.json`,
		Args:              args(1, 1),
		ValidArgsFunction: a.completeSource,
		RunE:              func(cmd *cobra.Command, args []string) error { return s.run(cmd.Context(), a.target, args[0]) },
	}
	f := cmd.Flags()
	f.StringVar(&s.body, "body", "", "the `file` to send, byte for byte (default: standard input)")
	f.StringVar(&s.url, "url", "", "where to send it (default: the source's URL)")
	f.StringVar(&s.tokenURL, "token-url", "", "where to fetch a dynamic token (default: beside the URL)")
	f.StringVar(&s.keyName, "key", "", "the `label` of the key to sign with (default: the first)")
	f.StringVar(&s.privateKey, "private-key", "", "the `file` with the key to sign with, if the source has only the public one")
	f.StringVar(&s.delivery.ID, "id", "", "the delivery id, unless the sender keeps it in the body; repeat one to play a retry (default: random)")
	f.StringVar(&s.delivery.Method, "method", http.MethodPost, "the HTTP method")
	f.StringVar(&s.delivery.ContentType, "content-type", "", "the body's type (default: application/json, or application/octet-stream if it is not UTF-8)")
	f.BoolVar(&s.curl, "curl", false, "print the request as a curl command, and do not deliver it")
	f.StringArrayVarP(&s.headers, "header", "H", nil, "a header to add, as 'Name: value', such as 'X-GitHub-Event: push'")
	f.BoolVar(&s.wait, "wait", false, "wait for the worker, and report what became of the event")
	s.from.add(cmd)
	cmd.MarkFlagsMutuallyExclusive("key", "private-key")
	cmd.MarkFlagsMutuallyExclusive("wait", "curl")
	cmd.MarkFlagsMutuallyExclusive("wait", "sources")
	return cmd
}

func (s *sendCommand) run(ctx context.Context, t stack.Target, name string) error {
	document, c, err := s.from.load(ctx, t)
	if err != nil {
		return err
	}
	from, err := s.sender(document, c, name)
	if err != nil {
		return err
	}
	if s.delivery.Header, err = sender.ParseHeaders(s.headers); err != nil {
		return fmt.Errorf("--header: %w", err)
	}
	if s.body == "" && isTerminal(os.Stdin) {
		return errors.New("there is no body: give --body, or pipe one in")
	}
	if s.delivery.Body, err = readFile(ctx, cmp.Or(s.body, "-")); err != nil {
		return err
	}
	if body, field := sender.Stamp(from.Source, s.delivery.Body); field != "" {
		note("Added %s to the body, since that is where the sender signs the time.", field)
		s.delivery.Body = body
	}
	if !utf8.Valid(s.delivery.Body) { // a gateway would mangle it as text
		s.delivery.ContentType = cmp.Or(s.delivery.ContentType, "application/octet-stream")
	}
	request, err := from.Request(ctx, s.delivery)
	if err != nil {
		return err
	}
	if s.delivery.Body, err = sender.BodyOf(request); err != nil {
		return err
	}
	signed := readSigned(from.Source, request, s.delivery.Body)
	identity := from.Source.Identify(signed)
	if spec := from.Source.Spec; spec.ID != "" || spec.Type != "" {
		note("%s", describeIdentity(spec, identity))
	}
	signed.ID = identity.ID
	if s.curl {
		command, err := sender.Curl(request, s.delivery.Body)
		if err == nil {
			fmt.Println(command)
		}
		return err
	}

	switch hasReply := from.Source.Spec.Reply != nil; {
	case hasReply && s.wait:
		err = askAndWait(ctx, c, from.Source, request, signed.ID)
	case hasReply:
		err = askForReply(request)
	case s.wait:
		err = deliverAndWait(ctx, c, from.Source, request, signed)
	default:
		_, err = deliver(request)
	}
	return err
}

func deliver(request *http.Request) (sender.Answer, error) {
	answer, err := sender.Do(request)
	if err != nil {
		return answer, err
	}
	if say("%s", answer); !answer.OK() {
		return answer, errors.New(`the delivery was refused: "hookgate events refused" says what to check, and docs/guides/runbook.md explains each answer`)
	}
	return answer, nil
}

func (s *sendCommand) sender(document *sources.Document, c *stack.Stack, name string) (sender.Sender, error) {
	spec, err := stack.SpecIn(document, name)
	if err != nil {
		return sender.Sender{}, err
	}
	source, err := sources.New(name, spec, sources.Options{AllowPublicKeys: true}) // the receiver decides
	if err != nil {
		return sender.Sender{}, err
	}

	from := sender.Sender{Source: source, URL: cmp.Or(withoutFragment(s.url), c.URLOf(name, spec))}
	from.TokenURL = cmp.Or(s.tokenURL, sender.TokenURLBeside(s.url, name), c.TokenURL+name)
	if s.keyName != "" && !source.PublicKey {
		from.Key = spec.Keys.Get(s.keyName)
	}
	if s.privateKey != "" {
		data, err := os.ReadFile(s.privateKey)
		if err != nil {
			return from, errors.New("--private-key names no file that can be read") // its value may be the key
		}
		if data, err = textfile.Decode(data); err != nil {
			return from, fmt.Errorf("--private-key: %w", err)
		}
		from.Key = string(data)
	}
	switch {
	case !isHTTP(from.URL):
		return from, errors.New("give --url, as in --url http://127.0.0.1:8080/webhooks/" + name)
	case source.Token != nil && source.Token.Dynamic != nil && !isHTTP(from.TokenURL):
		return from, errors.New("give --token-url, as in --token-url http://127.0.0.1:8080/token/" + name)
	case s.keyName != "" && spec.Keys.Get(s.keyName) == "":
		return from, fmt.Errorf("--key takes a label: %s", strings.Join(spec.Keys.Labels(), ", "))
	}
	return from, nil
}

func isHTTP(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}
