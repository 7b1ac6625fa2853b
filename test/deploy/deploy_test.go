//go:build deploy

package deploy

import (
	"debug/elf"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"testing"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/sender"
)

const (
	mutualKey   = "mutual-0123456789-0123456789-0123456789"
	twilioToken = "0123456789abcdef0123456789abcdef"
	// senderSources configures the test's senders. Senders never have the key that signs
	// dynamic tokens, so that key is a placeholder.
	senderSources = `{"sources": {
		"jobs": {"scheme": "qstash", "keys": {"current": "sig_one"}},
		"calls": {"scheme": "twilio", "keys": {"current": "` + twilioToken + `"}},
		"orders": {"scheme": "sensedia", "issuer": "acme", "keys": {"current": "` + mutualKey + `"},
			"token": {"type": "dynamic", "in": "header", "name": "security-token",
				"keys": {"current": "unused-0123456789-0123456789-0123456789"}}}
	}}`
	deploy = "sam deploy --no-confirm-changeset --no-progressbar "
	bridge = `python "$ROOT/test/deploy/bridge.py" `
)

func TestDeployToMinistack(t *testing.T) {
	sh := startMinistack(t, unpack(t))
	sh.run("go install ./cmd/hookgate")

	for _, environment := range []string{"default", "prod"} {
		sh.run("! "+deploy+"--config-env "+environment, "Template file not found", ".aws-sam/build/template.yaml")
	}
	buildForMinistack(t, sh)
	sh.run(deploy, "Successfully created/updated stack")
	sh.run(bridge + "fix_concurrency hookgate")

	sh.run(`echo '{"current": "sig_one", "next": "sig_two"}' | hookgate source add jobs --scheme qstash`)
	sh.run("echo " + mutualKey + " | hookgate source add orders --scheme sensedia --issuer acme")
	sh.run("echo " + twilioToken + " | hookgate source add calls --scheme twilio --reply")
	keys := sh.run("hookgate source list --json", "jobs", "orders")
	deliver(t, sh, "jobs", "first-job", `{"image": 7}`, "handled")
	deliver(t, sh, "jobs", "first-job", `{"image": 7}`, "duplicate")
	deliver(t, sh, "orders", "first-order", `{"order": 7}`, "handled")
	deliver(t, sh, "orders", "big-order", `{"order": 7}`+strings.Repeat(" ", 2<<20), "handled")

	checkTwilioReply(t, sh)

	deliver(t, sh, "orders", "no-order", `[]`, "dead-lettered")
	sh.run("hookgate dlq list", "no-order")
	sh.run("hookgate dlq redrive no-order", "sent back: 1")
	eventually(t, "the redriven event", func() bool { return countLogged(sh, "no-order", "dead-lettered") == 2 })

	redeploy(sh, sh.read("samconfig.toml"), `"WorkerTimeout=60", "KeySync=true"`)
	sh.run(bridge+"visibility_timeout hookgate", "360")
	sh.run(deploy+"--config-env prod", "Successfully created/updated stack - hookgate-prod")
	sh.run("hookgate source list --config-env prod", "There are no sources")
	after := sh.run("hookgate source list --json")
	if after != keys {
		t.Errorf("the sources were\n%s\nand are\n%s", keys, after)
	}
	deliver(t, sh, "orders", "second-order", `{"order": 8}`, "handled")
	forwardAndReplay(t, sh)
}

// redeploy changes parameters as the docs describe: it adds them to samconfig.toml, and deploys.
// The first parameter_overrides in config is the default environment's.
func redeploy(sh shell, config, parameters string) {
	const list = "parameter_overrides = ["
	sh.write("samconfig.toml", strings.Replace(config, list, list+parameters+",", 1))
	sh.run(deploy, "Successfully created/updated stack")
	sh.run(bridge + "fix_concurrency hookgate")
}

// checkTwilioReply gets the Go example's TwiML through the deployed API, receiver and worker.
func checkTwilioReply(t *testing.T, sh shell) {
	const twiml = "<Response><Say>Thank you for calling.</Say></Response>"
	response := send(t, sh, "calls", "first-call", "CallSid=CA1&From=%2B15550100")
	if response.Body != twiml {
		t.Errorf("Twilio got %s, want %s", response, twiml)
	}
}

