//go:build deploy

package deploy

import (
	"fmt"
	"net"
	"regexp"
	"strings"
	"testing"

	"example.com/hookgate/internal/local/localtest"
)

func TestTheExampleApps(t *testing.T) {
	for language, start := range map[string]string{
		"node":   "npm install --no-package-lock --no-audit --no-fund --ignore-scripts && exec node app.js",
		"python": "python3 -m venv .venv && .venv/bin/pip install --quiet -r requirements.txt && exec .venv/bin/python app.py",
	} {
		t.Run(language, func(t *testing.T) {
			sh, address := unpack(t), localtest.UnusedAddress(t)
			_, port, _ := net.SplitHostPort(address)
			sh.run("go install ./cmd/hookgate")
			stackOutput := sh.start("make run PORT=0 FORWARD=http://localhost:" + port + "/hooks")
			eventually(t, "make run", func() bool { return strings.Contains(stackOutput(), "Serving on") })
			sh.run("! echo early | hookgate send jobs --local --wait", "connection was refused")

			key := regexp.MustCompile(`whsec_\S+`).FindString(stackOutput())
			appOutput := sh.in(sh.dir+"/examples/"+language).with("WEBHOOK_SECRET="+key, "PORT="+port).start(start)
			await := func(line string) {
				eventually(t, line, func() bool { return regexp.MustCompile(line).MatchString(appOutput()) })
			}
			await(`handled jobs_\w+: 6 bytes`)
			for id, body := range map[string]string{"binary": "\x1f\x8b\xff\x00\xc3", "text": `{"name": "José 山田 🙂"}`} {
				sh.write("body", body)
				sh.run("hookgate send jobs --local --wait --body body --id "+id, "handled")
				await(fmt.Sprintf(`handled jobs_\w+: %d bytes`, len(body)))
			}
			sh.run("hookgate events replay binary --local --yes")
			await(`skipped jobs_\w+`)

			sh.run("hookgate forward add impostor --local --url http://" + address)
			sh.run("! hookgate forward test impostor --local", "answered 401", "No matching signature")
			n := strings.Count(appOutput(), "handled")
			if n != 3 {
				t.Errorf("the app handled %d events, want 3", n)
			}
		})
	}
}
