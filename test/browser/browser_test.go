// Package browser drives the inspector in headless Chromium. It is a module of its
// own, so that the driver stays out of the root go.mod.
package browser

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/inspector"
	"example.com/hookgate/internal/operator/sender"
)

func TestMain(m *testing.M) { os.Exit(localtest.WithFunctions{M: m}.Run()) }

// A session is a browser, and the inspector of a local stack that forwards to a test app.
type session struct {
	t     *testing.T
	ctx   context.Context
	stack *local.Stack
	link  string
}

func newSession(t *testing.T, document string, app http.HandlerFunc) *session {
	options := local.Options{Attempts: 3, Explain: true, Env: []string{"DELIVERY=http"}}
	s := &session{t: t, stack: localtest.Start(t, options, document)}
	server := httptest.NewServer(app)
	t.Cleanup(server.Close)
	s.must(s.stack.AddApp(t.Context(), server.URL+"/hooks", destinations.NewKey()))
	ui, err := inspector.Start(0, inspector.Config{Stack: s.stack.OperatorView(), Explanation: s.stack.Explanation})
	s.must(err)
	t.Cleanup(ui.Close)
	s.link = ui.Link

	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		chromedp.Flag("hide-scrollbars", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	s.ctx, cancel = chromedp.NewContext(ctx)

	var watching sync.WaitGroup
	messages := chromedp.Console(s.ctx)
	watching.Go(func() {
		for message, err := range messages {
			if err == nil && (message.Type == chromedp.ConsoleError || message.IsException()) {
				t.Errorf("the console has %s", message)
			}
		}
	})
	t.Cleanup(func() {
		cancel()
		watching.Wait()
	})
	return s
}

func (s *session) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *session) do(steps ...chromedp.Action[chromedp.Void]) {
	s.t.Helper()
	s.must(chromedp.Do(s.ctx, steps...))
}

// navigate runs steps that open another page, and waits for that page.
func (s *session) navigate(steps ...chromedp.Action[chromedp.Void]) {
	s.t.Helper()
	_, err := chromedp.RunResponse(s.ctx, steps...)
	s.must(err)
}

func click(selector string) chromedp.Action[chromedp.Void] {
	return chromedp.Click(chromedp.CSS(selector))
}

// await waits until a JavaScript expression is true.
func (s *session) await(expression string) {
	s.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		if ok, _ := chromedp.Run(s.ctx, chromedp.Evaluate[bool](expression)); ok {
			return
		}
		if time.Now().After(deadline) {
			text, _ := chromedp.Run(s.ctx, chromedp.Evaluate[string]("document.body.innerText"))
			s.t.Fatalf("%s is not true of\n%s", expression, text)
		}
	}
}

func (s *session) awaitText(texts ...string) {
	s.t.Helper()
	for _, text := range texts {
		s.await(fmt.Sprintf("document.body.innerText.includes(%q)", text))
	}
}

func (s *session) send(source string, d sender.Delivery, change ...func(*sender.Sender)) {
	s.t.Helper()
	from, err := s.stack.Sender(s.t.Context(), source)
	s.must(err)
	for _, apply := range change {
		apply(&from)
	}
	_, err = from.Send(s.t.Context(), d)
	s.must(err)
}

func (s *session) setDisplay(width, height int64, colorScheme string) {
	s.t.Helper()
	s.do(chromedp.EmulateViewport(width, height))
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: colorScheme}}
	_, err := chromedp.Call(s.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
	s.must(err)
}
