package capture

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

// Every sample contains the same request.
const (
	address = "https://api.example/webhooks/s?a=1"
	body    = `{"a":"it's é\n<50%>"}`
	head    = "POST /webhooks/s?a=1 HTTP/1.1\nHost: api.example\nX-Signature: SECRET\n"
	curl    = "curl '" + address + "' -H 'X-Signature: SECRET' "
	page    = "Request\nResponse 401\nRedeliver\nHeaders\nRequest URL: " + address + "\nRequest method: POST\nX-GitHub-Event: push\nX-Signature: SECRET\n"
	payload = "Payload\n{\n  \"a\": \"it's é\\n<50%>\"\n}\n"
)

var (
	event   = fmt.Sprintf(`{"rawPath": "/webhooks/s", "rawQueryString": "a=1", "headers": {"x-signature": "SECRET"}, "body": %q, "requestContext": {"domainName": "api.example", "timeEpoch": 1800000000000, "http": {"method": "POST"}}}`, body)
	webhook = harEntryWith(fmt.Sprintf(`{"text": %q}`, body))
	favicon = `{"request": {"method": "GET", "url": "https://api.example/favicon.ico"}}`
	chunks  = fmt.Sprintf("3;x=y\n%s\n%x\n%s\n0\n\n", body[:3], len(body)-3, body[3:])
)

