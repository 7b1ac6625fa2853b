package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/operator/keyfile"
	"example.com/hookgate/pkg/verify"
)

// These environment variables can supply a secret.
const (
	keyVariable          = "HOOKGATE_KEY"
	headerVariable       = "HOOKGATE_HEADER"
	clientSecretVariable = "HOOKGATE_CLIENT_SECRET"
)

// A secretInput reads a command's secrets from the first of these that is available: a file,
// standard input, an environment variable, or a hidden prompt. A secret is never an argument.
type secretInput struct {
	file             string // The value of --from.
	raw              bool   // The value of --raw.
	optional         bool   // A missing key or QStash token is not an error, and there is no prompt.
	skipFileAndStdin bool   // The file and standard input contain a different secret, and are not read.
}

func (in *secretInput) addFromFlag(cmd *cobra.Command, secret string) {
	cmd.Flags().StringVar(&in.file, "from", "", "a `file`, or - for standard input, that contains "+secret)
}

func (in *secretInput) addRawFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&in.raw, "raw", false, "store the text exactly as given, even if it does not look like a key")
}

// readFileOrStdin reads standard input if path is "-".
func readFileOrStdin(ctx context.Context, path string) ([]byte, error) {
	if path != "-" {
		return os.ReadFile(path)
	}
	return readInterruptibly(ctx, func() ([]byte, error) { return io.ReadAll(os.Stdin) })
}

// readFileOrPipe returns the contents of the --from file or of piped input, and the input's name
// for messages. origin is empty if there is no such input.
func (in secretInput) readFileOrPipe(ctx context.Context) (data []byte, origin string, err error) {
	if in.skipFileAndStdin || in.file == "" && !isStdinPiped() {
		return nil, "", nil
	}
	data, err = readFileOrStdin(ctx, cmp.Or(in.file, "-"))
	switch {
	case errors.Is(err, fs.ErrNotExist): // The path is not quoted, because it may be a pasted key.
		return nil, "", errors.New("--from names no file that exists")
	case err != nil, in.file == "" && len(data) == 0:
		return nil, "", err
	case in.file == "" || in.file == "-":
		return data, "standard input", nil
	}
	return data, in.file, nil
}

// read is like readFileOrPipe, but falls back to an environment variable and then to the prompt.
// The origin is empty if there is no input and the user cannot be prompted.
func (in secretInput) read(ctx context.Context, variable string, prompt func() (string, error)) ([]byte, string, error) {
	data, origin, err := in.readFileOrPipe(ctx)
	switch {
	case err != nil || origin != "":
		return data, origin, err
	case os.Getenv(variable) != "":
		return []byte(os.Getenv(variable)), variable, nil
	case in.optional || !isTerminal(os.Stdin):
		return nil, "", nil
	}
	typed, err := prompt()
	return []byte(typed), "the prompt", err
}

// readKey returns the sender's key that will be stored under label, and prints its fingerprint.
// It returns "" if the key is optional and missing.
func (in secretInput) readKey(ctx context.Context, sender verify.Sender, label string) (string, error) {
	data, origin, err := in.read(ctx, keyVariable, func() (string, error) { return promptSecret(ctx, "Key") })
	switch {
	case err != nil, origin == "" && in.optional:
		return "", err
	case origin == "":
		return "", errors.New("no key was given: use --from, standard input or " + keyVariable)
	}
	key, err := keyfile.Read(data, sender, label)
	if in.raw {
		key, err = keyfile.ReadRaw(data)
	}
	if err != nil && sender.PublicKey { // A public key never needs --raw, so omit that hint.
		return "", fmt.Errorf("%s: %w\nNothing was stored", origin, err)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", origin, err, keyfile.RawHint)
	}
	name := cmp.Or(key.Variable, "the key")
	printNote("Using %s from %s. Its fingerprint is %s.", name, origin, secretdoc.Fingerprint(key.Value))
	if key.Warning != "" {
		printWarning("check the key, since %s.", key.Warning)
	}
	return key.Value, nil
}

