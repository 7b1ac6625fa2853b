package doctor

import (
	"strings"
	"testing"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/stack"
)

func TestAReplyThatCannotWorkIsFound(t *testing.T) {
	current := stack.Outputs{SourcesVersion: "2", Delivery: "handler", WorkerTimeout: "30"}
	for _, c := range []struct {
		outputs stack.Outputs
		scheme  string
		reply   sources.ReplySpec
		result  Result
		detail  string
	}{
		{current, "github", sources.ReplySpec{}, OK, "reply.go"},
		{current, "slack", sources.ReplySpec{Timeout: "3s"}, OK, "reply.go"},
		{current, "github", sources.ReplySpec{Destination: "app"}, Fault, "deploy with Delivery=http"},
		{stack.Outputs{SourcesVersion: "2", Delivery: "queue"}, "github", sources.ReplySpec{}, Fault, "needs a worker"},
		{stack.Outputs{}, "github", sources.ReplySpec{}, Fault, "cannot read a source's reply"},
		{stack.Outputs{SourcesVersion: "2", WorkerTimeout: "20"}, "github", sources.ReplySpec{}, Warning, "the worker stops after 20s"},
		{current, "twilio", sources.ReplySpec{}, Warning, "calls wait only 15s"},
		{current, "standard", sources.ReplySpec{}, Warning, "Supabase's auth hooks wait only 5s"},
		{current, "slack", sources.ReplySpec{}, Warning, "menus wait only 3s"},
		{current, "discord", sources.ReplySpec{}, Warning, "interactions wait only 3s"},
		{current, "stripe", sources.ReplySpec{Timeout: "3s"}, Warning, "authorizations wait only 2s"},
	} {
		keys := sources.Keys{"current": "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c"}
		source, err := sources.New("shop", sources.Spec{Scheme: c.scheme, Keys: keys, Reply: &c.reply}, sources.Options{})
		if err != nil {
			t.Fatal(err)
		}
		check := checker{Stack: stack.New("test", stack.EmulatorConfig("http://127.0.0.1:1"), c.outputs)}
		check.checkSource(t.Context(), source)
		last := check.findings[len(check.findings)-1]
		if last.Result != c.result || !strings.Contains(last.Detail, c.detail) {
			t.Errorf("got %v, want %s with %q last", check.findings, c.result, c.detail)
		}
	}
}
