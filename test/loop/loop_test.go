package loop

import (
	"bytes"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/hookgate/internal/local"
)

const handlerFile = "functions/worker/handler.go"

// eventPackage is the import path of pkg/event, also after "make rename".
var eventPackage = strings.TrimSuffix(local.FunctionPrefix, "functions/") + "pkg/event"

// handlerSource returns a handler.go whose function has that body.
func handlerSource(body string) string {
	return `package main
import ("context"; "errors"; "fmt"; "os"; "os/exec"; "time"; "` + eventPackage + `")
var _, _, _, _, _ = errors.New, fmt.Sprint, os.Exit, exec.Command, time.Now
func handle(ctx context.Context, e event.Event) error { ` + body + ` }`
}

func TestTheLoop(t *testing.T) {
	t.Parallel()
	p := newEditableProject(t)
	big := strings.Repeat("x", 2<<20)

	// An edited handler does not stop the tour.
	p.save(handlerFile, handlerSource(`if e.ID == "fine" { return nil }; return event.Permanent(errors.New("a bug"))`))
	r := p.start("")
	r.await(`(?s)6\. Someone changes.*The tour did not go as expected.*inspector is at http://127.0.0.1:\d+/\?token=\w+\nServing on`)
	out := p.run("local -port 0 -fresh", "", "already running in this folder")
	if strings.Count(out, "\n") != 1 {
		t.Errorf("a second run printed %s", out)
	}
	p.run("hookgate --local source add repo --scheme github --from -", "0123456789abcdef0123", "Added")
	p.run("hookgate --local forward add app --url https://app.example", "", "Added")
	p.run("hookgate --local send repo --id fine --wait", "{}", "handled")
	p.run("hookgate --local send repo --id big --wait", big, "dead: a bug")
	queries := []string{"source list --json", "forward list --json", "events show fine --json"}
	var before []string
	for _, line := range queries {
		before = append(before, p.run("hookgate --local "+line, "", `"`))
	}

	// If the handler does not compile, the previous worker keeps running. A new worker takes over
	// without interrupting an event.
	p.save(handlerFile, handlerSource(`return undefinedName`))
	r.await(`handler.go:4:\d+: undefined: undefinedName\nThe previous build of the worker keeps running`)
	p.run("hookgate --local send repo --wait", "{}", "dead: a bug")
	p.save(handlerFile, handlerSource(`
		fmt.Println("slowly")
		for {
			if _, err := os.Stat("go-on"); err == nil || ctx.Err() != nil { return nil }
			time.Sleep(time.Millisecond)
		}`))
	r.await("The new worker takes the next event")
	p.run("hookgate --local send repo --id midway", "{}", "200")
	r.await("slowly")
	p.save(handlerFile, handlerSource(`return event.Permanent(errors.New("newer"))`))
	r.await("The new worker takes the next event")
	p.save("go-on", "")
	p.run("hookgate --local send repo --wait", "{}", "dead: newer")
	p.run("hookgate --local events show midway", "", `(?s)handled.*Attempts\n[^\n]* ok\n\n`)

	// A handler that exits is reported as a crash, even if its child process is still running.
	p.save(handlerFile, handlerSource(`
		child := exec.Command("sleep", "20")
		child.Stdout = os.Stdout
		child.Start()
		os.Exit(3)
		return nil`))
	r.await("The new worker takes the next event")
	p.run("hookgate --local send repo --id fatal", "{}", "200")
	r.await(`crashed .*exit status 3.*: fatal`)

	follower := p.background("hookgate --local events list --follow")
	follower.await("midway")

	// Without a worker, events wait. Killing the stack loses no event and no other state.
	r.kill()
	p.save(handlerFile, "package main\nfunc")
	r = p.start("")
	out = r.await(`(?s)Events wait in the queue.*Serving on`)
	if strings.Contains(out, "1. QStash") {
		t.Error("the tour ran again")
	}
	p.run("hookgate --local send repo --id waiting", "{}", "200")
	r.kill()
	p.save(handlerFile, handlerSource(`
		fmt.Println("got", e.ID, len(e.Body), os.Getenv("DATABASE_URL"), os.Getenv("AWS_PROFILE") == "")
		return nil`))
	r = p.start("")
	r.await(`(?s)got waiting 2 postgres://shop true.*Serving on|Serving on.*got waiting 2 postgres://shop true`)
	follower.await(`handled.* waiting| waiting .*handled`) // the follower has survived two restarts
	follower.kill()
	for i, line := range queries {
		anyPort := regexp.MustCompile(`127.0.0.1:\d+`)
		after := p.run("hookgate --local "+line, "", `"`)
		if anyPort.ReplaceAllString(after, "") != anyPort.ReplaceAllString(before[i], "") {
			t.Errorf("%s was\n%s\nand is\n%s", line, before[i], after)
		}
	}
	p.run("hookgate --local send repo --id fine --wait", "{}", "duplicate")
	p.run("hookgate --local dlq redrive big", "", "sent back: 1")
	r.await(fmt.Sprint("got big ", len(big)))
	p.must(filepath.Walk(filepath.Join(p.dir, ".local"), func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode()&0o077 != 0 {
			t.Errorf("%s has the mode %s", path, info.Mode())
		}
		return err
	}))
	r.kill()

	checkSourcesFileIsReloaded(p)
	checkReplies(p)
	checkStartUpErrors(p)
}

func checkSourcesFileIsReloaded(p project) {
	document := func(name string) string {
		return "\ufeff" + `{"sources": {"` + name + `": {"scheme": "github", "keys": {"current": "one"}}}}` + "\r\n"
	}
	p.save("sources.json", document("first"))
	r := p.start("-sources sources.json -forward http://localhost:1/hooks")
	defer r.kill()
	r.await(`(?s)whsec_.*webhooks/repo.*webhooks/first`)
	p.save("sources.json", `{"sources": {`)
	r.await(`sources.json: .*\nThe previous sources stay in use`)
	p.run("hookgate --local send first", "{}", "200")
	p.save("sources.json", document("second"))
	r.await("Reloaded sources.json")
	p.run("hookgate --local send first", "{}", "there is: jobs, orders, repo, second")
}

func checkStartUpErrors(p project) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	p.must(err)
	defer taken.Close()
	state := filepath.Join(p.dir, ".local/state.jsonl")
	before, _ := os.ReadFile(state)
	p.run(fmt.Sprint("local -fresh -port ", taken.Addr().(*net.TCPAddr).Port), "", `error: port \d+ is taken.*\n$`)
	p.run("local -port 0 -demo", "", "Every step went as it should")
	after, _ := os.ReadFile(state)
	if len(after) == 0 || !bytes.Equal(before, after) {
		p.t.Error("a run that was refused, or the demo, changed the state")
	}

	p.save(".local/state.jsonl", string(before)+"junk\n")
	p.run("local -port 0", "", `^error: .local/state.jsonl is damaged at line \d+: .*FRESH=1\n$`)
	p.start("-fresh").await(`(?s)1\. QStash.*Serving on`)
	p.run("hookgate --local events show fine", "", "no such event")
}
