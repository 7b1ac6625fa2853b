package stack_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/stack"
)

// newStack returns an emulated stack with the given sources document. Its receiver reads version 1.
func newStack(t *testing.T, document string) *stack.Stack {
	aws, resources := localtest.AWS(t, nil)
	s := stack.Local{Endpoint: aws.URL, Outputs: stack.Outputs{
		WebhookURL: "http://127.0.0.1:1/webhooks/", SourcesSecret: "sources", HistoryTable: resources.HistoryTable,
	}}.Open()
	must(t, s.Sources.Replace(t.Context(), []byte(document)))
	return s
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func github(key string) sources.Spec {
	return sources.Spec{Scheme: "github", Keys: sources.Keys{"current": key}}
}

func TestAddIsIdempotentAndNeverOverwrites(t *testing.T) {
	s := newStack(t, `{"sources": {}}`)
	must(t, s.AddSource(t.Context(), "repo", github("first")))
	must(t, s.AddSource(t.Context(), "repo", github("first")))
	expectError(t, s.AddSource(t.Context(), "repo", github("second")), "repo exists")

	spec, err := s.SourceSpec(t.Context(), "repo")
	must(t, err)
	if spec.Keys.Get("current") != "first" {
		t.Error("the key was overwritten")
	}
	_, err = s.SourceSpec(t.Context(), "other")
	expectError(t, err, "no source of that name (there is: repo)")
}

func TestAnOldReceiverGetsNoSettingThatItCannotRead(t *testing.T) {
	s := newStack(t, `{"sources": {"repo": {"scheme": "github", "keys": {"current": "k"}}}}`)
	withReply := github("k")
	withReply.Reply = &sources.ReplySpec{}
	addReply := func(spec *sources.Spec) error {
		*spec = withReply
		return nil
	}
	if err := s.AddSource(t.Context(), "new", withReply); !errors.Is(err, stack.ErrOutdated) {
		t.Errorf("Add gave %v", err)
	}
	if _, err := s.ChangeSource(t.Context(), "repo", addReply); !errors.Is(err, stack.ErrOutdated) {
		t.Errorf("Change gave %v", err)
	}

	s.SourcesVersion = "2"
	_, err := s.ChangeSource(t.Context(), "repo", addReply)
	must(t, err)
}

func TestAnUnreadableSourceCanStillGetANewKey(t *testing.T) {
	s := newStack(t, `{"sources": {"repo": {"scheme": "github", "keys": {"current": "k"}, "reply": {}}}}`)
	changed, err := s.ChangeSource(t.Context(), "repo", func(spec *sources.Spec) error {
		spec.Keys = sources.Keys{"current": "new"}
		return nil
	})
	if err != nil || changed.Keys.Get("current") != "new" {
		t.Errorf("the key did not change: %v", err)
	}
}

func TestOnlyALocalStackAcceptsAPublishedKey(t *testing.T) {
	const published = "sig_7RvLjqfZBvP5KEUimQCE1pvpLuou" // the test key of QStash's development server
	local, deployed := &stack.Stack{Local: true}, &stack.Stack{}
	must(t, local.CheckNotPublished(published))
	must(t, deployed.CheckNotPublished("private"))
	expectError(t, deployed.CheckNotPublished("private", published), "anyone can sign")
}

func TestAListingHasTheURLAndNoSecret(t *testing.T) {
	s := newStack(t, `{"sources": {
		"repo": {"scheme": "github", "keys": {"current": "SECRET"},
			"token": {"type": "static", "in": "query", "name": "t", "keys": {"current": "SECRET-0123456789"}}},
		"jobs": {"scheme": "qstash", "keys": {"current": "SECRET"}, "url": "https://hooks.example.com/j", "maxAge": "1m"},
		"broken": {"scheme": "nonesuch", "keys": {"current": "SECRET"}}
	}}`)
	document, err := sources.Load(t.Context(), s.Sources)
	must(t, err)
	for name, wants := range map[string][]string{
		"repo":   {`"url":"http://127.0.0.1:1/webhooks/repo"`, `"token":"static"`},
		"jobs":   {`"url":"https://hooks.example.com/j"`, "maxAge does nothing"},
		"broken": {`"fault":`},
	} {
		text, err := json.Marshal(s.DescribeSource(document, name))
		must(t, err)
		for _, want := range wants {
			if !strings.Contains(string(text), want) || strings.Contains(string(text), "SECRET") {
				t.Errorf("got %s, want %s and no secret", text, want)
			}
		}
	}
}