func toBase64(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
func withCRLF(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }

func indented(by, text string) string { return by + strings.ReplaceAll(text, "\n", "\n"+by) + "\n" }

func har(entries ...string) string {
	return `{"log": {"entries": [` + strings.Join(entries, ",\n") + `]}}`
}

func harEntryWith(postData string) string {
	return `{"startedDateTime": "2027-01-15T09:00:00.000+01:00", "request": {"method": "POST", "url": "` + address + `", "bodySize": 9,
		"headers": [{"name": ":authority", "value": "api.example"}, {"name": ":path", "value": "/"}, {"name": "x-signature", "value": "SECRET"}], "postData": ` + postData + `}}`
}

func ngrok(raw string) string {
	return `{"uri": "/api/requests/1", "start": "2027-01-15T08:00:00Z", "request": {"method": "POST", "raw": "` + toBase64(withCRLF(raw)) + `"}}`
}

// A sample is a capture, and part of the assumption that reading it must report.
type sample struct{ text, assumed string }

var samples = map[string]sample{
	"http":             {text: head + "\n" + body},
	"http with a URL":  {text: "POST " + address + "\nX-Signature: SECRET\n\n" + body},
	"http 2":           {text: "POST /webhooks/s?a=1 HTTP/2\n:authority: api.example\n:scheme: https\nx-signature: SECRET\n\n" + body},
	"http with length": {text: head + fmt.Sprintf("Content-Length: %d\n\n", len(body)) + body},
	"http chunked":     {text: head + "Transfer-Encoding: chunked\n\n" + chunks},
	"http joined":      {head + "Transfer-Encoding: Chunked\n\n" + body, "already joined"},

	"chrome":           {text: curl + "\\\n  " + `--data-raw $'{"a":"it\'s \u00e9\\n<50%>"}' --compressed`},
	"firefox":          {text: curl + `-X POST --data-binary $'{"a":"it\047s \xc3\xa9\\n<50%>"}'`},
	"postman":          {text: "curl --location --request POST --url '" + address + "' \\ \n\n--header 'X-Signature: SECRET' \\\n" + `--data '{"a":"it'\''s é\n<50%>"}'`},
	"typed":            {text: `me@box:~$ /usr/bin/curl -sSLXPOST -m 5 -HX-Signature:SECRET --json "{\"a\":\"it's é\n<50%>\"}" ` + address + " 2>&1 | jq . # try"},
	"send, as Base64":  {text: "printf %s '" + toBase64(body) + "' | base64 --decode | " + curl + "\\\n  --data-binary @-"},
	"no scheme":        {"curl api.example/webhooks/s?a=1 -H X-Signature:SECRET " + `-d $'{"a":"it\'s é\\n<50%>"}'`, "no scheme"},
	"copy all":         {"curl https://api.example/ ;\n" + curl + `-d $'{"a":"it\'s é\\n<50%>"}'`, "Request 2 of 2"},
	"chrome on cmd":    {text: `curl ^"` + address + "^\" ^\n  -H ^\"X-Signature: SECRET^\" ^\n  " + `--data-raw ^"^{^\^"a^\^":^\^"it's ^é^\^\n^<50^%^>^\^"^}^"`},
	"cmd":              {text: `C:\> curl.exe "` + address + `" -H "X-Signature: SECRET" -d "{""a"":""it's é\n<50%>""}"`},
	"cmd, continued":   {text: `curl "` + address + "\" ^\n -H \"X-Signature: SECRET\"^\n " + `-d "{\"a\":\"it's é\n<50%>\"}"`},
	"powershell":       {text: "PS C:\\> & curl.exe '" + address + "' `\n -H 'X-Signature: SECRET' `\n" + `-d '{"a":"it''s é\n<50%>"}'`},
	"powershell in \"": {text: "curl.exe \"" + address + "\" -H \"X-Signature: SECRET\" -d \"{`\"a`\":`\"it's `u{e9}\\n<50%>`\"}\""},
	"powershell 5":     {"curl.exe '" + address + "' -H 'X-Signature: SECRET' " + `-d '{\"a\":\"it''s é\n<50%>\"}'`, "quoted for Windows PowerShell 5"},

	"har":                {text: har(webhook)},
	"har of several":     {har(favicon, `{"request": {"url": "%"}}`, webhook), "Request 3 of 3"},
	"har in Base64":      {text: har(harEntryWith(`{"encoding": "base64", "text": "` + toBase64(body) + `"}`))},
	"har in bare Base64": {har(harEntryWith(`{"text": "` + toBase64(body) + `"}`)), "without saying so"},

	"ngrok":         {text: ngrok(head + "\n" + body)},
	"ngrok chunked": {text: ngrok(head + "Transfer-Encoding: chunked\n\n" + chunks)},
	"ngrok list":    {`{"requests": [` + ngrok("GET / HTTP/1.1\n\n") + "," + ngrok(head+"\n"+body) + `]}`, "Request 2 of 2"},

	"github":        {page + payload + "© GitHub, Inc.", "compact JSON"},
	"github, split": {strings.ReplaceAll(page, ": ", ":\n") + payload, "compact JSON"},

	"event":            {text: event},
	"log of Node":      {"2027-01-15T08:00:00.000Z\t6b1f\tINFO\tEvent: " + event + "\nEND RequestId: 6b1f", "a log's"},
	"log of Python":    {"START {x}\n[INFO]\t2027-01-15T08:00:00.000Z\t6b1f\t" + event, "a log's"},
	"log of slog":      {fmt.Sprintf("level=INFO event=%q", event), "a log's"},
	"log in JSON":      {`{"level": "INFO"}` + "\n" + `{"level": "INFO", "message": ` + event + "}", "a log's"},
	"log from AWS CLI": {fmt.Sprintf(`{"events": [{"message": %q}]}`, "INFO\t"+event), "a log's"},
}

var saveStyles = map[string]func(string) string{
	"clean":         func(s string) string { return s },
	"final newline": func(s string) string { return s + "\n" },
	"blank lines":   func(s string) string { return "\n\n" + s + "\n\n" },
	"Notepad":       func(s string) string { return "\ufeff" + withCRLF(s+"\n") },
	"Markdown":      func(s string) string { return "```text\n" + s + "\n```\n" },
	"in a ticket": func(s string) string {
		return "See https://example.com/7\n\n```json\n{\"a\": 1}\n```\nIt sent:\n```http\n" + s + "\n```\nThanks\n"
	},
	"indented": func(s string) string { return indented("    ", s) },
	"PowerShell": func(s string) string {
		var data []byte
		for _, unit := range utf16.Encode([]rune("\ufeff" + withCRLF(s+"\n"))) {
			data = append(data, byte(unit), byte(unit>>8))
		}
		return string(data)
	},
}

// readExpecting reads text, and checks that sent is among its possible bodies.
func readExpecting(t *testing.T, text, sent string) (c Capture, assumed string) {
	t.Helper()
	c, err := Read([]byte(text), 0)
	if err != nil {
		t.Fatal(err)
	}
	got, assumptions := c.ResolveBody(func(b []byte) bool { return string(b) == sent })
	if string(got) != sent {
		t.Errorf("the body is %q, want %q", got, sent)
	}
	return c, strings.Join(assumptions, " ")
}

func TestEveryFormatHoweverItIsSaved(t *testing.T) {
	for format, s := range samples {
		for style, save := range saveStyles {
			t.Run(format+"/"+style, func(t *testing.T) {
				c, assumed := readExpecting(t, save(s.text), body)
				if c.Method != http.MethodPost || c.URL.String() != address || c.Route != "/webhooks/s" || c.Header.Get("X-Signature") != "SECRET" || c.Note != "" {
					t.Errorf("got %+v, with the note %q", c.Request, c.Note)
				}
				if !strings.Contains(assumed, s.assumed) || style == "clean" && s.assumed == "" && assumed != "" {
					t.Errorf("assumed %q, want %q", assumed, s.assumed)
				}
			})
		}
	}
}

func TestBodies(t *testing.T) {
	const form = "Content-Type: application/x-www-form-urlencoded\n"
	for name, test := range map[string]struct{ text, sent, assumed string }{
		"an editor's newline":    {head + "\nab\n", "ab", "gained a final newline"},
		"the sender's newline":   {head + "\nab\n", "ab\n", ""},
		"both newlines":          {head + "\nab\n\n", "ab\n", "gained a final newline"},
		"a trimmed newline":      {head + "Content-Length: 3\n\nab", "ab\n", "lost its final newline"},
		"converted to CRLF":      {withCRLF(head + "Content-Length: 4\n\na\nb\n"), "a\nb\n", "were LF"},
		"converted to LF":        {head + "\na\nb", "a\r\nb", "were CRLF"},
		"converted chunks":       {withCRLF(head + "Transfer-Encoding: chunked\n\n3\na\nb\n0\n"), "a\nb", "were LF"},
		"joined, like a size":    {head + "Transfer-Encoding: chunked\n\n12\n", "12", "already joined"},
		"binary":                 {head + "\n\x1f\x8b\xff\x00", "\x1f\x8b\xff\x00", ""},
		"a response below":       {head + "\nab\n\nHTTP/1.1 401 Unauthorized\nA: b\n\n{}\n", "ab", "The response below"},
		"a response, headed":     {head + "\nab\n\n## Response\nHTTP/2 401\n", "ab", "The response below"},
		"a response, joined":     {head + "Content-Length: 2\n\nabHTTP/1.1 200 OK\r\n\r\n", "ab", "The response below"},
		"a response as the body": {head + "\nHTTP/1.1 200 OK", "HTTP/1.1 200 OK", ""},
		"Windows-1252":           {head + "Content-Length: 5\n\n\xe9\x80\n", "é€", "Windows-1252"},
		"indented":               {indented("    ", head+"\n{\n  a\n}"), "{\n  a\n}", "indented"},
		"quoted":                 {withCRLF(strings.ReplaceAll(indented("> ", head+"\nab"), "> \n", ">\n")), "ab", "quoted"},
		"indented, in prose":     {"It sent:\n\n" + indented("    ", head+"\nab") + "\nThanks\n", "ab", "code block"},
		"fenced, then prose":     {"```\n" + head + "\nab\n```\nThanks\n", "ab", "code block"},
		"a fence in the body":    {head + "\n```\nGET /a\n```", "```\nGET /a\n```", ""},
		"several -d":             {curl + "-d a=1 --data-urlencode 'b=x y'", "a=1&b=x+y", ""},
		"a raw @":                {curl + "--data-raw @a", "@a", ""},
		"echo":                   {"echo ab | " + curl + "--data-binary @-", "ab\n", ""},
		"echo into -d":           {"echo ab | " + curl + "-d @-", "ab", ""},
		"surrogates":             {curl + `-d $'\ud83d\ude00\u0021'`, "😀!", ""},
		"a newline in cmd":       {withCRLF("curl ^\"" + address + "^\" -d ^\"a^\n\nb^\""), "a\nb", ""},
		"escapes in cmd":         {"curl.exe " + address + ` -d "a=%C3%A9&b=$1"`, "a=%C3%A9&b=$1", ""},
		"decoded HAR fields":     {har(harEntryWith(`{"params": [{"name": "a", "value": "x y/"}, {"name": "b"}]}`)), "a=x+y%2F&b=", "form fields"},
		"encoded HAR fields":     {har(harEntryWith(`{"params": [{"name": "a", "value": "x%2F"}]}`)), "a=x%2F", "form fields"},
		"GitHub's form":          {page + form + "Payload\n{\n \"a\": \"* ~\"\n}", "payload=%7B%22a%22%3A%22*+%7E%22%7D", "form's payload field"},
		"GitHub's form, as sent": {page + form + "Payload\npayload=%7B%7D\n", "payload=%7B%7D", ""},
		"GitHub's escapes":       {page + payload, `{"a":"it's é\n\u003c50%\u003e"}`, "compact JSON"},
	} {
		t.Run(name, func(t *testing.T) {
			c, assumed := readExpecting(t, test.text, test.sent)
			if !strings.Contains(assumed, test.assumed) || test.assumed == "" && assumed != "" || c.Note != "" {
				t.Errorf("assumed %q and noted %q, want only %q", assumed, c.Note, test.assumed)
			}
		})
	}
}

func TestAnExactBodyHasNoVariants(t *testing.T) {
	for _, text := range []string{`{"rawPath": "/", "body": "ab\n"}`, head + "Content-Length: 3\n\nab\n", har(harEntryWith(`{"text": "ab\n"}`))} {
		c, err := Read([]byte(text), 0)
		if got, _ := c.ResolveBody(func(b []byte) bool { return string(b) == "ab" }); err != nil || string(got) != "ab\n" {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestCurlOptionsSetTheURLAndHeaders(t *testing.T) {
	c, _ := readExpecting(t, `curl -G 'https://api.example/?a\[\]=1#top' -d b=2 -u me:pw -H 'X-Empty;' -A agent`, "")
	if c.Method != http.MethodGet || c.URL.String() != "https://api.example/?a[]=1&b=2" || c.Header.Get("Authorization") != "Basic "+toBase64("me:pw") ||
		c.Header.Get("User-Agent") != "agent" || !slices.Equal(c.Header["X-Empty"], []string{""}) {
		t.Errorf("got %+v", c.Request)
	}
}

func TestTimesNotesAndEntries(t *testing.T) {
	for _, name := range []string{"har", "ngrok", "event", "log of Node"} {
		if c, _ := readExpecting(t, samples[name].text, body); !c.At.Equal(time.Unix(1_800_000_000, 0)) {
			t.Errorf("%s arrived at %v", name, c.At)
		}
	}
	for text, want := range map[string]string{
		head + "Content-Length: 9\n\nab":             "Content-Length is 9",
		curl + "-H 'Content-Length: 9' -d ab":        "Content-Length is 9",
		head + "Transfer-Encoding: chunked\n\n9\nab": "do not add up",
	} {
		if c, err := Read([]byte(text), 0); err != nil || !strings.Contains(c.Note, want) {
			t.Errorf("%q: got %q, %v", text, c.Note, err)
		}
	}
	if c, err := Read([]byte(har(webhook, favicon)), 2); err != nil || c.Route != "/favicon.ico" {
		t.Errorf("entry 2 is %+v, %v", c.Request, err)
	}
	if _, err := Read([]byte(har(webhook, favicon)), 3); err == nil || !strings.Contains(err.Error(), "from 1 to 2") {
		t.Errorf("entry 3 gets %v", err)
	}
}

var refusals = []struct{ text, cause string }{
	{" \n", "empty"},
	{"\nSECRET", "line 2 starts no request"},
	{"HTTP/1.1 401 Unauthorized\n\nSECRET", "a response"},
	{"Invoke-WebRequest -Uri SECRET", "Copy as cURL"},
	{strings.ReplaceAll(head, "\n", "\r"), "CR alone"},
	{head + "SECRET", "line 4 is not a header"},
	{head + body, "line 4 is not a header"},
	{"POST /%SECRET", "no valid URL"},
	{curl + "-d '\xe9'", "not UTF-8"},
	{curl + "-d @SECRET", "--data reads a file"},
	{curl + "-H @SECRET", "--header reads a file"},
	{curl + "-H SECRET", "no colon"},
	{curl + "-d @-", "standard input"},
	{"cat SECRET | " + curl + "-d @-", "standard input"},
	{curl + "-d @- <<SECRET", "here-document"},
	{curl + `-d "$SECRET"`, "uses a variable"},
	{curl + "-d $(SECRET)", "uses a variable"},
	{curl + "-d `SECRET`", "uses a variable"},
	{`curl.exe x -d "%SECRET%"`, "uses a variable"},
	{"curl.exe 'x' -d $env:SECRET", "uses a variable"},
	{curl + "\\\n-d 'SECRET\n", "line 2 opens a quote"},
	{curl + "-d ‘SECRET’", "typographic"},
	{curl + "\n-d SECRET", "not continued"},
	{curl + "-F a=SECRET", "multipart"},
	{curl + "-d", "cut short"},
	{curl + "--unknown SECRET", "several words"},
	{"curl https://x/?a=1&b=SECRET", "& outside quotes"},
	{"curl -d SECRET", "no URL"},
	{har(), "no request"},
	{har(webhook, favicon, webhook), "requests 1 and 3 could each"},
	{har(favicon, favicon), "none of the 2"},
	{har(favicon, harEntryWith("{}")), "request 2: the HAR leaves the request's body out"},
	{har(harEntryWith(`{"text": 7}`)), "postdata.text has the wrong type"},
	{har(harEntryWith(`{"encoding": "base64", "text": "SECRET!"}`)), "and it is not"},
	{har(harEntryWith(`{"mimeType": "multipart/form-data", "params": [{}]}`)), "multipart"},
	{`{"request": {"raw": "SECRET!"}}`, "not Base64"},
	{`{"request": {"uri": "/SECRET"}}`, "no request.raw"},
	{ngrok("SECRET"), "not an HTTP request"},
	{page, "no payload"},
	{page + "Payload\n{\n\"SECRET\":", "cut short at line 11"},
	{"{\n\"a\": SECRET}", "JSON at line 2"},
	{`{"a": "SECRET"}`, "the event is not from"},
	{"INFO " + event[:len(event)-9], "cut short"},
	{"INFO {'rawPath': '/SECRET'}", "json.dumps"},
	{"INFO {\n  rawPath: '/SECRET' }", "JSON.stringify"},
	{"INFO " + event + "\nINFO " + event, "requests 1 and 2 could each"},
}

func TestRefusalsNameTheCauseAndQuoteNothing(t *testing.T) {
	for _, r := range refusals {
		if _, err := Read([]byte(r.text), 0); err == nil || !strings.Contains(err.Error(), r.cause) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%q: got %v, want %q", r.text, err, r.cause)
		}
	}
}
