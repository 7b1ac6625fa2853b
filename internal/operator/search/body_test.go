package search

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"net/url"
	"runtime"
	"strings"
	"testing"

	"example.com/hookgate/pkg/event"
)

const form = "application/x-www-form-urlencoded"

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	fmt.Fprint(w, text)
	w.Close()
	return packed.String()
}

func eventWith(contentType, body string) event.Event {
	return event.Event{Delivery: event.Delivery{Headers: map[string]string{"content-type": contentType}}, Body: []byte(body)}
}

func TestTextIsFoundAsAPersonWouldTypeIt(t *testing.T) {
	const wanted = "JOSÉ 😀@shop.example/a"
	const escaped = `{"to": ["jos\u00e9 \ud83d\ude00@shop.example\/a"]}`
	nested := fmt.Sprintf(`{"Message": %q}`, escaped)
	for body, contentType := range map[string]string{
		escaped:                               "application/json",
		nested:                                "text/plain",
		"to=" + url.QueryEscape(wanted):       form,
		"payload=" + url.QueryEscape(escaped): form,
		"a=100%&b=" + url.QueryEscape(nested): strings.ToUpper(form),
		gzipped(wanted):                       "",
		gzipped(url.QueryEscape(escaped)):     form,
		`\x \u12 \ud83d ` + escaped + `\`:     "",
	} {
		e := eventWith(contentType, body)
		if !bodyContains(e, wanted) || bodyContains(e, "jose") {
			t.Errorf("wrong result for %q", body)
		}
	}
	if !bodyContains(eventWith(form, `a+b\n`), `a+b\n`) || bodyContains(eventWith("text/plain", "a+b"), "a b") {
		t.Error("the text as it was sent must match, and only a form has a form's escapes")
	}
}

func TestTextIsFoundAcrossChunks(t *testing.T) {
	const wanted = "josé"
	escaped := url.QueryEscape(`\\u006a\\u006f\\u0073\\u00e9`)
	for _, edge := range []int{chunkSize, chunkSize + maxEscaped*len(wanted)} {
		for start := edge - len(escaped); start <= edge; start++ {
			if !bodyContains(eventWith(form, strings.Repeat("x", start)+escaped+"&more"), wanted) {
				t.Errorf("it is not found at %d", start)
			}
		}
	}
}

func TestALongListCostsLittleMemory(t *testing.T) {
	e := eventWith("application/json", gzipped("["+strings.Repeat(`"\n",`, 2<<20)+`"jos\u00e9"]`))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	found := bodyContains(e, "josé")
	runtime.ReadMemStats(&after)
	// The only allocations are short-lived lower-case copies of each chunk, as sent and decoded.
	if allocated := (after.TotalAlloc - before.TotalAlloc) >> 20; !found || allocated > 40 {
		t.Errorf("found: %t, after allocating %d MiB for a body of 10", found, allocated)
	}
}
