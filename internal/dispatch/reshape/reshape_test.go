package reshape

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/platform/jq"
	"example.com/hookgate/pkg/event"
)

const form = "application/x-www-form-urlencoded; charset=utf-8"

func apply(ctx context.Context, t *testing.T, filter, transform, contentType, body string) (event.Event, error) {
	t.Helper()
	spec := destinations.SpecForAllSources("https://app.example", destinations.NewKey())
	if filter != "" {
		spec.Filter = &filter
	}
	if transform != "" {
		spec.Transform = &transform
	}
	d, err := destinations.New("app", spec)
	if err != nil {
		t.Fatal(err)
	}
	headers := map[string]string{"content-type": contentType, "content-encoding": "gzip"}
	e := event.Event{Body: []byte(body), Delivery: event.Delivery{Source: "shop", ID: "evt_1", Type: "paid", Path: "/a", Query: "b=1", Headers: headers}}
	defer func() {
		if headers["content-type"] != contentType || len(headers) != 2 {
			t.Error("the headers were changed for the other destinations too")
		}
	}()
	return Apply(ctx, e, d.Filter, d.Transform)
}

func packed(text string) string {
	var data bytes.Buffer
	writer := gzip.NewWriter(&data)
	_, _ = writer.Write([]byte(text))
	writer.Close()
	return data.String()
}

func TestWhatAnExpressionSees(t *testing.T) {
	const parts = "--x\r\nContent-Disposition: form-data; name=\"to\"\r\n\r\nana\r\n--x\r\nContent-Disposition: form-data; name=\"f\"; filename=\"f\"\r\n\r\nfile\r\n--x--\r\n"
	for name, test := range map[string]struct{ contentType, body, want string }{
		"JSON":                {"application/json", `{"a": 1}`, `{"a":1}`},
		"JSON after a BOM":    {"application/json", "\ufeff[1]", `[1]`},
		"JSON called a form":  {form, `{"a": "b=c"}`, `{"a":"b=c"}`},
		"JSON in gzip":        {"application/json", packed(`{"a": 1}`), `{"a":1}`},
		"a form":              {form, "a=1+2&a=3&b=50%&c=x;y&d", `{"a":"1 2","b":"50%","c":"x;y","d":""}`},
		"a multipart form":    {"multipart/form-data; boundary=x", parts, `{"to":"ana"}`},
		"XML":                 {"text/xml", "<a/>", `"<a/>"`},
		"JSON that is broken": {"application/json", `{"a"`, `"{\"a\""`},
		"nothing":             {"", "", `""`},
	} {
		if got, err := apply(t.Context(), t, "", "tojson", test.contentType, test.body); string(got.Body) != test.want || err != nil {
			t.Errorf("%s: got %s, %v", name, got.Body, err)
		}
	}
}

func TestATransformsValueIsTheBody(t *testing.T) {
	for transform, want := range map[string][2]string{
		`[$source, $id, $type, $path, $query, $headers["content-type"]]`: {`["shop","evt_1","paid","/a","b=1","a/b"]`, "application/json"},
		`"order \(.n)"`: {"order 7", "text/plain; charset=utf-8"},
		`.missing`:      {"null", "application/json"},
	} {
		got, err := apply(t.Context(), t, ".n", transform, "a/b", packed(`{"n": 7}`))
		if string(got.Body) != want[0] || got.Headers["content-type"] != want[1] || got.Headers["content-encoding"] != "" || err != nil {
			t.Errorf("%s: got %s with %v, %v", transform, got.Body, got.Headers, err)
		}
	}
}

func TestAFilterUsesItsFirstValueAndLeavesTheBodyUnchanged(t *testing.T) {
	body := packed(`{ "n": 0 }`)
	for filter, want := range map[string]error{".n": nil, "[], false": nil, "{}": nil, "false, true": ErrFiltered, ".missing": ErrFiltered, "empty": ErrFiltered} {
		if got, err := apply(t.Context(), t, filter, "", "", body); !errors.Is(err, want) || string(got.Body) != body || got.Headers["content-encoding"] != "gzip" {
			t.Errorf("%s: got %v", filter, err)
		}
	}
	if _, err := apply(t.Context(), t, "", "select(.n > 0)", "", body); !errors.Is(err, ErrNoValue) {
		t.Errorf("a transform with no value: got %v", err)
	}
}

func TestErrorsArePermanentAndQuoteNothing(t *testing.T) {
	for want, test := range map[string]struct{ filter, transform, contentType, body string }{
		"the filter failed: jq reported an error":               {filter: ".a.b", body: `{"a": "SECRET"}`},
		"the transform failed: jq reported an error":            {transform: "error", body: `"SECRET"`},
		"the transform failed: it gave several values":          {transform: ".[]", body: "[1, 2]"},
		"the transform's value cannot be sent: it is over 6 MB": {transform: `. * 2000000`, body: `"SECRET"`},
		"cannot be read: it is over 6 MB":                       {filter: ".", body: packed(strings.Repeat(" ", jq.MaxSize+1))},
		"cannot be read: it is nested over":                     {filter: ".", body: strings.Repeat("[", 1<<19)},
		"cannot be read: its gzip is damaged":                   {filter: ".", body: packed("SECRET")[:15]},
		"its multipart form is damaged":                         {filter: ".", contentType: "multipart/form-data; boundary=x", body: "SECRET"},
	} {
		_, err := apply(t.Context(), t, test.filter, test.transform, test.contentType, test.body)
		if !event.IsPermanent(err) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("got %v, want %q", err, want)
		} else if strings.HasSuffix(want, "an error") && !strings.Contains(WithDetail(err).Error(), "SECRET") {
			t.Errorf("the detail is %v", WithDetail(err))
		}
	}
}

func TestABodyWaitsWhileTheLargestIsRead(t *testing.T) {
	if !decodeBudget.TryAcquire(jq.MaxSize) {
		t.Fatal("an earlier event has not released its budget")
	}
	defer decodeBudget.Release(jq.MaxSize)
	ctx, cancel := context.WithTimeout(t.Context(), jq.MaxTime/50)
	defer cancel()
	if _, err := apply(ctx, t, "true", "", "", "1"); !errors.Is(err, ErrBusy) || event.IsPermanent(err) {
		t.Errorf("got %v", err)
	}
}

func TestTheManualsExamples(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/guides/filters.md")
	if err != nil {
		t.Fatal(err)
	}
	find := func(pattern string) string { return string(regexp.MustCompile(pattern).FindSubmatch(manual)[1]) }
	filter, transform := find(`--filter '(.+)'\n`), find(`--transform '(.+)'\n`)
	const charge = `{"data": {"object": {"amount": %d, "currency": "usd"}}}`

	got, err := apply(t.Context(), t, filter, transform, "", fmt.Sprintf(charge, 125000))
	if want := strings.Replace(find("the app gets `(.+)`"), "charge.succeeded", "paid", 1); string(got.Body) != want || err != nil {
		t.Errorf("got %s, %v, want %s", got.Body, err, want)
	}
	if _, err := apply(t.Context(), t, filter, "", "", fmt.Sprintf(charge, 99999)); !errors.Is(err, ErrFiltered) {
		t.Errorf("a small charge: got %v", err)
	}
}
