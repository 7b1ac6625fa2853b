package forward

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/pkg/event"
)

func respondJSON(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

// issueTokens gives token-1, token-2 and so on, each for that many seconds.
func issueTokens(seconds int) http.HandlerFunc {
	var issued atomic.Int32
	return func(w http.ResponseWriter, r *http.Request) {
		respondJSON(200, fmt.Sprintf(`{"access_token": "token-%d", "expires_in": %d}`, issued.Add(1), seconds))(w, r)
	}
}

func withOAuth2(issuer *app, secret string) func(*destinations.Spec) {
	return func(s *destinations.Spec) {
		s.OAuth2 = &destinations.OAuth2{TokenURL: issuer.URL + "?SECRET", ClientID: "gate", ClientSecret: secret, Scopes: []string{"a", "b"}, Audience: "shop"}
	}
}

// postWithToken builds the destination again, as a re-read of the document does.
func postWithToken(t *testing.T, client *Client, to, issuer *app, secret string) (Response, error) {
	m := message(event.Delivery{Headers: map[string]string{"authorization": "the sender's"}}, "{}")
	return client.Post(t.Context(), destination(t, to.URL, withOAuth2(issuer, secret)), m, time.Minute)
}

func expectTokens(t *testing.T, a *app, want ...string) {
	t.Helper()
	var got []string
	for _, r := range a.got() {
		got = append(got, strings.TrimPrefix(strings.Join(r.Header["Authorization"], ","), "Bearer "))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the app got %q, want %q", got, want)
	}
}

func TestTenEventsAskForOneToken(t *testing.T) {
	issuer, a, client := newApp(t, issueTokens(3600)), newApp(t, status(200)), NewClient()
	var posts sync.WaitGroup
	for range 10 {
		posts.Go(func() { _, _ = postWithToken(t, client, a, issuer, "SECRET") })
	}
	posts.Wait()
	expectTokens(t, a, slices.Repeat([]string{"token-1"}, 10)...)
	asked := issuer.got()
	id, secret, _ := asked[0].BasicAuth()
	if len(asked) != 1 || id != "gate" || secret != "SECRET" || string(asked[0].body) != "audience=shop&grant_type=client_credentials&scope=a+b" {
		t.Errorf("got %d requests, the first from %s with %s", len(asked), id, asked[0].body)
	}
}

func TestWhenATokenIsReplaced(t *testing.T) {
	for name, c := range map[string]struct {
		seconds, status      int
		secondSecret, second string
	}{
		"kept":               {3600, 200, "SECRET", "token-1"},
		"kept with no end":   {0, 200, "SECRET", "token-1"},
		"kept after a 500":   {3600, 500, "SECRET", "token-1"},
		"about to expire":    {5, 200, "SECRET", "token-2"},
		"refused by the app": {3600, 401, "SECRET", "token-2"},
		"a changed secret":   {3600, 200, "OTHER", "token-2"},
	} {
		t.Run(name, func(t *testing.T) {
			issuer, a, client := newApp(t, issueTokens(c.seconds)), newApp(t, status(c.status)), NewClient()
			_, _ = postWithToken(t, client, a, issuer, "SECRET")
			_, _ = postWithToken(t, client, a, issuer, c.secondSecret)
			expectTokens(t, a, "token-1", c.second)
		})
	}
}

func TestALate401DoesNotDropTheNextToken(t *testing.T) {
	d := destination(t, "https://app.example", withOAuth2(newApp(t, issueTokens(3600)), "SECRET"))
	source := newTokenSource(*d.Spec.OAuth2, NewClient().unpooled)
	for _, want := range []string{"token-1", "token-2", "token-2"} {
		if token, err := source.token(t.Context()); token != want {
			t.Errorf("got %q and %v, want %s", token, err, want)
		}
		source.invalidate("token-1")
	}
}

func TestTheClientGoesInTheFormIfBasicIsRefused(t *testing.T) {
	issue := issueTokens(5)
	issuer := newApp(t, func(w http.ResponseWriter, r *http.Request) {
		if _, _, basic := r.BasicAuth(); basic {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		issue(w, r)
	})
	a, client := newApp(t, status(200)), NewClient()
	for range 2 {
		_, _ = postWithToken(t, client, a, issuer, "SE+CRET")
	}
	expectTokens(t, a, "token-1", "token-2")
	form, _ := url.ParseQuery(string(issuer.got()[1].body))
	if len(issuer.got()) != 3 || form.Get("client_secret") != "SE+CRET" {
		t.Errorf("got %d requests, the second with %v", len(issuer.got()), form)
	}
}

func TestATokenEndpointThatFailsIsAFailedAttempt(t *testing.T) {
	a := newApp(t, status(200))
	for reason, respond := range map[string]http.HandlerFunc{
		"401 (invalid_client)":  respondJSON(401, `{"error": "invalid_client", "error_description": "SECRET"}`),
		"it answered 400":       respondJSON(400, `{"error": "SECRET"}`),
		"it answered 410":       status(410),
		"never followed":        http.RedirectHandler(a.URL, http.StatusTemporaryRedirect).ServeHTTP,
		"is not JSON":           respondJSON(200, "SECRET"),
		"with an access_token":  respondJSON(200, `{"access_token": "`+strings.Repeat("SECRET", 1<<18)+`"}`),
		"a header cannot hold":  respondJSON(200, `{"access_token": "SECRET\n"}`),
		"connection was closed": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		got, err := postWithToken(t, NewClient(), a, newApp(t, respond), "SECRET")
		expectError(t, err, reason)
		if !errors.Is(err, ErrNoToken) || event.IsPermanent(err) || got.Status != 0 || got.Body != nil {
			t.Errorf("%s: got %+v and %v", reason, got, err)
		}
	}
	expectTokens(t, a)
}

func TestEachCallerWaitsForATokenUntilItsOwnDeadline(t *testing.T) {
	asked, release, issue := make(chan struct{}), make(chan struct{}), issueTokens(3600)
	issuer := newApp(t, func(w http.ResponseWriter, r *http.Request) {
		close(asked)
		<-release
		issue(w, r)
	})
	a, client := newApp(t, status(200)), NewClient()
	var slowPost sync.WaitGroup
	slowPost.Go(func() { _, _ = postWithToken(t, client, a, issuer, "SECRET") })
	<-asked
	_, err := client.Post(t.Context(), destination(t, a.URL, withOAuth2(issuer, "SECRET")), message(event.Delivery{}, "{}"), 20*time.Millisecond)
	expectError(t, err, "the token endpoint gave no token: timeout: the endpoint did not answer")
	close(release)
	slowPost.Wait()
	expectTokens(t, a, "token-1")
}

func TestAnAbandonedRequestForATokenIsNotWaitedFor(t *testing.T) {
	source := newTokenSource(destinations.OAuth2{TokenURL: newApp(t, hang).URL}, NewClient().unpooled)
	abandoned := source.startWaiting()
	source.stopWaiting(abandoned)
	next := source.startWaiting()
	defer source.stopWaiting(next)
	<-abandoned.done
	if next == abandoned {
		t.Error("the next event waits for the abandoned request")
	}
}

func TestAnEchoedTokenIsRemovedFromTheResponse(t *testing.T) {
	const token = "eyJhbGciOi/SECRET0123456789+abcdefghij"
	issuer, padding := newApp(t, respondJSON(200, `{"access_token": "`+token+`"}`)), strings.Repeat(".", maxBodyExcerpt-20)
	for echo, want := range map[string]string{
		"bad: Bearer " + token + "!":         "bad: Bearer [token]!",
		strings.ReplaceAll(token, "/", `\/`): `[token]\[token]`,
		padding + token:                      padding + "[token]",
	} {
		response, _ := postWithToken(t, NewClient(), newApp(t, respondJSON(401, echo)), issuer, "SECRET")
		if string(response.Body) != want {
			t.Errorf("got %q, want %q", response.Body, want)
		}
	}
}

func TestAFunctionGetsTheToken(t *testing.T) {
	e := invokeWith(t, message(event.Delivery{}, "{}"), withOAuth2(newApp(t, issueTokens(3600)), "SECRET"))
	if got := e.Headers["authorization"]; got != "Bearer token-1" {
		t.Errorf("got %q", got)
	}
}
