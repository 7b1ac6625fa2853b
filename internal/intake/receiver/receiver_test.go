package receiver

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/hookgate/internal/local/endpointtest"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/pkg/event"
)

const document = `{"sources": {
	"jobs":   {"scheme": "qstash", "keys": {"current": "SECRET-1", "next": "SECRET-2"}, "maxBody": 300},
	"cdn":    {"scheme": "qstash", "keys": {"current": "SECRET-1"}, "url": "https://hooks.example/in", "successStatus": 202},
	"query":  {"scheme": "qstash", "keys": {"current": "SECRET-1"},
	           "token": {"type": "static", "in": "query", "name": "t", "keys": {"current": "SECRET+token="}}},
	"orders": {"scheme": "sensedia", "keys": {"current": "SECRET-mutual-0123456789-0123456789"},
	           "token": {"type": "dynamic", "in": "header", "name": "Security-Token", "keys": {"current": "SECRET-minting-0123456789-0123456789"}}},
	"broken": {"scheme": "qstash", "keys": {"current": "SECRET-1"}, "tokn": {}}
}}`

var delivery = sender.Delivery{ID: "msg_1", Body: []byte(`{"card": "SECRET"}`)}

type rig struct {
	*endpointtest.Rig
	receiver *Receiver
	queued   []event.Event
	fault    func(context.Context) error
}

func newRig(t testing.TB, document string) *rig {
	r := &rig{Rig: endpointtest.New(t, document)}
	r.receiver = &Receiver{Sources: r.Sources, Inbox: r}
	r.Endpoint = r.receiver.Endpoint(r.Log)
	return r
}

func (r *rig) Put(ctx context.Context, e event.Event) error {
	if r.fault != nil {
		return r.fault(ctx)
	}
	r.queued = append(r.queued, e)
	return nil
}

func TestTheEventDescribesTheDeliveryWithoutItsCredentials(t *testing.T) {
	r := newRig(t, document)
	from := r.Sender("query")
	from.URL += "/a%20b?size=64"
	request := r.Sign(from, delivery)
	request.Header.Set("Authorization", "Bearer SECRET")
	request.Header.Set("Cookie", "SECRET")

	result := r.Send(request).Expect(200, "").ExpectLogged(`"source":"query"`, `"id":"msg_1"`, `"key":"current"`, `"Accepted":1`).ExpectNotLogged("SECRET", "eyJ")
	if result.Body != `{"id":"msg_1"}` {
		t.Errorf("the response is %s", result.Body)
	}
	got := r.queued[0]
	want := event.Delivery{
		Source: "query", Scheme: "qstash", ID: "msg_1", Nonce: got.Nonce, ReceivedAt: got.ReceivedAt,
		Method: "POST", Path: "/a b", Query: "size=64",
		Headers: map[string]string{"host": "api.example", "content-type": "application/json", "upstash-message-id": "msg_1"},
	}
	if !reflect.DeepEqual(got.Delivery, want) || !strings.HasPrefix(got.Nonce, "jwt_") || got.ReceivedAt.IsZero() {
		t.Errorf("got  %+v\nwant %+v", got.Delivery, want)
	}
}

func TestBodiesArriveByteForByte(t *testing.T) {
	r := newRig(t, document)
	for i, d := range []sender.Delivery{
		{Body: []byte("{ \"b\" : 1.0,\r\n \"a\":\"ação <&>\" }\n")},
		{Body: []byte{0, 0xff, 0xfe}, ContentType: "application/octet-stream"},
		{Body: []byte("a=1&b=x+y"), ContentType: "application/x-www-form-urlencoded"},
		{Method: http.MethodGet},
	} {
		r.Send(r.Sign(r.Sender("jobs"), d)).Expect(200, "")
		if !bytes.Equal(r.queued[i].Body, d.Body) {
			t.Errorf("got %q, want %q", r.queued[i].Body, d.Body)
		}
	}
}

