package worker

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/store/history"
	"example.com/hookgate/internal/store/ledger"
	"example.com/hookgate/internal/store/replycall"
	"example.com/hookgate/pkg/event"
)

// replyEvent returns an event whose sender waits for that destination, or for the Go function.
func replyEvent(destination, id string) event.Envelope {
	return event.Wrap(event.Event{Body: []byte(`{"card": "SECRET"}`), Delivery: event.Delivery{
		Source: "jobs", Scheme: "qstash", ID: id, Nonce: "jwt_" + id, ReceivedAt: time.Now(), Reply: &event.Replier{Destination: destination},
	}})
}

func (w *testStack) requestReply(timeout time.Duration, e event.Envelope) replycall.Response {
	w.t.Helper()
	text, _ := e.Encode()
	ctx, cancel := context.WithTimeout(w.t.Context(), time.Minute)
	defer cancel()
	var in Invocation
	in.Request = &replycall.Request{Envelope: text, Deadline: time.Now().Add(timeout)}
	response, err := w.Serve(ctx, in)
	if err != nil {
		w.t.Fatal(err)
	}
	return response.(replycall.Response)
}

func (w *testStack) expectReply(e event.Envelope, status int) event.Reply {
	w.t.Helper()
	response := w.requestReply(30*time.Second, e)
	if response.Reply == nil || max(response.Reply.Status, 200) != status {
		w.t.Fatalf("got %+v with %+v, want the status %d", response, response.Reply, status)
	}
	return *response.Reply
}

func (w *testStack) expectRefusal(got replycall.Response, want replycall.Refusal, cause string) {
	w.t.Helper()
	if got.Reply != nil || got.Refusal != want || !strings.Contains(got.Cause, cause) || strings.Contains(got.Cause, "SECRET") {
		w.t.Errorf("got %+v, want %s because of %q", got, want, cause)
	}
}

// setAppHandler points the destination "app" at a server of its own.
func (w *testStack) setAppHandler(serve http.HandlerFunc) {
	server := httptest.NewServer(http.HandlerFunc(func(response http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		serve(response, r)
	}))
	w.t.Cleanup(server.Close)
	w.setDestination("app", func(s *destinations.Spec) { s.URL = server.URL })
}

func TestAReplyRunsUntilItSucceedsAndItsDuplicatesGetTheSameReply(t *testing.T) {
	w := stackWithQueues(t, "app")
	w.setDestination("app", sources("other"), types("other"), filter("false"), func(s *destinations.Spec) { s.Rate = "1/h" })
	e := replyEvent("app", "msg_1")
	w.statuses["app"] = 429
	w.expectReply(e, 429)
	w.expectStatus("msg_1", history.Failed, "app: the app answered 429")

	w.statuses["app"] = 201
	first, second := w.expectReply(e, 201), w.expectReply(e, 201)
	if string(first.Body) != "SECRET\n" || !bytes.Equal(first.Body, second.Body) || !maps.Equal(first.Headers, second.Headers) {
		t.Errorf("got %+v, and then %+v", first, second)
	}
	w.expectCalls("app app")
	record := w.recordOf("msg_1")
	if a := record.Attempts[1]; record.Status != history.Handled || record.Duplicates != 1 || !a.SenderWaited || a.Response != "SECRET\n" || len(w.messages) > 0 {
		t.Errorf("got %+v, and %d messages", record, len(w.messages))
	}

	forged := e
	forged.ID = "forged"
	w.expectRefusal(w.requestReply(time.Minute, forged), replycall.Replayed, "nonce")
	if w.recordOf("forged") != nil {
		t.Error("the forgery has a record")
	}
}

func TestADuplicateGetsAnEmptyReplyOnceTheSavedOneIsGoneOrWasTooBig(t *testing.T) {
	for name, test := range map[string]struct {
		size  int
		later time.Duration
		kept  bool
	}{"the largest": {64 << 10, 59 * time.Minute, true}, "too big": {64<<10 + 1, 0, false}, "too old": {1, 61 * time.Minute, false}} {
		w := newTestStack(t)
		var runs atomic.Int32
		w.setAppHandler(func(response http.ResponseWriter, _ *http.Request) {
			runs.Add(1)
			_, _ = response.Write(bytes.Repeat([]byte{0xff}, test.size))
		})
		w.expectReply(replyEvent("app", "msg_1"), 200)
		w.Ledger = ledger.New(w.config, w.resources.LedgerTable, func() time.Time { return time.Now().Add(test.later) })
		if got := w.expectReply(replyEvent("app", "msg_1"), 200); (len(got.Body) == test.size) != test.kept || runs.Load() != 1 {
			t.Errorf("%s: the duplicate got %d bytes, after %d runs", name, len(got.Body), runs.Load())
		}
	}
}

