package receiver

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// oneSource returns a document with the source "a", which has these fields and a key.
func oneSource(fields string) string {
	return `{"sources": {"a": {"keys": {"current": "SECRET"}, ` + fields + `}}}`
}

func queueIsDown(context.Context) error { return errors.New("the queue is down") }

func TestAQueuedEventGetsTheFixedAnswer(t *testing.T) {
	const thanks = `"answer": {"contentType": "text/plain; charset=utf-8", "body": "obrigado, José"}`
	for _, test := range []struct {
		fields            string
		status            int
		contentType, body string
	}{
		{`"scheme": "twilio"`, 200, "text/xml", "<Response/>"},
		{`"scheme": "twilio", "answer": null`, 200, "text/xml", "<Response/>"},
		{`"scheme": "twilio", ` + thanks, 200, "text/plain; charset=utf-8", "obrigado, José"},
		{`"scheme": "twilio", "successStatus": 204`, 204, "application/json", ""},
		{`"scheme": "slack", "successStatus": 202, ` + thanks, 202, "text/plain; charset=utf-8", "obrigado, José"},
		{`"scheme": "github", "successStatus": 205, ` + thanks, 205, "application/json", ""},
		{`"scheme": "github", "answer": {"body": ""}`, 200, "application/json", ""},
		{`"scheme": "github"`, 200, "application/json", `{"id":"msg_1"}`},
	} {
		r := newRig(t, oneSource(test.fields))
		got := r.Send(r.Sign(r.Sender("a"), delivery)).Expect(test.status, "")
		if got.Headers["content-type"] != test.contentType || got.Body != test.body || len(r.queued) != 1 {
			t.Errorf("%s: got %v %q, and queued %d", test.fields, got.Headers, got.Body, len(r.queued))
		}
	}
}

func TestRefusalsAndHandshakesDoNotGetTheFixedAnswer(t *testing.T) {
	r := newRig(t, oneSource(`"scheme": "dropbox", "answer": {"contentType": "text/xml", "body": "<ok/>"}`))
	if got := r.Send(httptest.NewRequest(http.MethodGet, "/webhooks/a?challenge=7", nil)).Expect(200, "").Body; got != "7" {
		t.Errorf("the handshake got %q", got)
	}
	r.Send(httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)).Expect(401, "missing_signature")
	r.fault = queueIsDown
	r.Send(r.Sign(r.Sender("a"), delivery)).Expect(503, "unavailable")
}

func TestAnInvalidAnswerIsExplained(t *testing.T) {
	for answer, cause := range map[string]string{
		`"thanks"`:                            "answer: must be a JSON object",
		`{}`:                                  "body is required",
		`{"contentType": "text/plain"}`:       "body is required",
		`{"body": {"ok": true}}`:              "must be text in quotes",
		`{"body": "", "status": 200}`:         "unknown field",
		`{"body": "", "body": ""}`:            "is given twice",
		`{"body": "x"}`:                       "contentType must be a media type",
		`{"body": "x", "contentType": "xml"}`: "contentType must be a media type",
		`{"body": "x", "contentType": "text/plain\r\n"}`:                             "contentType must be a media type",
		`{"contentType": "text/plain", "body": "` + strings.Repeat("é", 2049) + `"}`: "has 4098 bytes, and may have 4096",
	} {
		r := newRig(t, oneSource(`"scheme": "github", "answer": `+answer))
		r.Send(httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)).Expect(503, "misconfigured").ExpectLogged(cause)
	}
}

func TestEveryFrontEndCarriesTheAnswerAndRetryAfter(t *testing.T) {
	const fields = `"scheme": "zendesk", "answer": {"contentType": "text/xml", "body": "<ok/>"}`
	for frontEnd, layout := range map[string]string{
		"function URL":         `{"rawPath": "/webhooks/a", "headers": %[1]s, "body": %[3]q, "requestContext": {"domainName": "id.lambda-url.us-east-1.on.aws", "http": {"method": "POST"}}}`,
		"REST API":             `{"httpMethod": "POST", "path": "/webhooks/a", "multiValueHeaders": %[2]s, "body": %[3]q, "requestContext": {"domainName": "api.example", "stage": "prod", "path": "/prod/webhooks/a"}}`,
		"ALB":                  `{"httpMethod": "POST", "path": "/webhooks/a", "headers": %[1]s, "body": %[3]q, "requestContext": {"elb": {}}}`,
		"ALB, multiple values": `{"httpMethod": "POST", "path": "/webhooks/a", "multiValueHeaders": %[2]s, "body": %[3]q, "requestContext": {"elb": {}}}`,
	} {
		r := newRig(t, oneSource(fields))
		header := r.Sign(r.Sender("a"), delivery).Header
		firstValues := map[string]string{}
		for name := range header {
			firstValues[name] = header.Get(name)
		}
		single, _ := json.Marshal(firstValues)
		multiple, _ := json.Marshal(header)
		payload := fmt.Appendf(nil, layout, single, multiple, delivery.Body)

		got := r.Invoke(payload).Expect(200, "")
		if contentType := got.Headers["content-type"] + strings.Join(got.MultiValueHeaders["content-type"], ""); contentType != "text/xml" || got.Body != "<ok/>" {
			t.Errorf("%s: got %+v", frontEnd, got)
		}
		r.fault = queueIsDown
		got = r.Invoke(payload).Expect(503, "unavailable")
		if wait := got.Headers["retry-after"] + strings.Join(got.MultiValueHeaders["retry-after"], ""); wait != "45" {
			t.Errorf("%s: got %+v", frontEnd, got)
		}
	}
}

func TestOnlyASenderThatNeedsItGetsRetryAfter(t *testing.T) {
	const zendesk, qstash = "X-Zendesk-Webhook-Signature", "Upstash-Signature"
	for name, test := range map[string]struct {
		document string
		headers  []string
		want     string
	}{
		"an invalid value":        {oneSource(`"scheme": "zendesk", "maxAge": "soon"`), nil, "45"},
		"an unknown field":        {oneSource(`"tokn": {}, "scheme": "zendesk"`), nil, "45"},
		"a mistyped scheme":       {oneSource(`"scheme": "zendsk"`), []string{zendesk}, "45"},
		"an invalid recipe":       {oneSource(`"scheme": "custom"`), []string{zendesk}, "45"},
		"another scheme":          {oneSource(`"scheme": "qstash", "tokn": {}`), []string{zendesk}, ""},
		"no document":             {"not JSON", []string{zendesk}, "45"},
		"no document, for QStash": {"not JSON", []string{qstash}, ""},
		"relayed by QStash":       {"not JSON", []string{zendesk, qstash}, ""},
		"no document or header":   {"not JSON", nil, ""},
	} {
		request := httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)
		for _, header := range test.headers {
			request.Header.Set(header, "x")
		}
		if got := newRig(t, test.document).Send(request).Expect(503, "misconfigured").Headers["retry-after"]; got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}

	r := newRig(t, oneSource(`"scheme": "zendesk"`))
	if got := r.Send(httptest.NewRequest(http.MethodPost, "/webhooks/a", nil)).Expect(401, "missing_signature").Headers["retry-after"]; got != "" {
		t.Errorf("a 401 has Retry-After: %s", got)
	}
}
