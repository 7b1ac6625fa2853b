package cli

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/rogpeppe/go-internal/testscript"

	"example.com/hookgate/internal/config/qstash/qstashtest"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/pkg/event"
)

func TestMain(m *testing.M) {
	testscript.Main(localtest.WithFunctions{M: m}, map[string]func(){"hookgate": func() { os.Exit(Main()) }})
}

// A fixture is the local stack, fake QStash API and fake app that one script runs against. Its
// methods are the scripts' custom commands, and each method's comment starts with the usage.
type fixture struct {
	t     *testing.T
	stack *local.Stack
	api   *qstashtest.Server
	app   *fakeApp
}

func TestScripts(t *testing.T) {
	t.Parallel()
	runScripts(t, "testdata", local.Options{NoWorker: true})
}

func TestScriptsWithAWorkerThatForwards(t *testing.T) {
	t.Parallel()
	runScripts(t, "testdata/forwarding", local.Options{Attempts: 2, Env: []string{"DELIVERY=http", "DESTINATIONS_TTL=0s"}})
}

func runScripts(t *testing.T, dir string, options local.Options) {
	options.Env = append(options.Env, "SOURCES_TTL=0s")
	options.Intercept = func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "sqs:ReceiveMessage" {
			skipDeadLetterWait(r)
		}
		fakeCloudFormation(call, w, r, next)
	}
	commands := map[string]func(*testscript.TestScript, bool, []string){}
	for name, run := range map[string]func(fixture, *testscript.TestScript, []string){
		"store": fixture.store, "stored": fixture.stored, "queued": fixture.queued, "dead-letter": fixture.deadLetter,
		"api": fixture.controlAPI, "key-sync": fixture.keySync, "grab": fixture.grab,
		"respond": fixture.respond, "received": fixture.received, "until": fixture.until,
	} {
		commands[name] = func(ts *testscript.TestScript, _ bool, args []string) { run(ts.Value("fixture").(fixture), ts, args) }
	}
	testscript.Run(t, testscript.Params{Dir: dir, Cmds: commands, RequireExplicitExec: true, Setup: func(env *testscript.Env) error {
		f := fixture{t, localtest.Start(t, options, "{}"), qstashtest.Start(), startFakeApp()}
		env.Defer(f.app.Close)
		env.Defer(f.api.Close)
		env.Values["fixture"] = f
		env.Vars = append(env.Vars,
			"GATEWAY="+f.stack.URL, "APP="+f.app.URL, "QSTASH_URL="+f.api.URL, "TOKEN="+qstashtest.Token, "GORACE=atexit_sleep_ms=0",
			"AWS_ENDPOINT_URL="+f.stack.AWS.URL, "AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test", "AWS_EC2_METADATA_DISABLED=true",
		)
		return f.stack.Save(filepath.Join(env.WorkDir, stack.LocalFile))
	}})
}

