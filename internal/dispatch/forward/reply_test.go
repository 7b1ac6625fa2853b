package forward

import (
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"example.com/hookgate/pkg/event"
)

func TestAReplyThatIsCutOffIsNotASuccess(t *testing.T) {
	a := newApp(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "100")
		fmt.Fprint(w, "only the start")
	})
	response, err := NewClient().PostForReply(t.Context(), destination(t, a.URL), message(event.Delivery{}, "{}"), time.Minute)
	if !errors.Is(err, ErrClosed) || response.Reply != nil {
		t.Errorf("got %+v and %v, want no reply and ErrClosed", response, err)
	}
}

func TestARequestForAReplyIsNotResentEvenWithAnEmptyBody(t *testing.T) {
	a := newApp(t, func(_ http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Hookgate-Id") == "crash" {
			panic(http.ErrAbortHandler)
		}
	})
	client, d := NewClient(), destination(t, a.URL)
	if _, err := client.PostForReply(t.Context(), d, message(event.Delivery{}, "{}"), time.Minute); err != nil {
		t.Fatal(err)
	}

	// With this header, net/http resends a request that has no body if a reused connection closes.
	crash := message(event.Delivery{ID: "crash", Headers: map[string]string{"idempotency-key": "1"}}, "")
	_, err := client.PostForReply(t.Context(), d, crash, time.Minute)
	if calls := len(a.got()); !errors.Is(err, ErrClosed) || calls != 2 {
		t.Errorf("got %v after %d calls, want ErrClosed after 2", err, calls)
	}
}
