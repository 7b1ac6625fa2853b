package interop

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/local/keypair"
	"example.com/hookgate/internal/platform/digest"
	"example.com/hookgate/pkg/verify"
)

var (
	python = []string{".venv/bin/python", "vendors.py"}
	node   = []string{"node", "vendors.js"}
	// These scripts import only the library under test, since some imports take seconds.
	lazyPython = []string{".venv/bin/python", "presets.py"}
	lazyNode   = []string{"node", "presets.js"}
)

// A libraryCase pairs a scheme with the script that calls its vendor's library.
type libraryCase struct {
	scheme        string
	script        []string
	signs         bool   // the library can also sign
	refusesFuture bool   // the library refuses a timestamp that is ahead of its clock
	prefix        string // the start of the vendor's keys
	query         string
	body          string // if empty, a default JSON body is used
}

var libraryCases = []libraryCase{
	{scheme: "adyen-platform", script: python, signs: true},
	{scheme: "box", script: lazyPython, refusesFuture: true},
	{scheme: "clerk", script: node, signs: true, prefix: "whsec_"},
	{scheme: "discord", script: node},
	{scheme: "easypost", script: lazyPython},
	{scheme: "elevenlabs", script: lazyNode, prefix: "wsec_"},
	{scheme: "hubspot", script: python, signs: true, query: "?b=2&a=1"},
	{scheme: "incident-io", script: lazyNode, prefix: "whsec_"},
	{scheme: "linear", script: node, prefix: "lin_wh_"},
	{scheme: "lithic", script: lazyPython, prefix: "whsec_"},
	{scheme: "mailersend", script: lazyNode},
	{scheme: "modern-treasury", script: lazyPython},
	{scheme: "onfido", script: lazyNode},
	{scheme: "notion", script: node, signs: true, prefix: "secret_"},
	{scheme: "paddle", script: node, prefix: "pdl_ntfset_"},
	{scheme: "pusher", script: lazyPython},
	{scheme: "resend", script: node, signs: true, prefix: "whsec_"},
	{scheme: "sanity", script: node, signs: true},
	{scheme: "sendgrid", script: python, body: string(body) + "\r\n"},
	{scheme: "square", script: python, query: "?b=2&a=1"},
	{scheme: "telnyx", script: lazyNode},
	{
		scheme: "twilio", script: python, signs: true, query: "?b=2&a=1",
		body: "To=%2B1&Sid=evt_1&Body=a%C3%A7%C3%A3o+ação&Empty=&after=z",
	},
	{scheme: "twilio", script: python, signs: true, query: "?bodySHA256=" + digest.Hex(body), body: string(body)},
	{scheme: "webflow", script: lazyNode},
	{scheme: "workos", script: node, signs: true},
}

// A libraryResult says whether a library accepts our signature, for the signed body and for a
// changed body. If the library can sign, Header is its own signature of the body.
type libraryResult struct {
	AcceptsBody, AcceptsChanged bool
	Header                      map[string]string
}

// runLibrary runs a script with the input and the header as JSON on its standard input.
func runLibrary(t *testing.T, script []string, header http.Header, input map[string]any) (result libraryResult) {
	t.Helper()
	lower := map[string]string{}
	for name := range header {
		lower[strings.ToLower(name)] = header.Get(name)
	}
	input["header"] = lower
	stdin, _ := json.Marshal(input)
	cmd := exec.Command(script[0], script[1:]...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), t.Output()
	out, err := cmd.Output()
	if err := cmp.Or(err, json.Unmarshal(out, &result)); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return result
}

func TestSchemesAgreeWithTheirVendorsLibraries(t *testing.T) {
	for _, c := range libraryCases {
		t.Run(c.scheme, func(t *testing.T) {
			sender, _ := verify.Lookup(c.scheme)
			private, public := keypair.New(sender)
			private, public = c.prefix+private, c.prefix+public
			url := "https://hooks.example/webhooks/s" + c.query
			// Paddle's library allows 5 s, which a busy machine can spend on starting Node.
			soon := time.Now().Add(30 * time.Second)
			if c.refusesFuture {
				soon = time.Now()
			}
			const defaultBody = `{"id": "evt_1", "text": "ação 🪝", "webhookTimestamp": %d, "time_ms": %[1]d}`
			body := cmp.Or(c.body, fmt.Sprintf(defaultBody, soon.UnixMilli()))
			changed := strings.Replace(body, "evt_1", "evt_2", 1)

			ours, err := verify.Sign(sender.Scheme, private, verify.Message{URL: url, Body: []byte(body), Time: soon})
			if err != nil {
				t.Fatal(err)
			}
			input := map[string]any{"scheme": c.scheme, "key": public, "url": url, "body": body, "changed": changed}
			got := runLibrary(t, c.script, ours, input)
			if !got.AcceptsBody || got.AcceptsChanged || c.signs != (got.Header != nil) {
				t.Fatalf("of %v, the library says %+v", ours, got)
			}
			if !c.signs {
				return
			}

			theirs := http.Header{}
			for name, value := range got.Header {
				theirs.Set(name, value)
			}
			source := fmt.Sprintf(`"scheme": %q, "keys": {"current": %q}`, c.scheme, public)
			deliverTo(t, url, source, theirs, []byte(body)).Expect(200, "")
			deliverTo(t, url, source, theirs, []byte(changed)).Expect(401, "")
		})
	}
}

func TestEachSchemeThatCitesALibraryIsTestedWithIt(t *testing.T) {
	for _, name := range verify.Names() {
		if slices.ContainsFunc(jwtCases, func(c jwtCase) bool { return c.scheme == name }) {
			continue
		}
		sender, _ := verify.Lookup(name)
		hasCase := slices.ContainsFunc(libraryCases, func(c libraryCase) bool { return c.scheme == name })
		if sender.Evidence == verify.VendorLibrary && partlySigned[name] == "" && !hasCase {
			t.Errorf("%s: test it with its vendor's library, or set its evidence to %q", name, verify.DocsAlone)
		}
	}
}