// forwardAndReplay switches the stack to Delivery=http, and back.
func forwardAndReplay(t *testing.T, sh shell) {
	var got sync.Map // by event id: "original" or "replay"
	app := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		kind := "original"
		if r.Header.Get("Hookgate-Replay") != "" {
			kind = "replay"
		}
		got.Store(r.Header.Get("Hookgate-Id"), kind)
	}))
	defer app.Close()
	awaitAtApp := func(id, kind string) {
		eventually(t, id+" at the app", func() bool {
			value, _ := got.Load(id)
			return value == kind
		})
	}
	config := sh.read("samconfig.toml")

	sh.run("hookgate forward add app --url "+app.URL, "whsec_", "until the stack's Delivery is http")
	redeploy(sh, config, `"Delivery=http"`)
	deliver(t, sh, "orders", "forwarded-order", `{"order": 9}`, "handled")
	awaitAtApp("forwarded-order", "original")

	sh.run("hookgate events list --source orders", "forwarded-order", "no-order", "first-order")
	sh.run("hookgate events show no-order", "dead", "the body is not an order")
	sh.run("hookgate events replay big-order --yes", "queued: 1 of 1")
	awaitAtApp("big-order", "replay")

	redeploy(sh, config, `"Delivery=handler"`)
	sh.run("hookgate forward list", app.URL)
	sh.run("hookgate events show forwarded-order", "the app answered 200")
}

// buildForMinistack builds for this machine, on which the emulator runs the binaries.
// It edits the template's architecture, which also tests that the build reads it.
func buildForMinistack(t *testing.T, sh shell) {
	machine := elf.EM_AARCH64
	if runtime.GOARCH == "amd64" {
		template := strings.Replace(sh.read("template.yaml"), "Architectures: [arm64]", "Architectures: [x86_64]", 1)
		sh.write("template.yaml", template)
		machine = elf.EM_X86_64
	}
	sh.run("sam build")
	checkArchitecture(t, sh, machine)
	sh.run(bridge+"remove_math_alarms .aws-sam/build/template.yaml", "TokenIssuerAlarm")
}

func startMinistack(t *testing.T, sh shell) shell {
	address := localtest.UnusedAddress(t)
	_, port, _ := net.SplitHostPort(address)
	sh = sh.with("AWS_ENDPOINT_URL=http://" + address)
	sh.in(t.TempDir()).
		with("BIND_HOST=127.0.0.1", "MINISTACK_HOST=127.0.0.1", "GATEWAY_PORT="+port,
			"SFTP_ENABLED=0", "IOT_MTLS_ENABLED=0", "TMPDIR="+t.TempDir()).
		start(`exec "$ROOT/.tools/ministack/bin/ministack"`)
	eventually(t, "ministack", listening(address))
	return sh
}

// deliver sends an event through the deployed API, and waits for the deployed
// worker to log the outcome.
func deliver(t *testing.T, sh shell, name, id, body, outcome string) {
	t.Helper()
	send(t, sh, name, id, body)
	eventually(t, id+" to be "+outcome, func() bool { return countLogged(sh, id, outcome) > 0 })
}

func send(t *testing.T, sh shell, name, id, body string) sender.Response {
	t.Helper()
	document, err := sources.Parse([]byte(senderSources))
	must(t, err)
	source, err := document.Source(name, sources.Options{})
	must(t, err)

	api := sh.run(bridge + "create_routes hookgate")
	base := sh.run(`printf %s "$AWS_ENDPOINT_URL"`) + "/_aws/execute-api/" + api + "/$default"
	from := sender.Sender{
		Source: source, URL: base + "/webhooks/" + name, TokenURL: base + "/token/" + name,
		SignedURL: "https://" + api + ".execute-api.127.0.0.1/webhooks/" + name,
	}
	delivery := sender.Delivery{ID: id, Body: []byte(body)}
	if source.Scheme.Name() == "twilio" {
		delivery.ContentType = "application/x-www-form-urlencoded"
	}
	response, err := from.Send(t.Context(), delivery)
	if !response.OK() {
		t.Fatalf("%s: got %s, %v", id, response, err)
	}
	return response
}

func countLogged(sh shell, id, outcome string) (times int) {
	for line := range strings.Lines(sh.run(bridge + "worker_logs hookgate")) {
		if strings.Contains(line, `"id":"`+id+`"`) && strings.Contains(line, `"outcome":"`+outcome+`"`) {
			times++
		}
	}
	return times
}