// skipDeadLetterWait turns off long polling of the dead-letter queue. Each scan ends with three empty
// receives of a second each, but the emulator, unlike SQS, returns every message without a wait.
func skipDeadLetterWait(r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	if bytes.Contains(body, []byte(`-dead"`)) {
		body = bytes.Replace(body, []byte(`"WaitTimeSeconds":1`), []byte(`"WaitTimeSeconds":0`), 1)
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
}

// fakeCloudFormation describes one stack, "deployed" in eu-west-1. The local stack's own calls go to
// the emulator.
func fakeCloudFormation(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
	switch {
	case strings.HasPrefix(call.Action, "sts:"):
		fakeAssumeRole(w, r)
	case !strings.HasPrefix(call.Action, "cloudformation:") || call.Caller == "local":
		next.ServeHTTP(w, r)
	case r.FormValue("StackName") == "deployed" && strings.Contains(r.Header.Get("Authorization"), "/eu-west-1/"):
		fmt.Fprint(w, `<DescribeStacksResponse><DescribeStacksResult><Stacks><member><Outputs>
			<member><OutputKey>SourcesSecretArn</OutputKey><OutputValue>sources</OutputValue></member>
			<member><OutputKey>WebhookUrl</OutputKey><OutputValue>https://api.example/webhooks/</OutputValue></member>
		</Outputs></member></Stacks></DescribeStacksResult></DescribeStacksResponse>`)
	default:
		w.WriteHeader(http.StatusBadRequest)
		fmt.Fprint(w, `<ErrorResponse><Error><Code>ValidationError</Code><Message>Stack does not exist</Message></Error></ErrorResponse>`)
	}
}

// fakeAssumeRole grants an hour's session for the MFA code 123456.
func fakeAssumeRole(w http.ResponseWriter, r *http.Request) {
	if r.FormValue("TokenCode") != "123456" || r.FormValue("DurationSeconds") != "3600" {
		w.WriteHeader(http.StatusForbidden)
		fmt.Fprint(w, `<ErrorResponse><Error><Code>AccessDenied</Code><Message>invalid MFA one time pass code</Message></Error></ErrorResponse>`)
		return
	}
	fmt.Fprintf(w, `<AssumeRoleResponse><AssumeRoleResult><Credentials>
		<AccessKeyId>role</AccessKeyId><SecretAccessKey>role</SecretAccessKey><SessionToken>role</SessionToken><Expiration>%s</Expiration>
	</Credentials></AssumeRoleResult></AssumeRoleResponse>`, time.Now().Add(time.Hour).UTC().Format(time.RFC3339))
}

// store FILE replaces the sources document.
func (f fixture) store(ts *testscript.TestScript, args []string) {
	ts.Check(f.stack.Sources.Replace(f.t.Context(), []byte(ts.ReadFile(args[0]))))
}

// stored prints the sources document.
func (f fixture) stored(ts *testscript.TestScript, _ []string) {
	text, err := f.stack.Sources.Read(f.t.Context())
	ts.Check(err)
	fmt.Fprint(ts.Stdout(), string(text))
}

// queued empties the queue, and prints each event's source, id and body.
func (f fixture) queued(ts *testscript.TestScript, _ []string) {
	out := ts.Stdout()
	for _, message := range localtest.Drain(f.t, f.stack.AWS, f.stack.Outputs.QueueURL) {
		e, _ := event.Decode([]byte(message))
		fmt.Fprintf(out, "%s %s %q\n", e.Source, e.ID, e.Text+string(e.Binary))
	}
}

// dead-letter [TEXT...] moves the queue's messages to the dead-letter queue, and adds each TEXT as a
// message.
func (f fixture) deadLetter(ts *testscript.TestScript, args []string) {
	client := sqs.NewFromConfig(f.stack.AWS.Config())
	for _, message := range append(localtest.Drain(f.t, f.stack.AWS, f.stack.Outputs.QueueURL), args...) {
		_, err := client.SendMessage(f.t.Context(), &sqs.SendMessageInput{QueueUrl: &f.stack.Outputs.DeadLetterQueueURL, MessageBody: &message})
		ts.Check(err)
	}
}

// api roll | api fail FAULT... | api rolls N makes the fake QStash API rotate its keys, injects
// faults into it, or checks how often it has rotated.
func (f fixture) controlAPI(ts *testscript.TestScript, args []string) {
	switch args[0] {
	case "roll":
		f.api.Roll()
	case "fail":
		f.api.Fail(args[1:]...)
	default:
		got := fmt.Sprint(f.api.Rolls())
		if got != args[1] {
			ts.Fatalf("QStash has rolled %s times", got)
		}
	}
}

// key-sync runs the key-sync function once, and prints its error.
func (f fixture) keySync(ts *testscript.TestScript, _ []string) {
	_, err := f.stack.NewPool("key-sync").Invoke(f.t.Context(), []byte("{}"))
	fmt.Fprintln(ts.Stdout(), err)
}

// grab NAME PATTERN sets a variable to the pattern's first group in the last command's output.
func (fixture) grab(ts *testscript.TestScript, args []string) {
	match := regexp.MustCompile(args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("the output has no %s", args[1])
	}
	ts.Setenv(args[0], match[1])
}

// until PATTERN COMMAND... runs a command until its output matches.
func (fixture) until(ts *testscript.TestScript, args []string) {
	pattern := regexp.MustCompile("(?m)" + args[0])
	deadline := time.Now().Add(time.Minute)
	for ts.Exec(args[1], args[2:]...) != nil || !pattern.MatchString(ts.ReadFile("stdout")) {
		if time.Now().After(deadline) {
			ts.Fatalf("the output never matched %s: %s", args[0], ts.ReadFile("stdout"))
		}
		time.Sleep(100 * time.Millisecond)
	}
}
