package browser

import (
	"encoding/json"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/hookgate/internal/operator/sender"
)

// markup returns HTML that would add an element if the inspector did not escape the named field.
func markup(field string) string {
	return `"'></pre><img class=injected src=x onerror=alert(1)>` + field
}

func TestFromAnEmptyListToAReplay(t *testing.T) {
	var replays atomic.Int32
	s := newSession(t, `{"sources": {"repo": {"scheme": "github", "keys": {"current": "one"}},
		"jobs": {"scheme": "qstash", "keys": {"current": "sig_one"}}}}`,
		func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Hookgate-Replay") != "" {
				replays.Add(1)
			} else {
				http.Error(w, markup("response"), http.StatusGone)
			}
		})
	checkEscapingAndWidth := func() {
		t.Helper()
		s.await(`!document.querySelector(".injected") && document.documentElement.scrollWidth <= innerWidth`)
	}
	s.setDisplay(380, 700, "dark")
	s.do(chromedp.Navigate(s.link))
	s.awaitText("No events yet", "send repo --local")
	s.await(`location.search === "" && document.cookie === ""`)

	// New events appear without a reload.
	body, _ := json.Marshal(map[string]any{markup("name"): markup("value"), "order": json.Number("12345678901234567890.10")})
	body = []byte(strings.NewReplacer(`\u003c`, "<", `\u003e`, ">").Replace(string(body)))
	s.send("repo", sender.Delivery{ID: "plain", Body: []byte("{}")})
	s.send("repo", sender.Delivery{ID: markup("id"), Body: body, Header: http.Header{
		"X-Github-Event": {markup("type")}, "X-Note": {markup("header")},
	}})
	s.awaitText("plain", markup("id"), markup("type"), "2 retrying, failed or dead")
	checkEscapingAndWidth()

	// Search for an event and open it, with only the keyboard.
	s.navigate(chromedp.SendKeys(chromedp.CSS("[name=search]"), "12345678901234567890"+kb.Enter))
	s.await(`location.search.includes("search=1234") && document.querySelectorAll("tbody tr").length === 1`)
	s.navigate(chromedp.Focus(chromedp.CSS("tbody a")), chromedp.KeyEvent(kb.Enter))
	s.awaitText(markup("id"), markup("header"), markup("response"), markup("value")[1:],
		`"order": 12345678901234567890.10`, "HTTP 410")
	checkEscapingAndWidth()

	s.navigate(click("form .primary"))
	s.awaitText("The replay is queued", "HTTP 200")
	s.await(`document.querySelector("h1 .status").textContent === "handled"`)

	s.navigate(click(".brand"))
	s.await(`document.querySelector("#events[data-changes] .last") !== null`)
	s.navigate(chromedp.Focus(chromedp.CSS("#events .last")), chromedp.KeyEvent(kb.Enter))
	s.awaitText("Replay 2 events?")
	s.navigate(click("form .primary"))
	s.awaitText("Queued 2 of 2")
	s.navigate(click(".brand"))
	s.awaitText("0 retrying, failed or dead")
	if replays.Load() != 3 {
		t.Errorf("the app got %d replays, want 3", replays.Load())
	}

	s.send("jobs", sender.Delivery{}, func(from *sender.Sender) {
		from.SignedURL = "https://elsewhere.example/?" + markup("claim")
	})
	s.navigate(click(`nav [href="/refusals"]`))
	s.awaitText("401 wrong_subject", "Check by check", `</pre><img class=`) // the rest may be redacted as a token
	checkEscapingAndWidth()
	s.navigate(click(`nav [href="/setup"]`))
	s.awaitText("/webhooks/repo", "the settings are valid")
	checkEscapingAndWidth()
}
