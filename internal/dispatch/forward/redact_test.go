package forward

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"example.com/hookgate/internal/platform/invoke"
	"example.com/hookgate/pkg/event"
)

func TestATokenIsRedactedFromTheExcerptOfAReply(t *testing.T) {
	issuer := newApp(t, issueTokens(3600))
	echo := newApp(t, func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Header.Get("Authorization")) })
	d := destination(t, echo.URL, withOAuth2(issuer, "SECRET"))
	response, err := NewClient().PostForReply(t.Context(), d, message(event.Delivery{}, "{}"), time.Minute)
	if err != nil || string(response.Body) != "Bearer [token]" {
		t.Errorf("got %q, %v", response.Body, err)
	}
}

func TestATokenIsRedactedFromAFunctionsError(t *testing.T) {
	response := responseForError(&invoke.FunctionError{Payload: []byte("refused: SECRET-token")}, "SECRET-token")
	if string(response.Body) != "refused: [token]" {
		t.Errorf("got %q", response.Body)
	}
}
