package loop

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"sync"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/sender"
)

const (
	replyFile        = "functions/worker/reply.go"
	replySources     = `{"sources": {"calls": {"scheme": "github", "keys": {"current": "one"}, "reply": {}}}}`
	replyImmediately = `return event.Reply{Status: 200}, nil`
	// replyWhenThreeWait waits until three replies are in progress, and then replies with binary data.
	replyWhenThreeWait = `
	if e.ID == "fatal" { os.Exit(3) }
	os.WriteFile("waiting-"+e.ID, nil, 0o600)
	for ctx.Err() == nil {
		if waiting, _ := filepath.Glob("waiting-*"); len(waiting) == 3 {
			return event.Reply{Status: 201, Body: append([]byte{0xff, 0}, e.ID...)}, nil
		}
		time.Sleep(5 * time.Millisecond)
	}
	return event.Reply{}, ctx.Err()`
)

// replyGoSource returns a reply.go whose function has that body.
func replyGoSource(body string) string {
	return `package main
import ("context"; "os"; "path/filepath"; "time"; "` + eventPackage + `")
var _, _, _ = os.Exit, filepath.Glob, time.Now
func reply(ctx context.Context, e event.Event) (event.Reply, error) { ` + body + ` }`
}

func checkReplies(p project) {
	p.save(replyFile, replyGoSource(replyImmediately))
	p.save("calls.json", replySources)
	r := p.start("-sources calls.json -forward http://127.0.0.1:1/hooks")
	defer r.kill()
	send := newSender(p, regexp.MustCompile(`http\S+/webhooks/calls`).FindString(r.await(`http\S+/webhooks/calls`)))

	response := send("before")
	if !response.OK() {
		p.t.Errorf("the first reply is %s", response)
	}
	r.await(`worker +\d+ handled source=calls id=before`)

	p.save(replyFile, replyGoSource(replyWhenThreeWait))
	r.await("The new worker takes the next event")
	var calls sync.WaitGroup
	for i := range 3 {
		calls.Go(func() {
			id := fmt.Sprint("together-", i)
			response := send(id)
			if response.Status != http.StatusCreated || response.Body != "\xff\x00"+id {
				p.t.Errorf("%s got %d %q", id, response.Status, response.Body)
			}
		})
	}
	calls.Wait()

	response = send("fatal")
	if response.Status != http.StatusBadGateway || !strings.Contains(response.Body, "no_reply") {
		p.t.Errorf("after a crash the sender got %s", response)
	}
	r.await(`crashed .*exit status 3.*The sender gets no reply`)
}

// newSender returns a function that sends an event of the source "calls", with its id as its body.
func newSender(p project, url string) func(id string) sender.Response {
	document, err := sources.Parse([]byte(replySources))
	p.must(err)
	source, err := document.Source("calls", sources.Options{})
	p.must(err)
	from := sender.Sender{Source: source, URL: url, SignedURL: url}
	return func(id string) sender.Response {
		response, err := from.Send(p.t.Context(), sender.Delivery{ID: id, Body: []byte(id)})
		if err != nil {
			p.t.Errorf("%s: %v", id, err)
		}
		return response
	}
}