func TestWhichHeadersOfAReplyPass(t *testing.T) {
	w := newTestStack(t)
	w.Reply = func(context.Context, event.Event) (event.Reply, error) {
		return event.Reply{Headers: map[string]string{
			"Upstash-Workflow-Sdk-Version": "1", "X-Text": "a\r\nSet-Cookie: b", "Set-Cookie": "a=b", "X-Amzn-Trace-Id": "1",
			"Connection": "X-Hop", "X-Hop": "1", "Transfer-Encoding": "chunked", "Content-Length": "9", "bad name": "1",
		}}, nil
	}
	want := map[string]string{"upstash-workflow-sdk-version": "1", "x-text": "a%0D%0ASet-Cookie: b"}
	if got := w.expectReply(replyEvent("", "msg_1"), 200); !maps.Equal(got.Headers, want) {
		t.Errorf("got %q", got.Headers)
	}
}

func TestWhyThereIsNoReply(t *testing.T) {
	goReplies := func(reply func() (event.Reply, error)) func(*testStack) {
		return func(w *testStack) {
			w.Reply = func(context.Context, event.Event) (event.Reply, error) { return reply() }
		}
	}
	app := func(serve http.HandlerFunc) func(*testStack) { return func(w *testStack) { w.setAppHandler(serve) } }
	setting := func(change func(*destinations.Spec)) func(*testStack) {
		return func(w *testStack) { w.setDestination("app", ownQueue("app"), change) }
	}
	for cause, test := range map[string]struct {
		replier string
		prepare func(*testStack)
		want    replycall.Refusal
	}{
		"a redirect":             {"app", app(func(a http.ResponseWriter, r *http.Request) { http.Redirect(a, r, "/SECRET", http.StatusFound) }), replycall.NoReply},
		"was closed":             {"app", app(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }), replycall.NoReply},
		"over 1 MiB":             {"app", app(func(a http.ResponseWriter, _ *http.Request) { _, _ = a.Write(make([]byte, 1<<20+1)) }), replycall.NoReply},
		"did not answer within":  {"app", app(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }), replycall.Timeout},
		"gave no value":          {"app", setting(transform("empty")), replycall.NoReply},
		"the transform failed":   {"app", setting(transform(".card.number")), replycall.NoReply},
		"is paused":              {"app", setting(func(s *destinations.Spec) { s.Paused = true }), replycall.Unavailable},
		"timeout must be":        {"app", setting(func(s *destinations.Spec) { s.Timeout = "soon" }), replycall.Misconfigured},
		"no such destination":    {"app", func(*testStack) {}, replycall.Misconfigured},
		"Delivery is not http":   {"app", func(w *testStack) { w.Destinations = nil }, replycall.Misconfigured},
		"has no Go function":     {"", func(*testStack) {}, replycall.Misconfigured},
		"the database is down":   {"", goReplies(func() (event.Reply, error) { return event.Reply{}, errors.New("the database is down") }), replycall.NoReply},
		"panicked with a string": {"", goReplies(func() (event.Reply, error) { panic("SECRET") }), replycall.NoReply},
		"the status 42":          {"", goReplies(func() (event.Reply, error) { return event.Reply{Status: 42}, nil }), replycall.NoReply},
		"did not return within":  {"", goReplies(func() (event.Reply, error) { <-t.Context().Done(); return event.Reply{}, nil }), replycall.Timeout},
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			w := newTestStack(t)
			test.prepare(w)
			timeout := time.Minute
			if test.want == replycall.Timeout {
				timeout = 2 * time.Second
			}
			w.expectRefusal(w.requestReply(timeout, replyEvent(test.replier, "msg_1")), test.want, cause)
			w.expectStatus("msg_1", history.Failed, cause)
			w.expectCalls("")

			// Nothing was marked done, so the sender's retry runs.
			delete(w.specs, "app")
			w.setDestination("app")
			w.Destinations = destinations.NewCache(w.readDocument, time.Hour, w.Log)
			goReplies(func() (event.Reply, error) { return event.Reply{Body: []byte("SECRET\n")}, nil })(w)
			if got := w.expectReply(replyEvent(test.replier, "msg_1"), 200); string(got.Body) != "SECRET\n" {
				t.Errorf("the retry got %+v", got)
			}
		})
	}
}

func TestNoAppIsCalledWhileTheLedgerIsDownOrADuplicateRuns(t *testing.T) {
	w := newTestStack(t)
	e := replyEvent("app", "msg_1")
	var meanwhile replycall.Response
	w.setAppHandler(func(http.ResponseWriter, *http.Request) { meanwhile = w.requestReply(time.Minute, e) })
	w.down = w.resources.LedgerTable
	w.expectRefusal(w.requestReply(time.Minute, e), replycall.Unavailable, "ledger")
	w.down = ""
	w.expectReply(e, 200)
	w.expectRefusal(meanwhile, replycall.Unavailable, "another worker holds")
}

