package doctor

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/stack"
)

// newStack returns a stack whose alarm topic has the given subscriptions, and whose
// receiver refuses everything as unsigned.
func newStack(t *testing.T, document string, subscriptions ...string) *stack.Stack {
	aws, r := localtest.AWS(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if !strings.HasPrefix(call.Action, "sns:") {
			next.ServeHTTP(w, r)
			return
		}
		fmt.Fprint(w, "<ListSubscriptionsByTopicResponse><ListSubscriptionsByTopicResult><Subscriptions>")
		for _, arn := range subscriptions {
			fmt.Fprintf(w, "<member><SubscriptionArn>%s</SubscriptionArn></member>", arn)
		}
		fmt.Fprint(w, "</Subscriptions></ListSubscriptionsByTopicResult></ListSubscriptionsByTopicResponse>")
	})
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, `{"error":"missing_signature"}`, http.StatusUnauthorized)
	}))
	t.Cleanup(receiver.Close)
	outputs := stack.Outputs{WebhookURL: receiver.URL + "/", SourcesSecret: "sources", DeadLetterQueueURL: r.DeadLetterQueueURL, AlarmTopic: "arn:topic"}
	s := stack.New("test", aws.Config(), outputs)
	if err := s.Sources.Replace(t.Context(), []byte(document)); err != nil {
		t.Fatal(err)
	}
	return s
}

func expect(t *testing.T, s *stack.Stack, result Result, subject, detail string) {
	t.Helper()
	findings := Check(t.Context(), s, nil)
	if !slices.ContainsFunc(findings, func(f Finding) bool {
		return f.Result == result && f.Subject == subject && strings.Contains(f.Detail, detail)
	}) {
		t.Errorf("no %s on %s says %q: %v", result, subject, detail, findings)
	}
}

func TestTheAlarmTopicNeedsAConfirmedSubscriber(t *testing.T) {
	expect(t, newStack(t, "{}"), Warning, "alarms", "has no subscriber")
	expect(t, newStack(t, "{}", "PendingConfirmation", "Deleted"), Warning, "alarms", "no subscriber is confirmed")
	expect(t, newStack(t, "{}", "PendingConfirmation", "arn:aws:sns:eu-west-1:1:t:1"), OK, "alarms", "confirmed")
}

func TestASourcesFindings(t *testing.T) {
	s := newStack(t, `{"sources": {
		"jobs": {"scheme": "qstash", "maxAge": "1m", "keys": {"current": "sig_7RvLjqfZBvP5KEUimQCE1pvpLuou"}},
		"repo": {"scheme": "github", "keys": {"current": "'k'"}},
		"desk": {"scheme": "zendesk", "keys": {"current": "dGhpc19zZWNyZXRfaXNfZm9yX3Rlc3Rpbmdfb25seQ=="}},
		"chat": {"scheme": "slack", "keys": {"current": "k"}, "successStatus": 204, "answer": {"contentType": "text/plain", "body": "ok"}}
	}}`)
	expect(t, s, Fault, "jobs", "anyone can sign")
	expect(t, s, Fault, "desk", `Zendesk gives out for tests: anyone can sign with it, so a deployed stack skips it. Run "hookgate keys set desk"`)
	expect(t, s, Warning, "chat", "answer does nothing")
	expect(t, s, Fault, "chat", "cannot read a source's answer")
	expect(t, s, Warning, "jobs", "maxAge does nothing")
	expect(t, s, Fault, "repo", "has quotes around it")
	expect(t, s, OK, "repo", "refuses an unsigned request")
}

func TestATokenThatIsTheOnlyAuthenticationMustBeLong(t *testing.T) {
	s := newStack(t, `{"sources": {"alerts": {"scheme": "token",
		"token": {"type": "static", "in": "query", "name": "t", "keys": {"current": "0123456789abcdef", "previous": "0123456789abcde"}}
	}}}`)
	expect(t, s, Fault, "alerts", "the token previous is all that is checked")
	for _, finding := range Check(t.Context(), s, nil) {
		if strings.Contains(finding.Detail, "the token current") {
			t.Errorf("got %v", finding)
		}
	}
}
