package doctor

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"

	"example.com/hookgate/internal/config/keysync"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/config/token"
	"example.com/hookgate/internal/operator/explain"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/pkg/verify"
)

// minTokenLength is the minimum length of a token when it is a source's only authentication.
const minTokenLength = 16

func (c *checker) checkSource(ctx context.Context, s *sources.Source) {
	c.add(OK, s.Name, "the settings are valid")
	for _, label := range s.Spec.Keys.Labels() {
		c.checkKey(s, label)
	}
	if s.KeySource == verify.NoKeys {
		c.checkTokenLength(s)
	}
	for _, warning := range s.IneffectiveSettings() {
		c.add(Warning, s.Name, "%s", warning)
	}
	if err := c.CheckReadable(s.Spec); err != nil {
		c.add(Fault, s.Name, "%v", err)
	}
	if s.Spec.Reply != nil {
		c.checkReply(ctx, s)
	}
	if s.IsAwaitingKey() {
		c.add(Fault, s.Name, "%v", s.MissingKeyError())
	}
	if s.Spec.HasUncheckedSubscriber() {
		c.add(Fault, s.Name, `any subscriber with this key is accepted: run "hookgate source set %s --subscriber ID"`, s.Name)
	}
	if s.Spec.Sync && c.QStashTokenSecret == "" {
		c.add(Fault, s.Name, "it is marked sync, and the stack has no key sync: deploy with KeySync=true")
	}
	if s.Spec.CanSync() {
		c.compareWithQStash(s)
	}
	if !c.shouldProbe {
		return
	}
	var reason error = verify.ErrMissingSignature
	if s.KeySource == verify.NoKeys {
		reason = token.ErrMissing
	}
	c.probe(ctx, s.Name, c.URLOf(s.Name, s.Spec), reason)
	if s.Token != nil && s.Token.Dynamic != nil {
		c.probe(ctx, s.Name, c.TokenURL+s.Name, reason)
	}
}

func (c *checker) checkKey(s *sources.Source, label string) {
	key := s.Spec.Keys.Get(label)
	publisher := verify.PublisherOf(key)
	if publisher != "" {
		command := "set"
		if s.Spec.CanSync() {
			command = "sync"
		}
		c.add(Fault, s.Name, `the key %s is a public one that %s gives out for tests: anyone can sign with it, so a deployed stack skips it. Run "hookgate keys %s %s"`,
			label, publisher, command, s.Name)
	}
	if len(strings.Trim(key, explain.Quotes)) <= len(key)-len(`""`) {
		c.add(Fault, s.Name, `the key %s has quotes around it: store it again with "hookgate keys set"`, label)
	}
	if strings.HasSuffix(label, keysync.Retiring) {
		c.add(Fault, s.Name, `a roll is not finished: run "hookgate keys roll %s"`, s.Name)
	}
}

func (c *checker) checkTokenLength(s *sources.Source) {
	tokens := s.Spec.Token.Keys
	for _, label := range tokens.Labels() {
		if len(tokens.Get(label)) < minTokenLength {
			c.add(Fault, s.Name, `the token %s is all that is checked, and with under %d characters it can be guessed: run "hookgate token rotate %s", and remove the short one`, label, minTokenLength, s.Name)
		}
	}
}

func (c *checker) compareWithQStash(s *sources.Source) {
	if len(c.accounts) == 0 {
		c.add(Skipped, s.Name, "the keys are compared with QStash's only if QSTASH_TOKEN is given and works")
	}
	for _, account := range c.accounts {
		labels := strings.Join(slices.Sorted(maps.Keys(account.Keys())), " and ")
		if keysync.IsInSync(s.Spec.Keys, account) {
			c.add(OK, s.Name, "the keys %s are QStash's", labels)
		} else {
			c.add(Fault, s.Name, `the keys %s differ from QStash's: if this is the source's account, run "hookgate keys sync %s"`, labels, s.Name)
		}
	}
}

// probe checks that address refuses an unsigned request for the given reason. No event is created.
func (c *checker) probe(ctx context.Context, name, address string, reason error) {
	var response sender.Response
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, nil)
	if err == nil {
		response, err = sender.Do(request)
	}
	switch {
	case err != nil:
		c.add(Fault, name, "%s cannot be reached: %v", address, err)
	case response.Status == http.StatusUnauthorized && strings.Contains(response.Body, reason.Error()):
		c.add(OK, name, "%s refuses an unsigned request", address)
	default:
		c.add(Fault, name, "%s answers an unsigned request with %.100s, and should with 401 %v: see its log", address, response, reason)
	}
}