func TestRefusals(t *testing.T) {
	for name, test := range map[string]struct {
		source string
		tamper func(*http.Request)
		status int
		reason string
		logs   string
	}{
		"unsigned":       {"jobs", func(r *http.Request) { r.Header.Del("Upstash-Signature") }, 401, "missing_signature", "Upstash-Signature"},
		"garbage":        {"jobs", func(r *http.Request) { r.Header.Set("Upstash-Signature", "SECRET") }, 401, "malformed_signature", "not a JWT"},
		"body removed":   {"jobs", func(r *http.Request) { r.Body = http.NoBody }, 401, "body_mismatch", "of 0 bytes"},
		"query added":    {"jobs", func(r *http.Request) { r.URL.RawQuery = "admin=1" }, 401, "wrong_subject", "another query"},
		"another host":   {"query", func(r *http.Request) { r.Host = "b.example" }, 401, "wrong_subject", "https://b.example/webhooks/query?t=…, got https://api.example"},
		"unknown source": {"jobs", func(r *http.Request) { r.URL.Path += "x" }, 404, "unknown_source", `"source":"jobsx"`},
		"no source":      {"jobs", func(r *http.Request) { r.URL.Path = "/webhooks/" }, 404, "unknown_source", "the path is not"},
		"another route":  {"jobs", func(r *http.Request) { r.URL.Path = "/x/webhooks/jobs" }, 404, "unknown_source", "the path is not"},
		"misconfigured":  {"jobs", func(r *http.Request) { r.URL.Path = "/webhooks/broken" }, 503, "misconfigured", "tokn"},
		"forwarded host": {"jobs", func(r *http.Request) {
			r.Host = "b.example"
			r.Header.Set("X-Forwarded-Host", "api.example")
		}, 401, "wrong_subject", "another host"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, document)
			request := r.Sign(r.Sender(test.source), delivery)
			test.tamper(request)
			r.Send(request).Expect(test.status, test.reason).ExpectLogged(test.logs).ExpectNotLogged("SECRET", "eyJ")
			if len(r.queued) != 0 {
				t.Error("the request was queued")
			}
		})
	}
}

func TestUndecodableEvents(t *testing.T) {
	r := newRig(t, document)
	for _, payload := range []string{``, `null`, `[]`, `{}`, `{"rawPath": 7}`, `{"rawPath": "/webhooks/jobs", "body": "SECRET!", "isBase64Encoded": true}`} {
		r.Invoke([]byte(payload)).Expect(400, "bad_request").ExpectNotLogged("SECRET")
	}
}

func TestASourceWithATokenNeedsBothTokenAndSignature(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, document)
		from := r.Sender("orders")
		from.Token = from.Source.Token.Dynamic.Mint()
		r.Send(r.Sign(from, delivery)).Expect(200, "").ExpectNotLogged(from.Token)
		if headers := r.queued[0].Headers; len(headers) != 2 {
			t.Errorf("the event has the headers %v, want only host and content-type", headers)
		}

		without := r.Sign(from, delivery)
		without.Header.Del("Security-Token")
		r.Send(without).Expect(401, "missing_token").ExpectLogged("the header Security-Token")

		forger := from
		forger.Key = strings.Repeat("x", 32)
		r.Send(r.Sign(forger, delivery)).Expect(401, "bad_signature")

		time.Sleep(62 * time.Minute)
		r.Send(r.Sign(from, delivery)).Expect(401, "token_expired").ExpectLogged("2m0s ago")
		from.Token = "SECRET"
		r.Send(r.Sign(from, delivery)).Expect(401, "bad_token").ExpectNotLogged("SECRET")
	})
}

func TestOnlyTheSenderCanRaiseAnAlarm(t *testing.T) {
	r := newRig(t, document)
	big := sender.Delivery{Body: make([]byte, 301)}
	from := r.Sender("jobs")
	r.Send(r.Sign(from, big)).Expect(413, "too_large").ExpectLogged(`"SignedRefused":1`, "301 bytes")
	r.Send(r.Sign(from, delivery)).Expect(200, "").ExpectNotLogged("NextKeyUsed")
	from.Key = "SECRET-2"
	r.Send(r.Sign(from, delivery)).Expect(200, "").ExpectLogged(`"NextKeyUsed":1`, `"key":"next"`)
	from.Key = "an attacker's"
	r.Send(r.Sign(from, big)).Expect(413, "too_large").ExpectNotLogged("SignedRefused")
	r.Send(r.Sign(from, delivery)).Expect(401, "bad_signature").ExpectLogged(`"Refused":1`).ExpectNotLogged("SignedRefused")
}

