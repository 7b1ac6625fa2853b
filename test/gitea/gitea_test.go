//go:build gitea

// Package gitea checks that a webhook from a real Gitea reaches an app through the local stack.
// "make test-gitea" installs Gitea and runs the test.
package gitea

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/localtest"
)

var programs = flag.String("programs", "", "the absolute path of the folder that contains gitea and git")

// stepTimeout is how long one step may take on a busy machine.
const stepTimeout = 2 * time.Minute

func TestMain(m *testing.M) { os.Exit(localtest.WithFunctions{M: m}.Run()) }

// A call is a request that the worker made to the app.
type call struct {
	header http.Header
	body   []byte
}

func TestAPushReachesTheApp(t *testing.T) {
	const (
		secret     = "the-secret-of-the-webhook"
		appKey     = "whsec_YSBrZXkgb2YgdHdlbnR5LWZvdXIgYnl0"
		repository = "shop"
		message    = "Add ação & <more>"
	)
	calls := make(chan call, 10)
	app := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // an incomplete body fails the checks below
		calls <- call{r.Header, body}
	}))
	defer app.Close()

	var logs local.LogBuffer
	document := fmt.Sprintf(`{"sources": {"repo": {"scheme": "gitea", "keys": {"current": %q}}}}`, secret)
	options := local.Options{Env: []string{"DELIVERY=http"}, NoWorker: true, Log: logs.Add}
	stack := localtest.Start(t, options, document)
	must(t, stack.AddApp(t.Context(), app.URL, appKey))
	stack.LoadWorker()

	gitea := startGitea(t)
	gitea.create("/user/repos", map[string]any{"name": repository})
	gitea.addWebhook(repository, stack.URL+"/webhooks/repo", secret)
	gitea.addWebhook(repository, stack.URL+"/webhooks/repo", "another-secret-than-the-source's")
	commit := gitea.push(repository, message)

	// The receiver accepts one webhook and refuses the other, in either order.
	byStatus := map[string]local.LogEntry{}
	for range 2 {
		entry, err := logs.Await(t.Context(), "delivery", "")
		must(t, err)
		byStatus[entry.Field("status")] = entry
	}
	accepted, refused := byStatus["200"], byStatus["401"]
	if accepted.Field("outcome") != "accepted" || refused.Field("reason") != "bad_signature" {
		t.Fatalf("the receiver logged %v", byStatus)
	}

	var got call
	select {
	case got = <-calls:
	case <-time.After(stepTimeout):
		t.Fatal("the worker did not call the app")
	}
	var push struct {
		After   string
		Commits []struct{ Message string }
	}
	must(t, json.Unmarshal(got.body, &push))
	if push.After != commit || len(push.Commits) != 1 || strings.TrimSpace(push.Commits[0].Message) != message {
		t.Errorf("the app got %+v, want the commit %s", push, commit)
	}
	id := got.header.Get("Hookgate-Id")
	if id != accepted.Field("id") || id != got.header.Get("X-Gitea-Delivery") || got.header.Get("Hookgate-Type") != "push" {
		t.Errorf("the app got the headers %v, want Gitea's id and the type push", got.header)
	}
	for name := range got.header {
		if strings.Contains(name, "Signature") && name != "Webhook-Signature" {
			t.Errorf("the app got Gitea's %s", name)
		}
	}
}