func TestAnAppThatClosesAReusedConnectionIsCalledOnce(t *testing.T) {
	w := newTestStack(t)
	var calls atomic.Int32
	w.setAppHandler(func(http.ResponseWriter, *http.Request) {
		if calls.Add(1) == 2 {
			panic(http.ErrAbortHandler)
		}
	})
	w.expectReply(replyEvent("app", "msg_1"), 200)
	second := replyEvent("app", "msg_2")
	second.Headers = map[string]string{"idempotency-key": "1"} // which lets net/http resend
	w.expectRefusal(w.requestReply(time.Minute, second), replycall.NoReply, "was closed")
	if calls.Load() != 2 {
		t.Errorf("the app was called %d times", calls.Load())
	}
}

func TestOtherDestinationsGetTheEventBeforeTheReplierIsCalled(t *testing.T) {
	for _, replier := range []string{"app", ""} {
		w := stackWithQueues(t, "queued")
		w.setDestination("direct")
		w.setDestination("picky", types("other"))
		waiting := -1
		note := func() { waiting = len(w.messagesIn(inbox)) + len(w.messagesIn("queued")) }
		w.Reply = func(context.Context, event.Event) (event.Reply, error) { note(); return event.Reply{}, nil }
		if replier != "" {
			w.setAppHandler(func(http.ResponseWriter, *http.Request) { note() })
		}

		w.down = "queued"
		w.expectRefusal(w.requestReply(time.Minute, replyEvent(replier, "msg_1")), replycall.Unavailable, "queued: hand the event over")
		w.down = ""
		if waiting >= 0 {
			t.Error("the replier was called")
		}
		w.drain(inbox)
		w.expectReply(replyEvent(replier, "msg_1"), 200)
		if waiting != 2 {
			t.Errorf("%d messages were waiting when the replier was called", waiting)
		}
		w.expectStatus("msg_1", history.Waiting, "")
		w.drain(inbox, "queued")
		w.expectCalls("direct queued")
		w.expectStatus("msg_1", history.Handled, "")
	}
}

func TestAnotherDestinationDoesNotMakeAnEventHandledBeforeItsReply(t *testing.T) {
	for _, replier := range []string{"app", ""} {
		w := newTestStack(t)
		w.setDestination("other")
		var status atomic.Int32
		w.Reply = func(context.Context, event.Event) (event.Reply, error) {
			return event.Reply{Status: int(status.Load())}, nil
		}
		if replier != "" {
			w.setAppHandler(func(response http.ResponseWriter, _ *http.Request) { response.WriteHeader(int(status.Load())) })
		}
		ask := func(code int32) {
			status.Store(code)
			w.expectReply(replyEvent(replier, "msg_1"), int(code))
		}

		w.down = w.resources.HistoryTable
		ask(500)
		w.down = ""
		w.drain(inbox)
		w.expectStatus("msg_1", history.Waiting, "")
		ask(500)
		w.expectStatus("msg_1", history.Failed, "500")
		ask(200)
		w.drain(inbox)
		w.expectStatus("msg_1", history.Handled, "")
	}
}

func TestAReplayOfAFailedReplyRunsTheSameCodeFromTheQueue(t *testing.T) {
	inboxAndQueue(t, func(_ *testing.T, w *testStack) {
		w.setDestination("app", sources("other"), filter("false"))
		w.statuses["app"] = 500
		w.expectReply(replyEvent("app", "msg_1"), 500)
		w.statuses["app"] = 200
		w.replay(w.recordOf("msg_1").Envelope, "")
		w.drain(inbox, "app")
		w.expectStatus("msg_1", history.Handled, "")
		w.expectReply(replyEvent("app", "msg_1"), 200) // the sender's late retry
		w.expectCalls("app app")
	})

	for name, change := range map[string]func(*testStack){
		"beside handle":       func(w *testStack) { w.Destinations = nil },
		"with no destination": func(w *testStack) { w.Destinations.Read = func(context.Context) ([]byte, error) { return nil, nil } },
	} {
		t.Run(name, func(t *testing.T) {
			w := newTestStack(t)
			change(w)
			statuses := []int{500, 503, 200}
			w.Reply = func(context.Context, event.Event) (reply event.Reply, _ error) {
				reply.Status, statuses = statuses[0], statuses[1:]
				return reply, nil
			}
			w.expectReply(replyEvent("", "msg_1"), 500)
			m := w.replay(w.recordOf("msg_1").Envelope, "")
			w.process(m)
			w.expectStatus("msg_1", history.Retrying, "503")
			w.process(m)
			w.expectStatus("msg_1", history.Handled, "")
		})
	}
}