func TestThePublicURLComesFromSettings(t *testing.T) {
	r := newRig(t, document)
	r.receiver.PublicURL = &url.URL{Scheme: "http", Host: "tunnel.example", Path: "/base/"}
	for _, test := range []struct {
		source, signed string
		status         int
	}{{"cdn", "https://hooks.example/in/x?a=1", 202}, {"jobs", "http://tunnel.example/base/webhooks/jobs/x?a=1", 200}} {
		from := r.Sender(test.source)
		from.URL += "/x?a=1"
		r.Send(r.Sign(from, delivery)).Expect(401, "wrong_subject")
		from.SignedURL = test.signed
		r.Send(r.Sign(from, delivery)).Expect(test.status, "")
	}
}

func TestWithoutAMessageIDTheNonceIsTheID(t *testing.T) {
	r := newRig(t, document)
	request := r.Sign(r.Sender("jobs"), delivery)
	request.Header.Del("Upstash-Message-Id")
	r.Send(request).Expect(200, "")
	if e := r.queued[0]; e.ID != e.Nonce {
		t.Errorf("the id is %q, and the nonce %q", e.ID, e.Nonce)
	}
}

func TestADuplicateIsQueuedAgainWithTheSameDedupeKey(t *testing.T) {
	r := newRig(t, oneSource(`"scheme": "github"`))
	for range 2 {
		r.Send(r.Sign(r.Sender("a"), delivery)).Expect(200, "")
	}
	if len(r.queued) != 2 || r.queued[0].DedupeKey == "" || r.queued[0].DedupeKey != r.queued[1].DedupeKey {
		t.Errorf("queued %+v", r.queued)
	}
}

func TestNothingIsAcknowledgedUnlessItIsQueued(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, document)
		r.fault = func(context.Context) error { return errors.New("outage") }
		r.Send(r.Sign(r.Sender("jobs"), delivery)).Expect(503, "unavailable").ExpectLogged("outage", `"id":"msg_1"`)
		r.fault = func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
		r.Send(r.Sign(r.Sender("jobs"), delivery)).Expect(503, "unavailable")
		r.fault = func(context.Context) error { return bodies.ErrEnvelopeTooBig }
		r.Send(r.Sign(r.Sender("jobs"), delivery)).Expect(413, "too_large")
	})
}

func TestAnEmptySecretSaysHowToAddASource(t *testing.T) {
	newRig(t, "").Send(httptest.NewRequest(http.MethodPost, "/webhooks/jobs", nil)).Expect(503, "misconfigured").ExpectLogged("hookgate source add")
}

func TestRequestTextCannotForgeOrFloodTheLog(t *testing.T) {
	name := url.PathEscape("\"}\n{\"Accepted\":1}\x1b" + strings.Repeat("x", 9000))
	result := newRig(t, document).Send(httptest.NewRequest(http.MethodPost, "/webhooks/"+name, nil)).
		Expect(404, "unknown_source").ExpectNotLogged(`"Accepted"`, "\x1b")
	if len(result.Log) > 3000 {
		t.Errorf("the line has %d bytes", len(result.Log))
	}
}

func TestSlackGetsItsChallengeOrNothing(t *testing.T) {
	r := newRig(t, `{"sources": {"chat": {"scheme": "slack", "keys": {"current": "SECRET"}}}}`)
	from := r.Sender("chat")
	handshake := sender.Delivery{Body: []byte(`{"type": "url_verification", "challenge": "c1"}`)}
	if got := r.Send(r.Sign(from, handshake)).Expect(200, "").Body; got != `{"challenge":"c1"}` || r.queued != nil {
		t.Errorf("the handshake got %s, and queued %v", got, r.queued)
	}
	for range 2 {
		if got := r.Send(r.Sign(from, sender.Delivery{Body: []byte("command=%2Fhi")})).Expect(200, "").Body; got != "" {
			t.Errorf("a command got %s", got)
		}
	}
	if r.queued[0].ID == "" || r.queued[0].ID == r.queued[1].ID {
		t.Errorf("two commands have the ids %q and %q", r.queued[0].ID, r.queued[1].ID)
	}
	from.Key = "another"
	r.Send(r.Sign(from, handshake)).Expect(401, "bad_signature")
}