// readClientSecret returns an OAuth 2.0 client secret, and prints its fingerprint.
func (in secretInput) readClientSecret(ctx context.Context) (string, error) {
	prompt := func() (string, error) { return promptSecret(ctx, "Client secret") }
	data, origin, err := in.read(ctx, clientSecretVariable, prompt)
	switch {
	case err != nil:
		return "", err
	case origin == "" && in.skipFileAndStdin:
		return "", errors.New("--from and standard input hold another secret here, so set " + clientSecretVariable + " to the client's")
	case origin == "":
		return "", errors.New("no client secret was given: use --from, standard input or " + clientSecretVariable)
	}
	secret, err := keyfile.ReadClientSecret(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", origin, err)
	}
	name := cmp.Or(secret.Variable, "the client's secret")
	printNote("Using %s from %s. Its fingerprint is %s.", name, origin, secretdoc.Fingerprint(secret.Value))
	if secret.Warning != "" {
		printWarning("check the secret, since %s.", secret.Warning)
	}
	return secret.Value, nil
}

func (in secretInput) readHeaders(ctx context.Context, names []string) (map[string]string, error) {
	data, origin, err := in.read(ctx, headerVariable, func() (string, error) {
		var lines strings.Builder
		for _, name := range names {
			value, err := promptSecret(ctx, name)
			if err != nil {
				return "", err
			}
			fmt.Fprintf(&lines, "%s: %s\n", name, strings.TrimPrefix(value, name+":"))
		}
		return lines.String(), nil
	})
	if err != nil {
		return nil, err
	}
	if origin == "" {
		return nil, errors.New("no value was given for the header: use --from, standard input or " + headerVariable)
	}
	values, err := keyfile.ReadHeaders(data, names)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", origin, err)
	}
	return values, nil
}

// readQStashAccounts returns the QStash accounts in the input for which isUsable is true.
func (in secretInput) readQStashAccounts(ctx context.Context, isUsable func(qstash.Account) bool) ([]qstash.Account, error) {
	data, origin, err := in.readFileOrPipe(ctx)
	if err != nil {
		return nil, err
	}
	var accounts []qstash.Account
	if origin != "" {
		accounts, err = qstash.Parse(data)
	} else {
		accounts, err = qstash.FromEnviron(os.Environ())
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", cmp.Or(origin, "the environment"), err)
	}
	accounts = slices.DeleteFunc(accounts, func(a qstash.Account) bool { return !isUsable(a) })

	switch {
	case len(accounts) > 0:
		printNote("Using QStash's settings from %s.", cmp.Or(origin, "the environment"))
		return accounts, nil
	case origin != "":
		return nil, fmt.Errorf("%s has no QSTASH_TOKEN, nor the other QSTASH_ lines that would serve here: copy them from QStash's console", origin)
	case in.optional:
		return nil, nil
	case !isTerminal(os.Stdin):
		return nil, errors.New("no QSTASH_TOKEN was given: set it, or pass the console's .env lines with --from or on standard input")
	}
	return promptQStashAccounts(ctx, isUsable)
}

// promptQStashAccounts accepts a bare token, or the .env lines pasted from QStash's console.
func promptQStashAccounts(ctx context.Context, isUsable func(qstash.Account) bool) ([]qstash.Account, error) {
	text, err := promptSecret(ctx, "QSTASH_TOKEN, or the console's .env lines")
	if err != nil {
		return nil, err
	}
	if !strings.Contains(text, "QSTASH_") {
		text = "QSTASH_TOKEN=" + text
	}
	accounts, err := qstash.Parse([]byte(text))
	if err != nil {
		return nil, err
	}
	accounts = slices.DeleteFunc(accounts, func(a qstash.Account) bool { return !isUsable(a) })
	if len(accounts) == 0 {
		return nil, errors.New("there is no QSTASH_TOKEN in that")
	}
	if accounts[0].Region == "" {
		accounts[0].URL = cmp.Or(accounts[0].URL, os.Getenv("QSTASH_URL"))
	}
	return accounts, nil
}
