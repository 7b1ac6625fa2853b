// Package keyfile finds a sender's key in text that people save or paste, such as a .env file or
// a line copied from a console. Start at [Read].
//
// A wrong key is noticed only when deliveries are refused, so ambiguous text is an error. Errors
// never quote the text, except for a variable's name.
package keyfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"

	"example.com/hookgate/internal/platform/envfile"
	"example.com/hookgate/internal/platform/textfile"
	"example.com/hookgate/pkg/verify"
)

// RawHint is printed after an error, because some senders' keys may contain any character.
const RawHint = "Nothing was stored. If the text is the key exactly as it stands, give --raw"

// A Key is a key that was found in a file.
type Key struct {
	Value    string
	Variable string // the name that the key was assigned to, if any
	Warning  string // set if the key is possible, but unlike the sender's usual keys
}

// Read returns the sender's key from data. If there are several, it prefers the one whose name
// contains label, such as "next". With the zero Sender, a key may contain any character.
func Read(data []byte, sender verify.Sender, label string) (Key, error) {
	text, err := textfile.ToUTF8(data)
	if err != nil {
		return Key{}, err
	}
	if sender.PublicKey {
		key, err := readPublicKey(text, sender, label)
		// Only a recipe can have a public key that is not PEM, such as one in hex.
		if sender.Recipe == nil || !errors.Is(err, verify.ErrNotPEM) {
			return key, err
		}
	}
	e, err := chooseEntry(text, sender, label)
	if err != nil {
		return Key{}, err
	}
	if sender.Key.UserPassword {
		if matches(`^[^\s=:"']+:[^\s"']\S*$`, e.Text) { // the line is "user:password", not "label:key"
			e = envfile.Entry{Line: e.Line, Value: e.Text}
		}
		return toKey(e, sender)
	}
	e = disambiguate(e, sender)
	return toKey(e, sender, checkContext(e, sender))
}

// ReadRaw returns all of data as the key, without a byte-order mark or surrounding whitespace.
func ReadRaw(data []byte) (Key, error) {
	text, err := textfile.Decode(data)
	key := string(bytes.TrimSpace(text))
	if err == nil && key == "" {
		err = errors.New("there is no key")
	}
	return Key{Value: key}, err
}

// ReadClientSecret returns an OAuth 2.0 client secret. The data is either the secret by itself, or a
// .env, JSON or YAML file in which one name ends in some spelling of client_secret.
func ReadClientSecret(data []byte) (Key, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return Key{}, err
	}
	entries := envfile.Parse(text)
	named := filter(entries, isNamedClientSecret)
	switch {
	case len(entries) <= 1:
		return Read(text, verify.Sender{}, verify.Current)
	case len(named) == 0:
		return Key{}, errors.New("there are several lines, and none names a CLIENT_SECRET: " +
			"give the secret alone, on one line")
	case len(named) > 1:
		return Key{}, fmt.Errorf("lines %d and %d both have a client secret: keep one", named[0].Line, named[1].Line)
	case named[0].Err == nil && named[0].Value == "":
		return Key{}, fmt.Errorf("line %d has no value", named[0].Line)
	}
	return toKey(named[0], verify.Sender{})
}

// readPublicKey returns the public key or certificate in text, as clean PEM. It returns
// [verify.ErrNotPEM] if text should be read like any other key.
func readPublicKey(text []byte, sender verify.Sender, label string) (Key, error) {
	pem, fileErr := verify.PublicPEM(string(text))
	switch {
	case fileErr == nil && isBareBase64Key(string(text), pem, sender):
		return Key{}, verify.ErrNotPEM
	case fileErr == nil:
		return Key{Value: pem}, nil
	}

	// A settings file may have the key without its BEGIN line, or next to other PEM blocks.
	e, err := chooseEntry(text, sender, label)
	if err != nil {
		return Key{}, fileErr
	}
	pem, err = verify.PublicPEM(e.Value)
	hasNoPEM := errors.Is(fileErr, verify.ErrNotPEM)
	switch {
	case err == nil && isBareBase64Key(e.Value, pem, sender):
		return Key{}, verify.ErrNotPEM
	case err == nil && (hasNoPEM || matches(`(^|_)public_?key($|_)`, snakeName(e))):
		return Key{Value: pem, Variable: printableName(e)}, nil
	case hasNoPEM:
		return Key{}, err
	}
	return Key{}, fileErr
}

// isBareBase64Key reports whether text is the key in pem as one line of Base64, and the sender's
// recipe expects that encoding. Such a key is stored unchanged.
func isBareBase64Key(text, pem string, sender verify.Sender) bool {
	if sender.Recipe == nil || sender.Recipe.KeyEncoding != "base64" || !strings.HasPrefix(pem, "-----BEGIN PUBLIC KEY") {
		return false
	}
	lines := strings.Split(pem, "\n")
	return strings.TrimSpace(text) == strings.Join(lines[1:len(lines)-1], "")
}

// toKey checks the entry's value, and returns it as a Key. The error has the line number and the
// first problem: the entry's own, then that of checkKey, then any of otherErrs.
func toKey(e envfile.Entry, sender verify.Sender, otherErrs ...error) (Key, error) {
	if err := cmp.Or(e.Err, checkKey(e.Value, sender), cmp.Or(otherErrs...)); err != nil {
		return Key{}, fmt.Errorf("line %d %w", e.Line, err)
	}
	return Key{Value: e.Value, Variable: printableName(e), Warning: warningFor(e.Value, sender)}, nil
}
