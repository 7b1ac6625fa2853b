package verify

import (
	"fmt"
	"slices"
	"strings"
)

// An accountList is the setting "accounts": the user's own ids at a vendor that signs for all its
// customers with one key. It is a string with one id on each line, so that a scheme with such a field
// stays comparable.
type accountList string

// parseAccounts reads the setting "accounts", and drops whitespace and empty lines.
func parseAccounts(settings map[string]string) accountList {
	var accounts []string
	for line := range strings.Lines(settings["accounts"]) {
		account := strings.TrimSpace(line)
		if account != "" {
			accounts = append(accounts, account)
		}
	}
	return accountList(strings.Join(accounts, "\n"))
}

func (l accountList) all() []string {
	if l == "" {
		return nil
	}
	return strings.Split(string(l), "\n")
}

func (l accountList) has(account string) bool { return slices.Contains(l.all(), account) }

// checkNotEmpty returns a configuration error if no account is listed.
func (l accountList) checkNotEmpty(sender Sender) error {
	if l == "" {
		return fmt.Errorf("accounts is required, since %s signs for others with the same key: list each %s of yours",
			sender.Title, sender.Account)
	}
	return nil
}

// checkAccount fails with [ErrWrongSubject] unless the signed account is listed.
func (checker *claimChecker) checkAccount(listed accountList, signed string) {
	checker.record("account", listed.has(signed), ErrWrongSubject, func() (want, got string) {
		return fmt.Sprintf("one of the accounts %q", listed.all()), fmt.Sprintf("%.300q", signed)
	})
}
