package verify_test

import (
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

func TestHandshakes(t *testing.T) {
	const (
		event, missing = "200 an event", `401 {"error":"missing_signature"}`
		zoom           = `{"event": "endpoint.url_validation", "payload": {"plainToken": "%s"}}`
		meta           = "GET ?hub.mode=subscribe&hub.verify_token="
	)
	twitch, okta := http.Header{"Twitch-Eventsub-Message-Type": {"webhook_callback_verification"}}, http.Header{"X-Okta-Verification-Challenge": {"c_1"}}
	for _, test := range []struct {
		scheme, request, body string
		header                http.Header
		signed                bool
		want                  string
	}{
		{"zoom", "POST ", fmt.Sprintf(zoom, "abc"), nil, true, `200 {"encryptedToken":"MAC","plainToken":"abc"}`},
		{"zoom", "POST ", fmt.Sprintf(zoom, "abc"), nil, false, missing},
		{"zoom", "POST ", fmt.Sprintf(zoom, "v0:1800000000:{}"), nil, true, event},
		{"twitch", "POST ", `{"challenge": "c 1"}`, twitch, true, "200 c 1"},
		{"twitch", "POST ", `{"challenge": "c 1"}`, twitch, false, missing},
		{"twitch", "POST ", `{"challenge": "c 1"}`, nil, true, event},
		{"twitch", "POST ", `{"event": {}}`, twitch, true, event},
		{"discord", "POST ", `{"type": 0}`, nil, true, "204"},
		{"discord", "POST ", `{"type": 0}`, nil, false, missing},
		{"discord", "POST ", `{"type": 1}`, nil, true, event},
		{"discord", "POST ", `{}`, nil, true, event},
		{"okta", "GET ", "", okta, true, `200 {"verification":"c_1"}`},
		{"okta", "GET ", "", okta, false, missing},
		{"okta", "POST ", "{}", okta, true, event},
		{"meta", meta + "verify-me&hub.challenge=115", "", nil, false, "200 115"},
		{"meta", meta + "guess&hub.challenge=115", "", nil, false, `401 {"error":"bad_token"}`},
		{"meta", meta + "&hub.challenge=115", "", nil, false, `401 {"error":"bad_token"}`},
		{"meta", meta + "verify-me&hub.challenge=%3Cb%3E", "", nil, false, missing},
		{"dropbox", "GET ?challenge=a-B_1", "", nil, false, "200 a-B_1"},
		{"dropbox", "GET ?challenge=" + strings.Repeat("a", 257), "", nil, false, missing},
		{"dropbox", "GET ?challenge=call+this+number", "", nil, false, missing},
		{"dropbox", "POST ?challenge=a", "{}", nil, true, event},
		{"trello", "HEAD ", "", nil, false, "200"},
		{"intercom", "GET ", "", nil, false, missing},
		{"woocommerce", "POST ", "webhook_id=12", nil, false, "200"},
		{"woocommerce", "POST ", "webhook_id=12&paid=1", nil, false, missing},
		{"woocommerce", "POST ", "webhook_id=12", nil, true, event},
		{"paddle", "HEAD ", "", nil, false, missing},
	} {
		s := sampleOf(t, test.scheme)
		method, query, _ := strings.Cut(test.request, " ")
		request, response := httptest.NewRequest(method, "/"+query, strings.NewReader(test.body)), httptest.NewRecorder()
		if test.signed {
			request.Header, _ = verify.Sign(s.Scheme, s.private, verify.Message{Body: []byte(test.body), Time: now})
		}
		maps.Copy(request.Header, test.header)
		middleware := verify.Middleware{Verifier: newVerifier(t, s.Scheme, verify.Keys{"current": s.public}), Log: slog.New(slog.DiscardHandler)}
		middleware.Wrap(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "an event") })).ServeHTTP(response, request)

		want := strings.Replace(test.want, "MAC", fmt.Sprintf("%x", macOf(s.public, "abc")), 1)
		if got := strings.TrimSpace(fmt.Sprint(response.Code, " ", response.Body)); got != want || want != event && response.Header().Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("%.150v: got %s", test, got)
		}
	}
}
