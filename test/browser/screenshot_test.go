package browser

import (
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/platform/digest"
)

var screenshots = flag.String("screenshots", "", "the `folder` in which to save a picture of each page")

func TestScreenshots(t *testing.T) {
	if *screenshots == "" {
		t.Skip(`"make screenshot" runs this`)
	}
	s := newSession(t, `{"sources": {
		"payments": {"scheme": "stripe", "keys": {"current": "whsec_one"}},
		"repo": {"scheme": "github", "keys": {"current": "two"}},
		"jobs": {"scheme": "qstash", "keys": {"current": "sig_three", "next": "sig_four"}}
	}}`, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Hookgate-Type") == "invoice.payment_failed" {
			http.Error(w, `{"error": "the customer is unknown"}`, http.StatusInternalServerError)
		}
	})
	for i := range 46 {
		id := digest.Hex([]byte{byte(i)})[:20]
		switch i % 4 {
		case 0:
			header := http.Header{"X-Github-Event": {"push"}}
			s.send("repo", sender.Delivery{ID: id, Body: []byte(`{"ref": "refs/heads/main"}`), Header: header})
		case 2:
			s.send("jobs", sender.Delivery{ID: "msg_" + id, Body: []byte(`{"image": 7}`)})
		default:
			kind := []string{"invoice.paid", "invoice.payment_failed", "charge.refunded", "customer.created", "invoice.paid"}[i%5]
			const format = `{"id":"evt_%s","type":%q,"livemode":false,"data":{"amount":4200,"lines":[]}}`
			s.send("payments", sender.Delivery{Body: fmt.Appendf(nil, format, id, kind)})
		}
		time.Sleep(time.Duration(i*i%7) * 400 * time.Millisecond) // so that the chart's bars differ
	}
	s.send("jobs", sender.Delivery{}, func(from *sender.Sender) { from.SignedURL = "https://hooks.example/jobs" })

	for _, display := range []struct {
		name, colorScheme string
		width, height     int64
	}{{"", "light", 1200, 700}, {"-narrow", "dark", 390, 900}} {
		s.setDisplay(display.width, display.height, display.colorScheme)
		for name, selector := range map[string]string{
			"list": ".brand", "event": "tr:has(.dead) a", "refusals": `[href="/refusals"]`,
			"setup": `[href="/setup"]`, "replay": "#events .last",
		} {
			s.do(chromedp.Navigate(s.link))
			s.navigate(chromedp.Focus(chromedp.CSS(selector)), chromedp.KeyEvent("\r"))
			picture, err := chromedp.Run(s.ctx, chromedp.CaptureScreenshot())
			s.must(errors.Join(err, os.WriteFile(filepath.Join(*screenshots, name+display.name+".png"), picture, 0o644)))
		}
	}
}
