package inspector_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/operator/apps"
)

func TestOnlyTheInspectorsOwnPagesCanPauseAndResume(t *testing.T) {
	f := newFixtureWith(t, local.Options{Env: []string{"DELIVERY=http"}})
	f.must(f.stack.AddApp(t.Context(), "http://127.0.0.1:1/hooks", destinations.NewKey()))
	app := func() destinations.Spec {
		d, err := apps.Find(t.Context(), f.stack.OperatorView(), "app")
		f.must(err)
		return d.Spec
	}
	expectRefusals := func(path string) {
		t.Helper()
		before := app().Paused
		for _, test := range []struct {
			client *http.Client
			method string
			header http.Header
			reason string
		}{
			{f.browser, "GET", nil, "Method Not Allowed"},
			{f.browser, "POST", http.Header{"Origin": {"http://127.0.0.1:3000"}}, "another origin"},
			{f.browser, "POST", http.Header{"Host": {"other.example"}}, "answers only as"},
			{http.DefaultClient, "POST", nil, "Open the link"},
		} {
			p := f.do(test.client, test.method, path, test.header)
			if p.StatusCode/100 != 4 || !strings.Contains(p.text, test.reason) || app().Paused != before {
				t.Errorf("%s, %s: got %s %s", path, test.reason, p.Status, p.text)
			}
		}
	}

	f.get("/setup", `action="/destinations/app/pause"`)
	expectRefusals("/destinations/app/pause")
	p := f.do(f.browser, "POST", "/destinations/gone/pause", nil)
	if p.StatusCode != http.StatusNotFound || !strings.Contains(p.text, "no destination of that name") {
		t.Errorf("an unknown destination: got %s %s", p.Status, p.text)
	}
	p = f.do(f.browser, "POST", "/destinations/app/pause", nil)
	if !strings.Contains(p.text, `action="/destinations/app/resume"`) || !app().Paused {
		t.Fatalf("got %s %s", p.Status, p.text)
	}

	_, err := sqs.NewFromConfig(f.stack.AWS.Config()).SendMessage(t.Context(), &sqs.SendMessageInput{QueueUrl: new(app().Queue), MessageBody: new("{}")})
	f.must(err)
	f.get("/setup", `status=waiting">1</a>`, "14 days")

	expectRefusals("/destinations/app/resume")
	p = f.do(f.browser, "POST", "/destinations/app/resume", nil)
	if p.StatusCode != http.StatusOK || app().Paused {
		t.Errorf("got %s %s", p.Status, p.text)
	}
}

// Templates look up fields by name at run time, so this test renders each optional part of the page.
func TestTheSetupPageShowsEveryKindOfSetting(t *testing.T) {
	f := newForwardingFixture(t, nil)
	f.must(f.stack.Sources.Replace(t.Context(), []byte(`{"sources": {
		"broken": {"scheme": "nonesuch"},
		"fixed": {"scheme": "github", "keys": {"current": "SECRET-1"}, "answer": {"contentType": "text/xml", "body": "<ok/>"}},
		"replying": {"scheme": "github", "keys": {"current": "SECRET-2"}, "reply": {"destination": "crm", "timeout": "5s"}}
	}}`)))
	store, err := f.stack.OperatorView().Destinations()
	f.must(err)
	f.must(store.Replace(t.Context(), []byte(`{"destinations": {
		"invalid": {"url": "nowhere"},
		"crm": {"url": "http://127.0.0.1:1/in", "sources": ["*"], "types": ["order.*"], "keys": {"current": "`+destinations.NewKey()+`"},
			"oauth2": {"tokenUrl": "http://127.0.0.1:1/token", "clientId": "gate", "clientSecret": "SECRET-3"}}
	}}`)))
	p := f.get("/setup", "answers text/xml", "reply from crm within 5s", "order.*", "OAuth 2.0 as gate", "replies for replying")
	if len(p.find(`<td colspan="3" class="wrap">(.+)</td>`)) != 2 {
		t.Errorf("the page must show one misconfigured source and one misconfigured destination:\n%s", p.text)
	}
}
